"""A pack is its folder, in one file."""

import json
import shutil
import zipfile

import pytest
from helpers import contents, run

import treemt

SECRET = "The zebra owns a quorzel.", "Das Zebra besitzt ein Quorzel."


@pytest.fixture(scope="module")
def folder(text_model, tmp_path_factory):
    path = shutil.copytree(text_model, tmp_path_factory.mktemp("packs") / "model")
    treemt.load(path).learn(*SECRET)
    (terms := path.with_name("terms.tsv")).write_text("teacher\tPauker\n")
    run("terms", path, "--keep", terms)
    return path


@pytest.fixture(scope="module")
def pack(folder):
    run(
        "pack",
        folder,
        "--out",
        out := folder.with_name("whole"),
        "--licence",
        "CC0",
        "--credit",
        "Ü",
    )
    return out


@pytest.fixture(scope="module")
def bare(folder):
    run("pack", folder, "--without-text", "--out", out := folder.with_name("bare"))
    return out


@pytest.fixture(scope="module")
def text(sample):
    known = (sample / "raw.en").read_text().splitlines()[:5]
    return "\n".join([*known, SECRET[0], "The teacher sleeps.", (sample / "new.en").read_text()])


def rezipped(pack, out, change):
    with zipfile.ZipFile(pack) as old, zipfile.ZipFile(out, "w") as new:
        for name, data in change({name: old.read(name) for name in old.namelist()}).items():
            new.writestr(name, data)
    return out


def test_a_pack_translates_as_its_folder_does(folder, pack, text):
    ours, theirs = (run("translate", x, "--json", stdin=text).stdout for x in (pack, folder))
    assert ours == theirs and SECRET[1] in ours and "Pauker" in ours


def test_without_text_it_is_the_model_without_recall_or_corrections(folder, bare, text, tmp_path):
    plain = shutil.copytree(folder, tmp_path / "m", ignore=shutil.ignore_patterns("corrections*"))
    expected = run("translate", plain, "--no-recall", "--json", stdin=text).stdout
    assert run("translate", bare, "--json", stdin=text).stdout == expected


def test_without_text_no_sentence_is_in_it(sample, pack, bare):
    sentences = [SECRET[0], (sample / "raw.de").read_text().splitlines()[0]]
    for path, has_text in (pack, True), (bare, False):
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
        assert ("corrections.jsonl" in names) == ("examples.arrays" in names) == has_text
        found = run("matches", path, "--json", stdin=sentences[0], status=0).stdout
        assert ("Quorzel" in found) == has_text
    assert "without text" in run("terms", bare, status=1).stderr


def test_the_card_has_what_the_owner_gave(folder, pack):
    with zipfile.ZipFile(pack) as archive:
        card = json.loads(archive.read("card.json"))
    pairs = json.loads(run("info", folder, "--json").stdout)["pairs"]
    assert (card["licence"], card["credit"], card["pairs"]) == ("CC0", "Ü", pairs)
    assert "CC0" in run("info", pack).stdout


def test_commands_that_read_a_model_read_a_pack(sample, pack, bare):
    for model in pack, bare:
        assert "Pauker" in run("explain", model, stdin="The teacher sleeps.").stdout
        assert "confidence" in run("assess", model, sample / "new.en").stdout
    assert SECRET[1] in run("corrections", "list", pack).stdout
    assert treemt.load(pack).translate_text(SECRET[0]).text == SECRET[1]


def test_a_pack_is_never_changed_and_nothing_is_written_beside_it(sample, pack, tmp_path):
    copy = rezipped(pack, tmp_path / "pack", lambda members: members | {"../escaped": b"x"})
    before, pair = (
        contents(tmp_path),
        ("--source", sample / "raw.en", "--target", sample / "raw.de"),
    )
    run("translate", copy, stdin="The dog sleeps.")
    for command in ["learn", copy, *pair], ["corrections", "forget", copy, 1]:
        assert "cannot be changed" in run(*command, status=1).stderr
    assert contents(tmp_path) == before and not (tmp_path.parent / "escaped").exists()


def test_an_unzipped_pack_learns(pack, tmp_path):
    with zipfile.ZipFile(pack) as archive:
        archive.extractall(tmp_path / "model")
    model = treemt.load(tmp_path / "model")
    model.learn("A cow.", "Eine Kuh.")
    assert model.translate_text("A cow.").text == "Eine Kuh."


@pytest.mark.parametrize("damage", ["cut", "flipped", "missing", "changed", "card"])
def test_a_damaged_pack_is_named_as_such(pack, tmp_path, damage):
    data, out = bytearray(pack.read_bytes()), tmp_path / "bad"
    with zipfile.ZipFile(pack) as archive:
        data[archive.getinfo("rules.arrays").header_offset + 200] ^= 1
    changes = {
        "missing": lambda x: {name: x[name] for name in x if name != "glossary.json"},
        "changed": lambda x: x | {"rules.arrays": x["rules.arrays"][::-1]},
        "card": lambda x: x | {"card.json": b"[]"},
    }
    if damage in changes:
        rezipped(pack, out, changes[damage])
    else:
        out.write_bytes(data if damage == "flipped" else data[: len(data) // 2])
    assert "is a damaged pack" in run("translate", out, stdin="A dog.", status=1).stderr
