"""`treemt align`"""

from collections.abc import Iterator

import click

from treemt.alignment.aligner import align
from treemt.alignment.symmetrize import METHODS, symmetrize
from treemt.cli import _options
from treemt.formats.lines import Entry, ReadOptions, read_numbered_sentences
from treemt.formats.links import format_links
from treemt.formats.parallel import check_standard_input, zip_entries
from treemt.formats.trees import parse_tree, read_tree_records
from treemt.storage.output import output_file
from treemt.text.classes import class_of


@click.command(
    epilog=_options.example("treemt align --trees train.conllu --target train.de --out train.align")
)
@_options.file_option("--trees", "Source trees, whose words are linked.")
@_options.file_option("--source", "Or tokenised source text.")
@_options.file_option("--target", "Tokenised translations, one a line.", required=True)
@click.option(
    "--symmetrize",
    "method",
    type=click.Choice(METHODS),
    default=METHODS[0],
    help="How to join the two directions.",
)
@click.option("--protect", is_flag=True, help="Take all numbers for one word, and so on.")
@_options.text_reading
@_options.jobs
@_options.out_file
def command(
    trees: str | None,
    source: str | None,
    target: str,
    method: str,
    protect: bool,
    options: ReadOptions,
    jobs: int,
    out: str,
) -> None:
    """Link the words of a parallel corpus with eflomal, as 0-0 1-2: source first, from 0.

    eflomal draws its own random numbers, so two runs differ a little.
    """
    if (trees is None) == (source is None):
        raise click.UsageError("Give either --trees or --source.")
    paths = [trees or source or "", target]
    check_standard_input(paths)
    sides = (
        _tree_words(trees, options) if trees else _words(paths[0], options),
        _words(target, options),
    )
    rows = zip_entries(paths, sides)
    pairs = ((a.split("\t") if a else [], b.split("\t") if b else []) for (_, a), (_, b) in rows)
    if protect:
        pairs = ((_masked(a), _masked(b)) for a, b in pairs)
    with output_file(out) as file:
        for directions in align(pairs, jobs):
            file.write(format_links(symmetrize(*directions, method)).encode() + b"\n")


def _masked(words: list[str]) -> list[str]:
    return [class_of(word) or word for word in words]


def _tree_words(path: str, options: ReadOptions) -> Iterator[Entry]:
    for record in read_tree_records(path, None, options):
        yield record.line, "\t".join(parse_tree(record).words)


def _words(path: str, options: ReadOptions) -> Iterator[Entry]:
    return ((line, "\t".join(words)) for line, words in read_numbered_sentences(path, options))
