"""What the manual's table of papers names must exist."""

import re
import shlex

import click
import pytest
from helpers import ROOT

from treemt.cli import cli

DOCS = ROOT / "docs" / "how-it-works"
LINES = [x for x in (DOCS / "papers.md").read_text("utf-8").splitlines() if x.startswith("| ")]
ROWS = [line[2:-2].split(" | ") for line in LINES[1:]]


def quoted(text):
    return re.findall(r"`([^`]+)`", text)


def check_treemt(words):
    """Its subcommand and its flags exist, and a flag's value is one of its choices."""
    command = cli.get_command(None, words[0])
    command = command.commands.get(words[1]) if isinstance(command, click.Group) else command
    assert command, words
    options = {flag: x for x in command.params for flag in (*x.opts, *x.secondary_opts)}
    for flag, value in zip(words, [*words[1:], None], strict=True):
        if flag.startswith("--") and isinstance(kind := options[flag].type, click.Choice):
            assert value in (None, *kind.choices), words


def check_script(words):
    """Scripts are slow to import, so their flags and parts are looked for in their text."""
    text = (ROOT / words[0]).read_text("utf-8")
    for before, word in zip(words, words[1:], strict=False):
        if word.startswith("--") or before == "--part":
            assert re.search(f'["/]{re.escape(word)}["/]', text), words


def test_each_of_the_24_papers_has_one_row_of_four_cells():
    assert len(ROWS) == len({row[0] for row in ROWS}) == 24
    assert {len(row) for row in ROWS} == {4}


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row[0][:40])
def test_its_modules_commands_and_flags_exist(row):
    _, modules, experiment, departures = row
    assert quoted(modules) and departures
    for module in quoted(modules):
        assert (ROOT / "treemt" / module).exists() or (ROOT / module).exists(), module
    assert re.search(r"`(treemt|python|make) ", experiment)
    for program, *words in map(shlex.split, quoted(experiment + departures)):
        if program == "treemt" and words:
            check_treemt(words)
        elif program == "python":
            check_script(words)
        elif program == "make":
            makefiles = ROOT / "Makefile", *ROOT.glob("treemt/**/*.mk")
            assert any(re.search(f"^{words[0]}:", x.read_text("utf-8"), re.M) for x in makefiles)
        elif program.startswith("--"):
            sources = *ROOT.glob("treemt/cli/*.py"), *ROOT.glob("scripts/*.py")
            assert any(program in x.read_text("utf-8") for x in sources), program
