"""`treemt decode`"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import click

from treemt.cli import _options
from treemt.cli._lines import jsonl_lines, write_lines
from treemt.config import load_config, with_flags
from treemt.core.runtime.cluster import computing
from treemt.core.runtime.parallel import ready_chunks
from treemt.core.runtime.progress import progress
from treemt.data.formats.brackets import format_tree
from treemt.data.formats.glossary import read_glossary
from treemt.data.formats.lines import ReadOptions
from treemt.data.formats.translations import dense_features, nbest_line
from treemt.data.formats.trees import read_tree_records
from treemt.data.syntax.tree import Tree
from treemt.model.domains import check_domain
from treemt.translation.search import Request
from treemt.translation.shared import open_shared
from treemt.translation.stream import BATCH_TREES, Line, translate_records


@click.command(epilog=_options.example("treemt decode model test.tree > test.out"))
@click.argument("model")
@click.argument("trees", default="-")
@_options.annotations
@_options.config
@_options.number("--steps", 0, "Search budget, in steps a node.", most=10**12)
@click.option(
    "--time-limit",
    type=click.FloatRange(0, 1e9),
    metavar="SECONDS",
    help="Search each sentence for up to this long instead. Output may then vary between runs.",
)
@_options.number("--nbest", 1, "Distinct translations, with features.", most=100_000)
@click.option(
    "--format",
    "form",
    type=click.Choice(["text", "jsonl", "moses", "tree"]),
    default="text",
    help="Of the output. moses is an n-best list for Moses' tuners; tree has the rules' labels.",
)
@click.option("--derivation", is_flag=True, help="Add the rules and word links to jsonl.")
@_options.glossary
@_options.domain
@_options.text_reading
@_options.jobs
@_options.scheduler
def command(
    model: str,
    trees: str,
    annotations: str | None,
    config_path: str | None,
    steps: int | None,
    time_limit: float | None,
    nbest: int | None,
    form: str,
    derivation: bool,
    glossary: str | None,
    domain: str,
    options: ReadOptions,
    jobs: int,
    scheduler: str | None,
) -> None:
    """Translate TREES (by default, standard input): a tree in, a line out.

    A model that needs no trees also takes tokens, and MODEL may be a moses.ini.

    A failed or bad parse gets a warning, and a fallback tree if its words are known. Otherwise its
    line is empty, and a bad one makes the exit status 1.
    """
    if derivation and form != "jsonl":
        raise click.UsageError("--derivation needs --format jsonl.")
    if form == "moses":
        nbest = nbest or 1
    request = Request(
        nbest,
        derivation or form == "tree",
        read_glossary(glossary, options.encoding) if glossary else None,
        domain,
    )
    opened = open_shared(model)
    config = load_config(config_path, opened.config)
    if time_limit == 0:
        steps = 0
    settings = with_flags(config.decode, steps=steps, time_limit=time_limit)
    opened = replace(opened, config=replace(config, decode=settings))
    check_domain(system := opened.system(), domain)
    may_be_text = not system.labeler
    records = ready_chunks(
        read_tree_records(trees, annotations, options, None, may_be_text), BATCH_TREES
    )
    with computing(jobs, scheduler) as compute:
        batches = compute.map(partial(translate_records, opened, request), records)
        lines = progress(chain.from_iterable(batches), "decode", "trees")
        if form == "moses":
            write_lines(lines, partial(_moses, names=config.weights))
        elif form == "tree":
            write_lines(lines, _trees)
        else:
            write_lines(lines, jsonl_lines if form == "jsonl" else partial(_text, nbest=nbest))


def _moses(index: int, line: Line, names: Iterable[str]) -> Iterator[str]:
    if line.translation is None:
        yield nbest_line(index, [], dense_features({}, names), 0)
        return
    for found in line.translation.hypotheses:
        yield nbest_line(index, found.words, dense_features(found.features, names), found.score)


def _text(index: int, line: Line, nbest: int | None) -> Iterator[str]:
    if line.translation is None:
        yield nbest_line(index, [], {}, 0) if nbest else ""
        return
    for found in line.translation.hypotheses:
        yield (
            nbest_line(index, found.words, found.features, found.score)
            if nbest
            else " ".join(found.words)
        )


def _trees(index: int, line: Line) -> Iterator[str]:
    hypotheses = line.translation.hypotheses if line.translation else []
    trees = [found.derivation.output_tree for found in hypotheses if found.derivation]
    return map(format_tree, trees or [Tree([], [], [])])
