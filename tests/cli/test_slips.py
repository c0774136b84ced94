"""Slips that would cost a person's work, or teach a model nonsense."""

import shlex
import shutil

import pytest
from helpers import records, run

ENGLISH = "The teacher repairs the lamp.\nThe child reads a book.\n"
GERMAN = "Der Lehrer repariert die Lampe.\nDas Kind liest ein Buch.\n"


@pytest.fixture
def model(text_model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"en": ENGLISH, "copy": ENGLISH, "de": GERMAN}.items():
        (tmp_path / name).write_text(text)
    return shutil.copytree(text_model, tmp_path / "model")


@pytest.mark.parametrize("command", [["terms"], ["assess", "en"], ["pack"]])
def test_a_table_that_someone_has_filled_in_is_not_replaced(model, tmp_path, command):
    (mine := tmp_path / "mine.csv").write_text("source,target\nlamp,Leuchte\n")
    status = 2 if command == ["pack"] else 1
    assert "exists" in run(command[0], model, *command[1:], "--out", mine, status=status).stderr
    assert "Leuchte" in mine.read_text()


@pytest.mark.parametrize(
    ("source", "target", "doubt"), [("de", "en", "swapped"), ("en", "copy", "source language")]
)
def test_corrections_in_the_wrong_language_can_be_taken_back(model, source, target, doubt):
    assert "warning" not in run("learn", model, "--source", "en", "--target", "de").stderr
    assert "runs backwards" in run("corrections", "forget", model, "2-1", status=2).stderr
    run("corrections", "forget", model, "1-2")
    said = run("learn", model, "--source", source, "--target", target).stderr
    assert doubt in said
    run(*shlex.split(said.partition("back: treemt ")[2]))
    assert not records(run("corrections", "list", model, "--json"))


def test_a_ban_that_is_asked_for_beats_a_kept_term(model, tmp_path):
    (tmp_path / "kept").write_text("lamp\tLampe\n")
    (tmp_path / "asked").write_text("lamp\tLampe\tforbidden\n")
    run("terms", model, "--keep", "kept")
    assert "Lampe" not in run("translate", model, "en", "--glossary", "asked").stdout
