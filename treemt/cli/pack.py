"""`treemt pack`"""

import logging
import os
from pathlib import Path

import click

from treemt.cli import _options
from treemt.core.storage.pack import is_pack
from treemt.model.packing import pack_model


@click.command(
    epilog=_options.example(
        "treemt pack work/model --out en-de.treemt --licence CC-BY-4.0 --without-text",
        "treemt translate en-de.treemt new.txt",
    )
)
@click.argument("model")
@_options.output_option("--out", "The pack to write.", required=True)
@click.option("--without-text", is_flag=True, help="Leave out training sentences and corrections.")
@click.option("--licence", "--license", metavar="TEXT", help="Its terms of use, for the card.")
@click.option("--credit", metavar="TEXT", help="Who made it and its corpus, for the card.")
def command(
    model: str, out: str, without_text: bool, licence: str | None, credit: str | None
) -> None:
    """Write MODEL as one file, with a card. Any command then reads that file as a MODEL.

    Even without text, its rules and n-grams reveal phrases of the corpus.
    """
    if os.path.isfile(out) and os.path.getsize(out) and not is_pack(Path(out)):
        raise click.UsageError(f"{out} exists, and is no pack. Name another file.")
    card = pack_model(model, out, not without_text, licence, credit)
    size = f" has {os.path.getsize(out) / 1e6:,.1f} MB, and" if os.path.isfile(out) else ""
    holds = "its training sentences and corrections" if card.has_text else "no sentence as such"
    logging.getLogger("treemt").info(f"{out}{size} holds {holds}")
