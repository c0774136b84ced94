"""`parse`, with the real spaCy."""

import sys

import pytest
from helpers import run, spacy_model

from treemt.components.parsing.parsers import ParserCut
from treemt.components.parsing.pretrained import load_parser
from treemt.data.formats.trees import parse_tree, read_tree_records
from treemt.data.text.words import known_cut


def parsed(tmp_path, text, *flags, model=None):
    run("parse", "--model", model or spacy_model(), "--out", tmp_path / "out", *flags, stdin=text)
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
    cut = known_cut(ParserCut(spacy_model()), knows)
    assert [cut(word) for word in ("isn't", "t-shirt", "don't")] == [
        ["isn", "'t"],
        ["t-shirt"],
        ["do", "n't"],
    ]


def test_a_pipeline_that_merges_tokens_leaves_the_words_as_they_were(tmp_path):
    import spacy

    nlp = spacy.load(load_parser(spacy_model()).path, exclude=["ner"])
    nlp.add_pipe("merge_noun_chunks")
    nlp.to_disk(tmp_path / "merging")
    (tree,) = parsed(tmp_path, "The old dog is barking.", "--raw", model=tmp_path / "merging")
    assert tree.words == ["The", "old", "dog", "is", "barking", "."]
    assert tree.annotations.governors == [2, 2, 4, 4, -1, 4]


def test_the_output_is_read_by_the_conllu_package(tmp_path):
    import conllu

    parsed(tmp_path, "Dogs don't bark.", "--raw")
    (words,) = conllu.parse((tmp_path / "out").read_text("utf-8"))
    assert [word["upos"] for word in words] == ["NOUN", "AUX", "PART", "VERB", "PUNCT"]
    assert [bool(word["misc"]) for word in words] == [False, True, False, True, False]


def test_a_parser_can_be_a_folder(tmp_path):
    folder = load_parser(spacy_model()).path
    assert parsed(tmp_path, "Dogs bark.", model=folder) == parsed(tmp_path, "Dogs bark.")


def test_a_missing_model_gets_its_install_command():
    message = run("parse", "--model", "xx_no_such_sm", stdin="a", status=1).stderr
    assert f"{sys.executable} -m spacy download xx_no_such_sm" in message


def test_text_in_another_language_gets_a_warning(sample):
    outputs = [
        run("parse", sample / f"dev.{x}", "--model", spacy_model()).stderr for x in ("en", "de")
    ]
    assert ["does not fit" in output for output in outputs] == [False, True]
