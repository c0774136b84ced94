"""`treemt terms`, on a model-written corpus whose counts are known."""

import shutil

import pytest
from helpers import records, run, train_on

import treemt

NOUNS = {f"{a}{b}thing": f"{b}{a}ding" for a in "abcde" for b in "fghij"}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    pairs = [*NOUNS.items()] * 8 + [("folder", "ordner")] * 9 + [("folder", "mappe")] * 5
    rows = [
        (f"(S (DT the) (NN {a}) (VB falls))", f"der {b} fällt", "0-0 1-1 2-2") for a, b in pairs
    ]
    return train_on(tmp_path_factory.mktemp("terms"), rows)


def test_terms_come_with_their_counts_and_without_function_words(model):
    found = {x["source"]: x for x in records(run("terms", model, "--json"))}
    assert found.keys() == {*NOUNS, "folder"} and found["folder"]["count"] == 14
    assert {x: found[x]["translations"][0]["target"] for x in NOUNS} == NOUNS


def test_a_term_with_several_translations_is_shown(model):
    (found,) = records(run("terms", model, "--json", "--inconsistent"))
    assert [(x["target"], x["count"]) for x in found["translations"]] == [
        ("ordner", 9),
        ("mappe", 5),
    ]
    assert found["translations"][1]["example"] == ["the folder falls", "der mappe fällt"]


@pytest.mark.parametrize("suffix", ["xlsx", "csv", "tsv"])
def test_the_proposed_table_is_a_term_list(model, tmp_path, suffix):
    copy = shutil.copytree(model, tmp_path / "model")
    run("terms", copy, "--out", table := tmp_path / f"terms.{suffix}")
    run("terms", copy, "--keep", table)
    rows = [line.split("\t") for line in run("terms", copy, "--kept").stdout.splitlines()[1:]]
    assert {a: b for a, b, _ in rows} == NOUNS | {"folder": "ordner"}


def test_a_kept_glossary_holds_until_it_is_taken_away(model, tmp_path):
    copy, tree = shutil.copytree(model, tmp_path / "model"), "(S (DT the) (NN folder) (VB falls))"
    (terms := tmp_path / "terms").write_text("folder\tverzeichnis\n")
    run("terms", copy, "--keep", terms)
    run("train", model.with_name("extraction"), "--out", copy)
    assert treemt.load(copy).translate(tree).text == "der verzeichnis fällt"
    run("terms", copy, "--keep-none")
    assert run("decode", copy, stdin=tree).stdout == "der ordner fällt\n"
    shutil.copy(copy / "glossary.previous.json", copy / "glossary.json")
    assert "verzeichnis" in run("decode", copy, stdin=tree).stdout


def test_no_term_is_proposed_without_its_negation(tmp_path):
    def row(source, target):
        tree = f"(S {' '.join(f'(W {word})' for word in source.split())})"
        return tree, target, "0-0 1-1 2-2"

    rows = [row(f"the {a} falls", f"der {b} fällt") for a, b in NOUNS.items()] * 8
    rows += [row("is not allowed", "ist nicht erlaubt")] * 10
    # So "nicht" is common enough for a function word, and "not" is not.
    rows += [row(f"no {a} falls", f"nicht {b} fällt") for a, b in NOUNS.items()]
    found = records(run("terms", train_on(tmp_path, rows), "--json"))
    assert found and not [x for x in found if "not" in x["source"].split()]
