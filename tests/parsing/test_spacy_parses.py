"""`parse`, with the real spaCy."""

import sys

import pytest
from helpers import PARSER, run

from treemt.formats.trees import parse_tree, read_tree_records
from treemt.parsing.pretrained import load_parser, tokenize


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
