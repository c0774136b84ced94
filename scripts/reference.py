"""Writes the manual's reference of commands and of settings, from the code."""

import html
import inspect
import json
import re
from collections.abc import Iterator
from dataclasses import fields

import click
from common import ROOT, fill, table

from treemt.cli import GROUPS, cli
from treemt.config import Config

REFERENCE = ROOT / "docs" / "reference"


def commands() -> str:
    parts, context = [], click.Context(cli, info_name="treemt", show_default=True)
    for heading, names in GROUPS.items():
        parts.append(f"## {heading}")
        for name in names:
            parts += described(cli.get_command(context, name), name, context)
    return "\n\n".join(parts)


def described(command: click.Command | None, name: str, parent: click.Context) -> Iterator[str]:
    """The paragraphs on a command, and on each of its subcommands."""
    assert command
    context = click.Context(command, parent, name)
    yield f"### {context.command_path.removeprefix('treemt ')}"
    yield escaped(inspect.cleandoc(command.help or "").replace("\b\n", ""))
    examples = [line.strip() for line in (command.epilog or "").splitlines()[2:]]
    usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
    yield "\n".join(["```", usage, *examples, "```"])
    records = (x.get_help_record(context) for x in command.params if isinstance(x, click.Option))
    if rows := [
        [f"`{flag.replace('|', ', ')}`", in_cell(escaped(text))]
        for flag, text in filter(None, records)
    ]:
        yield table(["Option", "Meaning"], rows)
    for own, subcommand in getattr(command, "commands", {}).items():
        yield from described(subcommand, own, context)


def in_cell(text: str) -> str:
    """Markdown with no bar, which would end a table's cell."""
    text = re.sub(
        r"`([^`]*)`", lambda x: f"<code>{html.escape(x[1])}</code>" if "|" in x[1] else x[0], text
    )
    return text.replace("|", "&#124;")


def escaped(text: str) -> str:
    """Help text as Markdown. Its code spans stay, and a range of numbers is left out."""
    text = re.sub(r"(; |  \[)[-\d.e+]*<?=?x[<>]=?[\d.e+]+(?=[];])", r"\1", text).replace("; ]", "]")
    text = " ".join(
        text.replace('  [default: ""]', "").replace("  []", "").replace("[; ", "[").split("  ")
    )
    return re.sub(r"`[^`]*`|[<*&]", lambda x: x[0] if x[0][1:] else f"&#{ord(x[0])};", text)


def settings(section: object) -> str:
    """The table of a section, with each setting's meaning from the comment above it."""
    source = inspect.getsource(type(section))
    found = re.findall(r"((?:    # .*\n)+)    (\w+):", source)
    meanings = {name: " ".join(comment.replace("    #", "").split()) for comment, name in found}
    rows = [
        [f"`{key}`", f"`{json.dumps(value)}`", meanings[key]]
        for key, value in vars(section).items()
    ]
    return table(["Key", "Default", "Meaning"], rows)


def parts() -> Iterator[tuple[str, str, str]]:
    """Each part's page, name and text."""
    yield "commands.md", "commands", commands()
    for section in fields(Config):
        if section.name != "weights":
            yield "settings.md", section.name, settings(section.default)


if __name__ == "__main__":
    for page, name, text in parts():
        fill(REFERENCE / page, name, text)
