"""What users stored with a release keeps working. The archives in `released` are never remade.

Each holds what that release wrote for the first 60 pairs of the sample corpus: an extraction, a
tuned model, a preordering model, a config, and what `rules`, `decode` and `preorder` printed.
From 0.2.0 on it has every other stored format too, and `uses.json`: commands that read them, each
with what it printed. From 0.3.0 on, `scripts/archive.py` writes it. It then has a build with its
command, a folder of drafts, and the editor's work on a file too.
"""

import json
import shutil
import tarfile

import pytest
from helpers import ROOT, contents, records, run

from treemt import __version__
from treemt.data.documents.source import Source
from treemt.tools.editing.library import Library
from treemt.tools.editing.segments import read_segments
from treemt.tools.editing.workspace import Workspace
from treemt.translation.translator import Translator

ARCHIVES = sorted((ROOT / "tests/released").iterdir())
with_every_format = pytest.mark.parametrize(
    "stored", ARCHIVES[1:], indirect=True, ids=lambda x: x.name
)
with_documents = pytest.mark.parametrize(
    "stored", ARCHIVES[2:], indirect=True, ids=lambda x: x.name
)


@pytest.fixture(scope="module", params=ARCHIVES, ids=lambda x: x.name)
def stored(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(request.param) as archive:
        archive.extractall(folder, filter="data")
    return folder


def test_the_latest_archive_is_of_this_version():
    assert ARCHIVES[-1].name == f"{__version__}.tar.xz"


def test_an_extraction_lists_the_same_rules_and_trains_with_its_config(stored, tmp_path):
    assert run("rules", stored / "extraction").stdout_bytes == (stored / "rules").read_bytes()
    run("train", stored / "extraction", "--config", stored / "config.toml", "--out", tmp_path / "m")
    assert all(run("decode", tmp_path / "m", stored / "input").stdout.splitlines())


def test_a_model_gives_the_same_translations_and_scores_and_explains_them(stored):
    found = records(run("decode", stored / "model", stored / "input", "--format", "jsonl"))
    expected = list(map(json.loads, (stored / "decoded").read_bytes().splitlines()))
    assert [r["translation"] for r in found] == [r["translation"] for r in expected]
    assert [r["score"] for r in found] == pytest.approx([r["score"] for r in expected], abs=1e-3)
    assert expected[0]["translation"] in run("explain", stored / "model", stored / "input").stdout


def test_a_preordering_model_gives_the_same_orders(stored):
    found = run("preorder", "apply", stored / "order", stored / "input").stdout_bytes
    assert found == (stored / "reordered").read_bytes()


@with_every_format
def test_what_was_stored_is_used_as_it_was(stored, monkeypatch):
    monkeypatch.chdir(stored)
    expected = json.loads((stored / "uses.json").read_bytes())
    assert expected and {use: run(*use.split()).stdout for use in expected} == expected


@with_every_format
def test_an_interrupted_tuning_resumes(stored, tmp_path):
    model = shutil.copytree(stored / "interrupted", tmp_path / "model")
    flags = "--trees", stored / "input", "--reference", stored / "reference"
    assert "resuming after iteration 1" in run("tune", model, *flags).stderr
    assert (model / "weights.toml").exists() and not (model / "tuning").exists()


@with_every_format
@pytest.mark.parametrize("grammar", ["phrase", "samt"])
def test_an_extraction_of_another_grammar_trains(stored, tmp_path, grammar):
    flags = "--config", stored / "config.toml", "--out", tmp_path / "model"
    run("train", stored / f"{grammar}.extraction", *flags)
    found = run("decode", tmp_path / "model", stored / "input").stdout.splitlines()
    assert len(found) == len((stored / "input").read_bytes().splitlines()) and all(found)


@with_documents
def test_the_editor_finds_its_work(stored):
    file = stored / "notes.txt"
    source = Source(file.read_bytes(), file.name, None, "de", "en")
    reader = Translator.open(str(stored / "built/model")).processor.reader
    edits = Library(stored).give(file, source, None).edits
    work = Workspace(edits, *read_segments(source, "txt", reader))
    assert not work.remarks
    assert [(work.edit_of(row).text, work.edit_of(row).state) for row in range(3)] == [
        ("Wir kaufen das Buch.", "confirmed"),
        ("Das Kind schl", "edited"),
        ("", ""),
    ]


@with_documents
def test_a_folder_tells_its_drafts_from_a_persons_work(stored, tmp_path):
    out = shutil.copytree(stored / "de", tmp_path / "de")
    (terms := tmp_path / "terms.tsv").write_text("lamp\tLaterne\texact\n")
    flags = "--document", stored / "en", "--out", out, "--glossary", terms, "--refresh"
    run("translate", stored / "built/model", *flags)
    entries = json.loads((out / "app.json").read_bytes())
    assert entries["own"] == "Von einem Menschen." and "Laterne" in entries["draft"]


@with_documents
def test_a_finished_build_is_not_trained_again(stored, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(stored, tmp_path / "copy"))
    before = contents(stored / "built/model")
    run(*(stored / "build").read_text().split(), "--until", "tune")
    assert contents(tmp_path / "copy/built/model") == before
