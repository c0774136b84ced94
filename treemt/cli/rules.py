"""`treemt rules`"""

import sys

import click

from treemt.cli import _options
from treemt.extraction.listing import list_rules
from treemt.extraction.stored import open_extraction


@click.command(epilog=_options.example("treemt rules extraction | head"))
@click.argument("folder", metavar="DIR")
@click.option(
    "--format",
    "notation",
    type=click.Choice(["travatar", "moses"]),
    default="travatar",
    help="Notation.",
)
def command(folder: str, notation: str) -> None:
    """List the rules of an extraction as: source ||| target ||| count."""
    sys.stdout.buffer.writelines(list_rules(open_extraction(folder), notation))
