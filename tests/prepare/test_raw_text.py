"""`split`, `tokenize`, `parse` and `align`, with the real spaCy, sacremoses and eflomal."""

import sys

import pytest
from helpers import PARSER, run

from treemt.formats.trees import parse_tree, read_tree_records
from treemt.prepare.parser import load_parser, tokenize


def parsed(tmp_path, text, *flags, model=PARSER):
    run("parse", "--model", model, "--out", tmp_path / "out", *flags, stdin=text)
    return [parse_tree(record) for record in read_tree_records(str(tmp_path / "out"))]


@pytest.mark.parametrize("form", ["conllu", "brackets"])
def test_there_is_exactly_one_tree_a_line(tmp_path, form):
    text = "He doesn't go. She stays (at home).\n\n" + "word " * 2001 + "\n# 1\tand  <b>\n"
    trees = parsed(tmp_path, text, "--raw", "--format", form)
    assert [" ".join(tree.words) for tree in trees] == [
        "He does n't go . She stays ( at home ) .",
        "",
        "",
        "# 1 and < b >",
    ]
    assert trees[0].parents.count(0) == 1


def test_tokenised_text_is_noticed_and_keeps_its_tokens(tmp_path):
    (tree,) = parsed(tmp_path, "the man's t-shirt is red .\n")
    assert tree.words == ["the", "man's", "t-shirt", "is", "red", "."]
    assert tree.annotations.lemmas[3] == "be" and tree.annotations.governors[3] == -1


def test_plain_text_is_cut_into_the_words_that_a_model_knows():
    knows = {"isn", "'t", "t-shirt", "."}.__contains__
    assert tokenize(PARSER, "isn't t-shirt. 3.5", knows) == ["isn", "'t", "t-shirt", ".", "3.5"]


def test_a_parser_can_be_a_folder(tmp_path):
    folder = load_parser(PARSER).path
    assert parsed(tmp_path, "Dogs bark.", model=folder) == parsed(tmp_path, "Dogs bark.")


def test_a_missing_model_gets_its_install_command():
    message = run("parse", "--model", "xx_no_such_sm", stdin="a", status=1).stderr
    assert f"{sys.executable} -m spacy download xx_no_such_sm" in message


@pytest.mark.parametrize(("module", "command"), [("spacy", "parse"), ("eflomal", "align")])
def test_a_missing_extra_gets_its_install_command(sample, monkeypatch, module, command):
    monkeypatch.setitem(sys.modules, module, None)
    flags = {
        "parse": ["--model", "any"],
        "align": ["--source", sample / "dev.en", "--target", sample / "dev.de"],
    }
    message = run(command, *flags[command], stdin="a", status=1).stderr
    assert f"{sys.executable} -m pip install" in message and f"'{module}>=" in message


def test_eflomal_finds_most_links_of_the_sample(sample):
    files = "--trees", sample / "train.en.tree", "--target", sample / "train.de"
    lines = run("align", *files).stdout, (sample / "train.align").read_text()
    found, true = (
        {(n, link) for n, line in enumerate(text.splitlines()) for link in line.split()}
        for text in lines
    )
    assert len(lines[0].splitlines()) == 400
    assert len(found & true) > 0.7 * max(len(found), len(true))


def test_an_empty_side_keeps_its_line_of_links(tmp_path):
    (tmp_path / "a").write_text("a b\n\na\nb\n" * 5)
    (tmp_path / "b").write_text("x y\nx\n\ny\n" * 5)
    lines = run("align", "--source", tmp_path / "a", "--target", tmp_path / "b").stdout.splitlines()
    assert len(lines) == 20 and lines[1::4] == lines[2::4] == [""] * 5


def test_a_first_word_is_spelled_as_it_is_elsewhere():
    text = 'Der Hund bellt, z.B. nachts.\n"Hund & Katze", sagt der Mann.\n'
    assert run("tokenize", "--target-language", "de", stdin=text).stdout == (
        'der Hund bellt , z.B. nachts .\n" Hund & Katze " , sagt der Mann .\n'
    )


def test_held_out_sentences_are_not_trained_on_and_nothing_is_lost(tmp_path):
    pairs = [(f"s{i % 70}", f"t{i}") for i in range(100)]
    for name, column in zip("ab", zip(*pairs, strict=True), strict=True):
        (tmp_path / name).write_text("\n".join(column))
    flags = "--source", tmp_path / "a", "--target", tmp_path / "b", "--out", tmp_path
    run("split", *flags, "--dev", 10, "--test", 20)
    train, dev, test = (
        [(tmp_path / f"{part}.{side}").read_text().split() for side in ("source", "target")]
        for part in ("train", "dev", "test")
    )
    assert (len(dev[0]), len(test[0])) == (10, 20) and not {*dev[0], *test[0]} & {*train[0]}
    assert sorted(p for part in (train, dev, test) for p in zip(*part, strict=True)) == sorted(
        pairs
    )
    assert "too few" in run("split", *flags, "--dev", 41, status=1).stderr
