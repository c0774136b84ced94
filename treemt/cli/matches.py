"""`treemt matches`"""

import logging
from dataclasses import asdict

import click

from treemt.cli import _options
from treemt.components.memory.journal import Journal
from treemt.components.memory.segments import LEAST_PERCENT, near_matches
from treemt.core.storage.folder import damaged_as_error
from treemt.data.formats.lines import read_lines
from treemt.data.formats.translations import json_line
from treemt.data.syntax.drawing import printable
from treemt.model.stored import open_model, read_segments
from treemt.translation.explanation.report import match_lines


@click.command(epilog=_options.example("echo 'Two dogs play in the snow.' | treemt matches model"))
@click.argument("model")
@click.argument("text", metavar="[FILE]", default="-")
@_options.number("--top", 1, "Matches for each line.", most=1000, default=3)
@_options.number("--least", 0, "The lowest percentage to show.", most=100, default=LEAST_PERCENT)
@_options.as_json
@_options.encoding
def command(
    model: str, text: str, top: int, least: int, as_json: bool, encoding: str | None
) -> None:
    """Show the corrections and training pairs that are most like each line of FILE."""
    folder = open_model(model)
    with damaged_as_error(model):
        journal, segments = Journal(folder.path), read_segments(folder)
        if not segments:
            logging.getLogger("treemt").warning(f"{model} holds no training text to search.")
        for line in read_lines(text, encoding):
            found = near_matches(line, journal.read(), segments, top, least)
            if as_json:
                click.echo(json_line({"matches": [*map(asdict, found)]}))
            else:
                click.echo("\n".join([printable(line), *match_lines(found), ""]))
