"""A model's corrections survive their owner's slips."""

import shutil

import pytest
from helpers import records, run

import treemt


@pytest.fixture
def model(text_model, tmp_path):
    shutil.copytree(text_model, path := tmp_path / "model")
    treemt.load(path).learn(["A cat.", "A dog."], ["Eine Katze.", "Ein Köter."])
    return path


def targets(model, *flags):
    return [x["target"] for x in records(run("corrections", "list", model, "--json", *flags))]


@pytest.mark.parametrize("name", ["corrections.jsonl", "manifest.json", "rules.arrays"])
def test_no_output_replaces_a_part_of_a_model(model, name):
    before = (model / name).read_bytes()
    said = run("corrections", "export", model, "--out", model / name, status=1).stderr
    assert "is a part of the model" in said and (model / name).read_bytes() == before


def test_a_mistyped_last_line_is_kept(model, caplog):
    with (model / "corrections.jsonl").open("a") as file:
        file.write(line := '{"number": 3, "source": "A hen." "target": "Ein Huhn."}')
    treemt.load(model).learn("A cow.", "Eine Kuh.")
    assert (model / "corrections.unread").read_text() == f"{line}\n" and "is now in" in caplog.text
    assert targets(model) == ["Eine Katze.", "Ein Köter.", "Eine Kuh."]


def test_corrections_are_searched_and_changed(model):
    assert (
        targets(model, "--search", "KÖTER") == targets(model, "--search", "dog") == ["Ein Köter."]
    )
    run("corrections", "change", model, 2, "Ein Hund.")
    assert targets(model) == ["Eine Katze.", "Ein Hund."]
    assert treemt.load(model).translate_text("A dog.").text == "Ein Hund."
    assert "no correction 2" in run("corrections", "change", model, 2, "Hund", status=1).stderr
