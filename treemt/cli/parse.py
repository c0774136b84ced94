"""`treemt parse`"""

import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path

import click

from treemt.cli import _options
from treemt.cli._parser_search import search_flags
from treemt.components.parsing.aligned import corpus_of, read_pairs
from treemt.components.parsing.depth_first import Budget
from treemt.components.parsing.files import Parsed, Task, parse_lines, parse_sentences
from treemt.components.parsing.interface import Words
from treemt.components.parsing.parsers import full_name, is_learned, open_parser
from treemt.core.runtime.parallel import chunks, ordered_map
from treemt.core.runtime.progress import progress_bar
from treemt.core.storage.output import output_file
from treemt.core.storage.streams import count_lines, display_name
from treemt.data.corpus.pairs import CorpusFiles
from treemt.data.corpus.preparation import SOURCE, stored_tokenizer
from treemt.data.formats.limits import MAX_WORDS
from treemt.data.formats.lines import ReadOptions
from treemt.data.text.reading import read_plain
from treemt.data.text.tokenizer import TokenizerModel

BATCH_LINES = 200
log = logging.getLogger("treemt")


@click.command(
    epilog=_options.example(
        "treemt parse train.en --model parser --out train.tree",
        "treemt parse train.en --model en_core_web_sm --out train.conllu",
        "echo 'I saw [NP the man with a telescope ] .' | treemt parse --model parser --partial",
    )
)
@click.argument("text", default="-")
@click.option(
    "--model",
    "--parser",
    metavar="NAME",
    required=True,
    help="A folder from `treemt parser train`, a UDPipe file, or a spaCy model.",
)
@_options.tokenized
@click.option(
    "--format",
    "form",
    type=click.Choice(["conllu", "brackets", "jsonl"]),
    help="jsonl adds each parse's score, and whether it was proved optimal."
    "  [default: what the parser learned from; brackets if that was links]",
)
@_options.number("--nbest", 1, "So many trees for each line, with their scores.", most=1000)
@search_flags
@click.option("--partial", "is_partial", is_flag=True, help="Complete tokens with [NP brackets ].")
@_options.file_option("--target", "Tokenised translations, for a parser trained with such.")
@_options.file_option("--align", "Their word links.")
@_options.number("--sample", 1, "Parse only about so many lines, evenly spaced.")
@_options.text_reading
@_options.jobs
@_options.out_file
def command(
    text: str,
    model: str,
    tokenized: bool | None,
    form: str | None,
    nbest: int | None,
    beam: int | None,
    budget: Budget | None,
    is_partial: bool,
    target: str | None,
    align: str | None,
    sample: int | None,
    options: ReadOptions,
    jobs: int,
    out: str,
) -> None:
    """Parse TEXT (by default, standard input): exactly one tree for each line.

    TEXT may be a folder from `treemt prepare`. An empty line, or one that is too long, becomes a
    failed parse.
    """
    parser = open_parser(model := full_name(model))
    as_json = form == "jsonl"
    if (nbest or beam or budget or is_partial or target or as_json) and not is_learned(model):
        raise click.UsageError(
            "--nbest, --search, --beam, --partial, --target and --format jsonl need a parser from"
            " `treemt parser train`."
        )
    if bool(target) != bool(align) or (target and is_partial):
        raise click.UsageError("--target and --align go together, and not with --partial.")
    if prepared := Path(text).is_dir():
        tokenized = TokenizerModel.from_bytes(stored_tokenizer(text)).source.tokenized
        text, options = str(Path(text) / SOURCE), ReadOptions()
    if sample and (target or (size := count_lines(text)) is None):
        raise click.UsageError("--sample needs a file, and goes without --target.")
    step = max(round((size or 0) / sample), 1) if sample else 1
    as_conllu = form == "conllu" if form and not as_json else parser.gives_heads
    task = Task(model, display_name(text), "tokenised", as_conllu, nbest, beam, budget, as_json)
    if target and align:
        batches = _aligned(task, CorpusFiles(text, target, align, is_text=True), options)
    else:
        lines, tokenized = read_plain(text, options, tokenized)
        kind = "partial" if is_partial else "tokenised" if tokenized else "raw"
        task = replace(task, kind="prepared" if prepared and kind == "raw" else kind)
        log.info(f"parsing {task.kind} text with {model}")
        entries = islice(enumerate(lines, 1), 0, None, step)
        first = list(islice(entries, BATCH_LINES))
        if reason := parser.misfit([task.words(entry) for entry in first]):
            log.warning(
                f"the parser {model} does not fit {task.path}: {reason}. Its trees will be poor."
                " Name another, or learn one with `treemt build --parser learn`."
            )
        work = partial(parse_lines, task)
        batches = ordered_map(work, chunks(chain(first, entries), BATCH_LINES), jobs)
    total = sample or partial(count_lines, text)
    proved = parsed = 0
    with output_file(out) as file, progress_bar("parse", "lines", total) as advance:
        for batch in batches:
            for number in batch.too_long:
                log.warning(f"{task.path}:{number}: over {MAX_WORDS:,} words are not parsed.")
            file.write("".join(batch.texts).encode())
            advance(len(batch.texts))
            proved, parsed = proved + sum(batch.optimal), parsed + len(batch.optimal)
    if budget:
        advice = " For more, raise --steps or --time-limit." if proved < parsed else ""
        log.info(f"{proved:,} of {parsed:,} parses were proved optimal.{advice}")


def _aligned(task: Task, files: CorpusFiles, options: ReadOptions) -> Iterator[Parsed]:
    for some in chunks(enumerate(read_pairs(files, options), 1), BATCH_LINES):
        lines = [(number, " ".join(pair.tree.words)) for number, pair in some]
        pairs = [pair for _, pair in some]
        yield parse_sentences(task, lines, [Words(p.tree.words) for p in pairs], corpus_of(pairs))
