"""`treemt prepare`"""

from collections.abc import Iterator

import click

from treemt.cli import _options
from treemt.components.parsing.parsers import cut_of
from treemt.data.corpus.preparation import prepare_corpus
from treemt.data.formats.escapes import undo_moses_escapes
from treemt.data.formats.lines import ReadOptions
from treemt.data.formats.parallel import read_parallel_lines


@click.command(
    epilog=_options.example(
        "treemt prepare --source train.en --target train.de --out train",
        "treemt prepare --source dev.en --target dev.de --like train --out dev",
    )
)
@_options.file_option("--source", "Plain text.", required=True)
@_options.file_option("--target", "Its translation, line by line.", required=True)
@click.option("--like", metavar="DIR", help="Take the tokeniser model from this preparation.")
@click.option("--parser", metavar="NAME", help="Cut the source's words as this parser does.")
@_options.domains
@_options.tokenized
@_options.text_reading
@_options.jobs
@click.option("--out", metavar="DIR", required=True, help="The folder to write.")
def command(
    source: str,
    target: str,
    like: str | None,
    parser: str | None,
    domains: str | None,
    tokenized: bool | None,
    options: ReadOptions,
    jobs: int,
    out: str,
) -> None:
    """Cut a raw corpus into sentences and tokens, and learn how its two sides are written.

    DIR gets the files `source` and `target`, and any `domains`. Tags, accelerators and list marks
    are left out of them, as `translate` leaves them out of the parse.
    """
    if "-" in (source, target, domains):
        raise click.UsageError("The corpus is read twice, so it cannot be standard input.")
    cut = cut_of(parser or "")

    def pairs() -> Iterator[tuple[str, str]]:
        for a, b in read_parallel_lines([source, target], options.encoding):
            yield (undo_moses_escapes(a), undo_moses_escapes(b)) if options.unescape else (a, b)

    prepare_corpus(pairs, out, like, tokenized, cut, jobs, domains)
