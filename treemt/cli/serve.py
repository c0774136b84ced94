"""`treemt serve`"""

import click

from treemt.cli import _options
from treemt.cli._serving import Serving, serving


@click.command(epilog=_options.example("treemt serve en-de/model de-en/model --learn"))
@click.argument("paths", metavar="MODEL...", nargs=-1, required=True)
@click.option("--learn", is_flag=True, help="Let clients correct the models.")
@serving
def command(paths: tuple[str, ...], learn: bool, server: Serving) -> None:
    """Translate over HTTP, for LibreTranslate's clients and on pages of its own."""
    server.run([*map(server.offered, paths)], learn)
