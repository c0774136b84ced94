"""`treemt edit`"""

import sys
from pathlib import Path

import click

from treemt.cli import _options
from treemt.cli._serving import Serving, serving
from treemt.data.documents.formats import SUFFIXES, read_document, read_file, required_format
from treemt.data.documents.source import Source


@click.command(epilog=_options.example("treemt edit model manual.docx"))
@click.argument("model")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--format", type=click.Choice([*SUFFIXES]), metavar="SUFFIX", help="Of FILE.")
@click.option("--refresh", is_flag=True, help="Also open the entries that FILE marks as drafts.")
@click.option("--learn/--no-learn", default=True, help="Learn each segment that is confirmed.")
@click.option("--browser/--no-browser", default=None, help="Start one.  [default: on a terminal]")
@_options.encoding
@serving
def command(
    model: str,
    file: Path,
    format: str | None,
    refresh: bool,
    learn: bool,
    browser: bool | None,
    encoding: str | None,
    server: Serving,
) -> None:
    """Translate FILE in an editor, in the browser. MODEL learns from each segment.

    FILE itself is never changed. The work is kept beside it, and goes on at the next start.
    """
    opening, offer = server.offered(model)
    source = Source(read_file(str(file)), file.name, encoding, offer.target, offer.source, refresh)
    read_document(source, format := format or required_format(str(file), source.data))
    stored = server.library.give(file, source, format)
    shows = sys.stderr.isatty() if browser is None else browser
    server.run([(opening, offer)], learn, f"editor#{stored.header.key}", shows)
