"""`treemt parse`"""

import logging
from functools import partial
from pathlib import Path

import click

from treemt.cli import _options
from treemt.corpus.preparation import SOURCE, spaces_after, stored_habits
from treemt.formats.brackets import format_tree
from treemt.formats.conllu import format_sentence
from treemt.formats.limits import MAX_WORDS
from treemt.formats.lines import Entry, ReadOptions, split_tokens
from treemt.parsing.pretrained import Words, load_parser, parse, tokenize
from treemt.runtime.parallel import chunks, ordered_map
from treemt.runtime.progress import progress_bar
from treemt.storage.output import output_file
from treemt.storage.streams import display_name
from treemt.syntax.dependencies import shallow_tree
from treemt.text.habits import Habits
from treemt.text.reading import read_plain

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

    TEXT may be a folder from `treemt prepare`. An empty line, or one that is too long, becomes a
    failed parse.
    """
    model = str(Path(model).resolve()) if Path(model).is_dir() else model
    language = load_parser(model).lang
    prepared = Path(text).is_dir()
    if prepared:
        tokenized = Habits.from_bytes(stored_habits(text)).source.tokenized
        text, options = str(Path(text) / SOURCE), ReadOptions()
    lines, tokenized = read_plain(text, options, tokenized)
    log.info(
        f"parsing {'tokenised' if tokenized else 'raw'} text with {model} (language: {language})"
    )
    work = partial(_parse_batch, model, tokenized, prepared, form)
    with output_file(out) as file, progress_bar("parse", "lines") as advance:
        for output, too_long in ordered_map(work, chunks(enumerate(lines, 1), BATCH_LINES), jobs):
            for number in too_long:
                log.warning(
                    f"{display_name(text)}:{number}: over {MAX_WORDS:,} words are not parsed."
                )
            file.write("".join(output).encode())
            advance(len(output))


def _parse_batch(
    model: str, tokenized: bool, prepared: bool, form: str, lines: list[Entry]
) -> tuple[list[str], list[int]]:
    sentences = [
        Words(split_tokens(line)) if tokenized
        else Words(split_tokens(line), spaces_after(line), as_names=True) if prepared
        else tokenize(model, line)
        for _, line in lines
    ]  # fmt: skip
    too_long = [
        n for (n, _), words in zip(lines, sentences, strict=True) if len(words.forms) > MAX_WORDS
    ]
    parses = parse(model, [Words([]) if len(w.forms) > MAX_WORDS else w for w in sentences])
    return [
        format_sentence(
            found,
            (line.replace("\t", "") if prepared else line) if found.words else "",
            model,
            tokenized,
            upos=upos,
            space_after=words.spaces and [*words.spaces[:-1], True],
            sent_id=number,
        )
        if form == "conllu"
        else format_tree(shallow_tree(*found)) + "\n"
        for (found, upos), words, (number, line) in zip(parses, sentences, lines, strict=True)
    ], too_long
