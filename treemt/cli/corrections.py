"""`treemt corrections`"""

import logging
import re
from pathlib import Path

import click

from treemt.cli import _options
from treemt.components.memory.journal import Journal
from treemt.components.memory.segments import plain
from treemt.core.storage.output import output_file
from treemt.data.formats.tmx import write_tmx
from treemt.data.formats.translations import json_line
from treemt.data.formats.units import Languages
from treemt.data.syntax.drawing import printable
from treemt.model import trained_corrections
from treemt.model.stored import open_model

_EXAMPLES = (
    "treemt corrections list model",
    "treemt corrections forget model 12",
    "treemt corrections export model --out corrections.tmx",
    "treemt corrections change model 12 'Die Datei öffnen'",
)


@click.group(epilog=_options.example(*_EXAMPLES))
def command() -> None:
    """List, change, forget and export what `treemt learn` has taught a model."""


@command.command("list", epilog=_options.example(_EXAMPLES[0]))
@click.argument("model")
@click.option(
    "--search", metavar="TEXT", default="", help="Only those with it, in any letter case."
)
@_options.as_json
def list_them(model: str, search: str, as_json: bool) -> None:
    """Print the number, time, source and target of each correction."""
    wanted = plain(search).casefold()
    for entry in Journal(open_model(model).path).read():
        if not any(wanted in plain(side).casefold() for side in (entry.source, entry.target)):
            continue
        fields = {name: getattr(entry, name) for name in ("number", "time", "source", "target")}
        cells = (printable(str(value)) for value in fields.values())
        click.echo(json_line(fields) if as_json else "\t".join(cells))


@command.command(epilog=_options.example(_EXAMPLES[1]))
@click.argument("model")
@click.argument("numbers", metavar="NUMBER...", nargs=-1, required=True)
def forget(model: str, numbers: tuple[str, ...]) -> None:
    """Remove corrections, and all that was learned from them. A NUMBER may be a range, as 12-20."""
    journal, wanted = Journal(open_model(model).path), list[int]()
    for given in numbers:
        if not (ends := re.fullmatch(r"(\d{1,18})(?:-(\d{1,18}))?", given.strip())):
            raise click.UsageError(f"{given!r} is no number, nor a range such as 12-20.")
        first, last = int(ends[1]), int(ends[2] or ends[1])
        if first > last:
            raise click.UsageError(f"The range {given} runs backwards. Write {last}-{first}.")
        wanted += [x.number for x in journal.read() if first <= x.number <= last] or [first]
    trained_corrections.forget(journal, wanted)


@command.command(epilog=_options.example(_EXAMPLES[3]))
@click.argument("model")
@click.argument("number", type=int)
@click.argument("target")
def change(model: str, number: int, target: str) -> None:
    """Give a correction another translation. It gets a new number."""
    from treemt.translation.shared import open_shared  # slow to import

    shared = open_shared(model)
    old = shared.learner.journal.find(number)
    # The new one is on disk before the old one goes, so a failure between the two loses neither.
    added = [x for some in shared.learn([("TARGET", None, old.source, target)]) for x in some]
    if added or target.strip() != old.target:
        shared.learner.forget([number])
    for entry in added:
        logging.getLogger("treemt").info(f"it is now correction {entry.number}")


@command.command(epilog=_options.example(_EXAMPLES[2]))
@click.argument("model")
@_options.source_language
@_options.target_language
@_options.out_file
def export(model: str, source_language: str | None, target_language: str | None, out: str) -> None:
    """Write the latest correction of each sentence as TMX, for a translator's editor."""
    if Path(out).suffix.lower() in (".jsonl", ".xlsx", ".csv", ".tsv"):
        raise click.UsageError(f"This writes TMX, so {out} is the wrong name. End it in .tmx.")
    folder = open_model(model)
    text = folder.meta["config"].get("text", {})
    source = source_language or text.get("source_language")
    target = target_language or text.get("target_language")
    if not (source and target):
        logging.getLogger("treemt").warning(
            "the model does not know both its languages, so a private code stands in. Name them"
            " with --source-language and --target-language."
        )
    latest = {plain(entry.source): entry for entry in Journal(folder.path).read()}
    units = ((entry.source, entry.target, entry.time) for entry in latest.values())
    with output_file(out) as file:
        write_tmx(file, units, Languages(source or "qaa", target or "qab"))
