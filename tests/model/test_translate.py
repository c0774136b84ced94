"""Plain text in and out, with a model made of the sample as raw, cased text."""

import re

import pytest
from helpers import PARSER, run

import treemt


def as_raw(text):
    text = re.sub(r" ([.,])", r"\1", text).replace(" lehrer", " Lehrer").replace(" lampe", " Lampe")
    return "".join(line[0].upper() + line[1:] for line in text.splitlines(True))


@pytest.fixture(scope="module")
def model(sample, tmp_path_factory):
    out = tmp_path_factory.mktemp("raw")
    source, target = (as_raw((sample / f"train.{x}").read_text("utf-8")) for x in ("en", "de"))
    run("parse", "--model", PARSER, "--out", out / "trees", stdin=source)
    run("tokenize", "--target-language", "de", "--out", out / "target", stdin=target)
    files = "--trees", out / "trees", "--target", out / "target", "--align", sample / "train.align"
    run("extract", *files, "--out", out / "x")
    run("train", out / "x", "--target-language", "de", "--out", out / "model")
    return out / "model"


def test_output_is_cased_and_detokenised(model):
    text = "The teacher repairs the lamp.\n\nThe  teacher repairs the lamp .\n"
    expected = "Der Lehrer repariert die Lampe."
    assert run("translate", model, stdin=text).stdout.splitlines() == [expected, "", expected]
    assert treemt.load(model).translate_text(text.splitlines()[0]).text == expected


def test_unknown_words_keep_their_case_and_terms_their_spelling(model, tmp_path):
    (tmp_path / "terms").write_text("lamp\tLED-Leuchte\n")
    text = "The teacher gives McCoy the lamp."
    output = run("translate", model, "--glossary", tmp_path / "terms", stdin=text).stdout
    assert "McCoy" in output and "LED-Leuchte" in output


def test_a_bad_line_costs_only_itself(model):
    result = run("translate", model, stdin=b"The teacher.\n\xff\nThe lamp.\n", status=1)
    assert [bool(line) for line in result.stdout.splitlines()] == [True, False, True]
    assert ":2: " in result.stderr and "--encoding" in result.stderr


def test_a_model_of_other_trees_asks_for_a_parser(sample_model):
    assert "--parser" in run("translate", sample_model, stdin="a", status=1).stderr
