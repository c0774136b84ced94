"""`treemt decode`"""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain

import click

from treemt.cli import _options
from treemt.cli._lines import Printed, jsonl_lines, write_lines
from treemt.core.runtime.cluster import computing
from treemt.core.runtime.errors import InputError
from treemt.core.runtime.parallel import ready_chunks
from treemt.core.runtime.progress import progress
from treemt.core.storage.streams import display_name
from treemt.data.formats.brackets import format_tree
from treemt.data.formats.lines import Entry, ReadOptions, read_lines
from treemt.data.formats.translations import dense_features, json_line, nbest_line
from treemt.data.formats.trees import TreeRecord, read_tree_records
from treemt.data.syntax.tree import Tree
from treemt.features.own_rules import FEATURE
from treemt.translation.inspection import NO_FOREST
from treemt.translation.results import Translation
from treemt.translation.search import BATCH_TREES, Hypothesis
from treemt.translation.translator import Translator
from treemt.translation.tree_input import constrained, read_source

Speller = Callable[[int, Translation], Iterable[str]]  # the lines for the tree of this index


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
    type=click.Choice(["text", "jsonl", "moses", "tree", "forest"]),
    default="text",
    help="Of the output. moses is an n-best list for Moses' tuners; tree has the rules' labels;"
    " forest is Travatar's JSON.",
)
@click.option("--derivation", is_flag=True, help="Add the rules and word links to jsonl.")
@click.option("--trace", is_flag=True, help="Add the score and bound of each improvement to jsonl.")
@_options.rules
@_options.file_option("--constraints", 'A line for each tree, such as [[0, 2, "der Hund"]].')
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
    trace: bool,
    rules: str | None,
    constraints: str | None,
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
    if (derivation or trace) and form != "jsonl":
        raise click.UsageError(f"--{'trace' if trace else 'derivation'} needs --format jsonl.")
    if nbest and form == "forest":
        raise click.UsageError("A forest holds all translations. Leave out --nbest.")
    if form == "moses":
        nbest = nbest or 1
    if time_limit == 0:
        steps = 0
    translator = Translator.open(
        model, config_path, decode={"steps": steps, "time_limit": time_limit}
    )
    translator = translator.with_rules(rules, options.encoding)
    translator = translator.with_glossary(glossary, options.encoding).asking(
        trace=trace,
        forest=form == "forest",
        nbest=nbest,
        derivation=derivation or form == "tree",
        domain=domain,
        confidence=form == "jsonl",
    )
    spellers: dict[str, Speller] = {
        "text": _nbest if nbest else _text,
        "jsonl": jsonl_lines,
        "moses": partial(
            _moses, names=[*translator.model.config.weights, *([FEATURE] if rules else [])]
        ),
        "tree": _trees,
        "forest": _forest,
    }
    may_be_text = not translator.model.system().labeler
    records = read_tree_records(trees, annotations, options, None, may_be_text)
    items = enumerate(_beside_constraints(records, constraints, options))
    with computing(jobs, scheduler) as compute:
        work = partial(_decoded, translator, spellers[form], display_name(constraints or ""))
        batches = compute.map(work, ready_chunks(items, BATCH_TREES))
        remedy = "" if form == "jsonl" else "--format jsonl gives them all."
        write_lines(progress(chain.from_iterable(batches), "decode", "trees"), remedy)


def _beside_constraints(
    records: Iterable[TreeRecord], path: str | None, options: ReadOptions
) -> Iterator[tuple[TreeRecord, Entry]]:
    """Each record with its line of constraints."""
    lines = enumerate(read_lines(path, options.encoding) if path else (), 1)
    lacking = 0
    for record in records:
        yield record, (entry := next(lines, (0, "")))
        lacking += not entry[0]
    if path and lacking:
        logging.getLogger("treemt").warning(
            f"{display_name(path)} has no line for the last {lacking:,} trees. Is it in step?"
        )
    if extra := next((number for number, line in lines if line), 0):
        message = "there is no tree for this line. Give a line for each tree, in the same order."
        raise InputError(display_name(path or ""), extra, message)


def _decoded(
    translator: Translator,
    spell: Speller,
    constraints: str,
    items: Sequence[tuple[int, tuple[TreeRecord, Entry]]],
) -> list[Printed]:
    sources = [constrained(read_source(record), constraints, line) for _, (record, line) in items]
    found = translator.translate_trees(sources)
    return [Printed.of(x, spell(index, x)) for (index, _), x in zip(items, found, strict=True)]


def _hypotheses(found: Translation) -> list[Hypothesis]:
    """A tree's hypotheses, or one empty hypothesis if it could not be translated."""
    return (
        found.sentences[0].decoded.hypotheses if found.sentences else [Hypothesis([], 0, {}, None)]
    )


def _text(index: int, found: Translation) -> list[str]:
    return [found.text]


def _nbest(index: int, found: Translation) -> list[str]:
    return [nbest_line(index, x.words, x.features, x.score) for x in _hypotheses(found)]


def _moses(index: int, found: Translation, names: Sequence[str]) -> list[str]:
    return [
        nbest_line(index, x.words, dense_features(x.features, names), x.score)
        for x in _hypotheses(found)
    ]


def _trees(index: int, found: Translation) -> list[str]:
    trees = (
        x.derivation.output_tree if x.derivation else Tree([], [], []) for x in _hypotheses(found)
    )
    return [*map(format_tree, trees)]


def _forest(index: int, found: Translation) -> list[str]:
    return [json_line(found.sentences and found.sentences[0].decoded.forest or NO_FOREST)]
