"""Plain text in and out, with a model made of the sample as raw, cased text."""

import re

import pytest
from helpers import run, spacy_model

import treemt


def as_raw(text):
    text = re.sub(r" ([.,])", r"\1", text).replace(" lehrer", " Lehrer").replace(" lampe", " Lampe")
    return "".join(line[0].upper() + line[1:] for line in text.splitlines(True))


@pytest.fixture(scope="module")
def model(sample, tmp_path_factory):
    out = tmp_path_factory.mktemp("raw")
    source, target = (as_raw((sample / f"train.{x}").read_text("utf-8")) for x in ("en", "de"))
    run("parse", "--model", spacy_model(), "--out", out / "trees", stdin=source)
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


@pytest.fixture(scope="module")
def prepared(sample, tmp_path_factory):
    """Of the same text, by way of `prepare`, with a few pairs that have numbers."""
    out = tmp_path_factory.mktemp("prepared")
    extra = {"en": "The teacher has {0}.5 lamps.\n", "de": "Der Lehrer hat {0},5 Lampen.\n"}
    for side in extra:
        text = as_raw((sample / f"train.{side}").read_text("utf-8"))
        (out / side).write_text(text + "".join(map(extra[side].format, range(2, 12))), "utf-8")
    run(
        "prepare",
        "--source",
        out / "en",
        "--target",
        out / "de",
        "--parser",
        spacy_model(),
        "--out",
        out / "p",
    )
    run("parse", out / "p", "--model", spacy_model(), "--out", out / "trees")
    links = (sample / "train.align").read_text() + "0-0 1-1 2-2 4-4 5-5\n" * 10
    (out / "links").write_text(links)
    files = "--trees", out / "trees", "--target", out / "p/target", "--align", out / "links"
    run("extract", *files, "--protect", "--out", out / "x")
    run("train", out / "x", "--prepared", out / "p", "--out", out / "model")
    return treemt.load(out / "model")


SOURCE, TARGET = "The teacher repairs the lamp.", "Der Lehrer repariert die Lampe."


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("The teacher has 40.25 lamps.", "Der Lehrer hat 40,25 Lampen."),
        ("The teacher has %d lamps.", "Der Lehrer hat %d Lampen."),
        (f"{SOURCE}  {SOURCE}", f"{TARGET}  {TARGET}"),
        (f" - {SOURCE}\t{SOURCE[:-1]} ", f" - {TARGET}\t{TARGET[:-1]} "),
        (f"<p>{SOURCE}<br/><i>{SOURCE} {SOURCE}</i>", f"<p>{TARGET}<br/><i>{TARGET} {TARGET}</i>"),
        (SOURCE.upper(), TARGET.upper()),
        (
            "The teacher repairs <a href='x'>the lamp</a>.",
            "Der Lehrer repariert <a href='x'>die Lampe</a>.",
        ),
        ("The **teacher** repairs “the lamp”!", "Der **Lehrer** repariert “die Lampe”!"),
        ("The teacher re_pairs the lamp", "Der Lehrer _repariert die Lampe"),
        ("The tea\xadcher repairs the ｌａｍｐ\u200b.", TARGET),
    ],
)
def test_real_text_keeps_its_shape(prepared, line, expected):
    assert prepared.translate_text(line).text == expected


def test_an_unknown_word_is_copied_as_written(prepared):
    assert "Jose\u0301" in prepared.translate_text("The teacher sees Jose\u0301.").text


def test_sentences_share_a_derivation(prepared):
    one, two = (prepared.translate_text(" ".join([SOURCE] * n)) for n in (1, 2))
    assert two.score == pytest.approx(2 * one.score)
    assert two.derivation.output == 2 * one.derivation.output
    assert (7, 7) in two.derivation.links and "LINE" in str(two.derivation)


def test_explain_takes_plain_text(model):
    output = run("explain", model, stdin="(The <b>teacher</b> repairs the lamp.)\n").stdout
    assert "(Der <b>Lehrer</b> repariert die Lampe.)" in output and "“Lehrer”" in output


def test_explain_goes_on_after_a_broken_first_tree(sample, sample_model):
    tree = (sample / "test.en.tree").read_text().splitlines()[0]
    result = run("explain", sample_model, stdin=f"broken\n{tree}\n", status=1)
    assert (
        ":1: " in result.stderr and run("explain", sample_model, stdin=tree).stdout in result.stdout
    )


def test_the_folder_around_a_model_gets_a_hint(model):
    assert f"Did you mean {model}?" in run("translate", model.parent, stdin="a", status=1).stderr
