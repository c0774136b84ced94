"""`treemt rules`"""

import sys
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any
from unicodedata import normalize

import click

from treemt.cli import _options
from treemt.components.rules.extraction import open_extraction
from treemt.core.storage.manifest import read_manifest
from treemt.data.formats.escapes import PENN_SPELLINGS
from treemt.model.stored import KIND
from treemt.tools.listing import Query, list_rules
from treemt.tools.model_rules import ModelRules


def _as_read(_context: click.Context, _option: click.Parameter, values: Any) -> tuple[str, ...]:
    return tuple(normalize("NFC", value.encode(errors="replace").decode()) for value in values)


@click.command(
    epilog=_options.example(
        "treemt rules extraction | head",
        "treemt rules extraction --label VP --reordering --sort count --top 10 --examples 2",
        "treemt rules model --word not --min-count 5",
    )
)
@click.argument("folder", metavar="DIR")
@click.option(
    "--format",
    "form",
    type=click.Choice(["travatar", "moses"]),
    default="travatar",
    help="Notation.",
)
@click.option(
    "--brackets",
    type=click.Choice(["plain", "penn"]),
    default="plain",
    help="In Travatar's source words: [ or -LSB-, and so on.",
)
@_options.number("--min-count", 1, "Only rules seen so often.", default=1)
@click.option(
    "--label", multiple=True, callback=_as_read, help="Only rules with this root. Repeat for any."
)
@click.option(
    "--word", multiple=True, callback=_as_read, help="With this word on a side. Repeat for all."
)
@_options.number("--min-size", 0, "With at least so many expansions.", default=0)
@_options.number("--max-size", 0, "With at most so many.")
@click.option("--reordering", is_flag=True, help="Only rules that change their variables' order.")
@click.option(
    "--sort",
    type=click.Choice(["text", "count", "size", "label"]),
    default="text",
    help="The commonest and the largest come first.",
)
@_options.number("--top", 1, "Only the first so many rules.")
@_options.number("--examples", 0, "Sentence pairs to show under each rule.", default=0)
def command(folder: str, form: str, brackets: str, **query: Any) -> None:
    """List the rules of an extraction as: source ||| target ||| count.

    DIR may also be a model. Its rules come with their scores, as `decode --rules` reads them.
    """
    if query["max_size"] is not None and query["min_size"] > query["max_size"]:
        raise click.UsageError("--min-size is above --max-size.")
    if brackets == "penn" and form != "travatar":
        raise click.UsageError("--brackets is only for --format travatar.")
    spellings = PENN_SPELLINGS if brackets == "penn" else {}
    if not _is_model(folder):
        lines = list_rules(open_extraction(folder), form, Query(**query), spellings)
    elif form != "travatar" or spellings:
        raise click.UsageError("A model's rules have one notation. Leave out that option.")
    else:
        lines = ModelRules(folder).lines(Query(**query))
    if first := next(lines, None):
        sys.stdout.buffer.writelines(chain([first], lines))
    else:
        click.echo("No rule matches. Letter case counts in labels and words.", err=True)


def _is_model(path: str) -> bool:
    with suppress(OSError, ValueError):
        return read_manifest(Path(path)).get("kind") == KIND
    return False
