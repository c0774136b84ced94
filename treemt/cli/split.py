"""`treemt split`"""

import logging
from pathlib import Path

import click

from treemt.cli import _options
from treemt.corpus.holdout import MAX_HELD_OUT, SHARE, split_corpus

_SIZE = f"Pairs to hold out.  [default: {SHARE:.0%}, up to {MAX_HELD_OUT:,}]"


@click.command(epilog=_options.example("treemt split --source all.en --target all.de --out parts"))
@_options.file_option("--source", "Source text, a sentence a line.")
@_options.file_option("--trees", "Source trees, beside the text or in its place.")
@_options.file_option("--target", "Translations, one a line.", required=True)
@_options.annotations
@_options.file_option("--align", "Word links, a line for each pair.")
@_options.number("--dev", 0, _SIZE, most=10**8)
@_options.number("--test", 0, _SIZE, most=10**8)
@_options.seed
@_options.encoding
@click.option(
    "--out",
    type=Path,
    metavar="DIR",
    required=True,
    help="Gets train.source, dev.target and so on.",
)
def command(
    dev: int | None,
    test: int | None,
    seed: int | None,
    encoding: str | None,
    out: Path,
    **files: str | None,
) -> None:
    """Hold dev and test sets out of a corpus. No held-out source sentence is also trained on."""
    if not (files["source"] or files["trees"]):
        raise click.UsageError("Give --source or --trees.")
    roles = ("source" if files["source"] else "trees", "target", "trees", "annotations", "align")
    given = {role: path for role in roles if (path := files[role])}
    sizes = split_corpus(
        given, {"dev": dev, "test": test}, out, 1 if seed is None else seed, encoding
    )
    logging.getLogger("treemt").info(
        ", ".join(f"{part}: {size:,} pairs" for part, size in sizes.items())
    )
