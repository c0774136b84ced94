"""`treemt parse`"""

import logging
from functools import partial
from pathlib import Path

import click

from treemt.cli import _options
from treemt.formats.brackets import format_tree
from treemt.formats.conllu import format_sentence
from treemt.formats.limits import MAX_WORDS
from treemt.formats.lines import Entry, ReadOptions, split_tokens
from treemt.parsing.pretrained import load_parser, parse, tokenize
from treemt.runtime.parallel import chunks, ordered_map
from treemt.runtime.progress import progress_bar
from treemt.storage.output import output_file
from treemt.storage.streams import display_name
from treemt.syntax.dependencies import shallow_tree
from treemt.text.tokens import read_plain

BATCH_LINES = 200
log = logging.getLogger("treemt")


@click.command(
    epilog=_options.example("treemt parse train.en --model en_core_web_sm --out train.conllu")
)
@click.argument("text", default="-")
@click.option(
    "--model", "--parser", metavar="NAME", required=True, help="A spaCy model: its name or folder."
)
@_options.tokenized
@click.option(
    "--format",
    "form",
    type=click.Choice(["conllu", "brackets"]),
    default="conllu",
    help="CoNLL-U has more for the classifiers to use.",
)
@_options.text_reading
@_options.jobs
@_options.out_file
def command(
    text: str,
    model: str,
    tokenized: bool | None,
    form: str,
    options: ReadOptions,
    jobs: int,
    out: str,
) -> None:
    """Parse TEXT (by default, standard input) with spaCy: exactly one tree for each line.

    An empty line, or one that is too long, becomes a failed parse.
    """
    model = str(Path(model).resolve()) if Path(model).is_dir() else model
    language = load_parser(model).lang
    lines, tokenized = read_plain(text, options, tokenized)
    log.info(
        f"parsing {'tokenised' if tokenized else 'raw'} text with {model} (language: {language})"
    )
    work = partial(_parse_batch, model, tokenized, form)
    with output_file(out) as file, progress_bar("parse", "lines") as advance:
        for output, too_long in ordered_map(work, chunks(enumerate(lines, 1), BATCH_LINES), jobs):
            for number in too_long:
                log.warning(
                    f"{display_name(text)}:{number}: over {MAX_WORDS:,} words are not parsed."
                )
            file.write("".join(output).encode())
            advance(len(output))


def _parse_batch(
    model: str, tokenized: bool, form: str, lines: list[Entry]
) -> tuple[list[str], list[int]]:
    words = {n: split_tokens(line) if tokenized else tokenize(model, line) for n, line in lines}
    too_long = [number for number, some in words.items() if len(some) > MAX_WORDS]
    parses = parse(model, [[] if number in too_long else some for number, some in words.items()])
    return [
        format_sentence(found, line if found.words else "", model, tokenized)
        if form == "conllu"
        else format_tree(shallow_tree(*found)) + "\n"
        for found, (_, line) in zip(parses, lines, strict=True)
    ], too_long
