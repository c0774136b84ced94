"""`treemt split`"""

import logging
from pathlib import Path

import click

from treemt.cli import _options, _pairs
from treemt.data.corpus.holdout import MAX_HELD_OUT, SHARE, split_corpus
from treemt.data.formats.units import Languages

_SIZE = f"Pairs to hold out.  [default: {SHARE:.0%}, up to {MAX_HELD_OUT:,}]"


@click.command(epilog=_options.example("treemt split --source all.en --target all.de --out parts"))
@_pairs.pairs
@_options.number("--dev", 0, _SIZE, most=10**8)
@_options.number("--test", 0, _SIZE, most=10**8)
@click.option("--by-topic", is_flag=True, help="Keep pairs that share their rare words together.")
@_options.seed
@click.option(
    "--out",
    type=Path,
    metavar="DIR",
    required=True,
    help="Gets train.source, dev.target and so on.",
)
def command(
    corpora: list[dict[str, str]],
    languages: Languages,
    dev: int | None,
    test: int | None,
    by_topic: bool,
    seed: int | None,
    encoding: str | None,
    out: Path,
) -> None:
    """Hold dev and test sets out of a corpus. No held-out sentence is also trained on."""
    seed = 1 if seed is None else seed
    sizes = split_corpus(
        corpora, {"dev": dev, "test": test}, out, seed, encoding, languages, by_topic
    )
    logging.getLogger("treemt").info(
        ", ".join(f"{part}: {size:,} pairs" for part, size in sizes.items())
    )
