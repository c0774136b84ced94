import doctest
import shutil
from xml.etree import ElementTree

import nltk
import pytest
from helpers import ROOT, contents, run

import treemt


def lines(path):
    return path.read_text(encoding="utf-8").splitlines()


def test_the_examples_in_the_docs_run(sample, tmp_path, monkeypatch):
    shutil.copytree(sample, tmp_path / "sample")
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / "python.md").read_text(encoding="utf-8").replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, "python.md", None, 0)
    result = doctest.DocTestRunner().run(examples)
    assert result.attempted > 10 and not result.failed


def test_every_public_name_is_there_and_documented():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert all(getattr(treemt, name) and f"`{name}" in page for name in treemt.__all__)


def test_objects_in_memory_give_the_same_extraction_as_files(sample, sample_extraction, tmp_path):
    links = [
        [map(int, x.split("-")) for x in line.split()] for line in lines(sample / "train.align")
    ]
    treemt.extract(
        map(nltk.Tree.fromstring, lines(sample / "train.en.tree")),
        [line.split() for line in lines(sample / "train.de")],
        links,
        tmp_path / "x",
        annotations=(sample / "train.en.conllu").read_text(encoding="utf-8").strip().split("\n\n"),
    )
    assert contents(tmp_path / "x") == contents(sample_extraction)


def test_it_translates_as_the_command_does(sample, sample_model):
    model, trees = treemt.load(sample_model), lines(sample / "test.en.tree")
    expected = run("decode", sample_model, sample / "test.en.tree").stdout.splitlines()
    assert [model.translate(nltk.Tree.fromstring(tree)).text for tree in trees] == expected


def test_a_derivation_draws_itself_in_a_notebook(sample_model):
    tree = nltk.Tree("NP", [nltk.Tree("NN", ["<(&>"]), nltk.Tree("NN", ["lamp"])])
    drawing = ElementTree.fromstring(
        treemt.load(sample_model).translate(tree).derivation._repr_svg_()
    )
    assert {"NP", "<(&>", "lamp"} <= {*drawing.itertext()}


def test_bad_input_raises_an_error_with_its_place(sample_model, tmp_path):
    with pytest.raises(treemt.InputError, match=r"^\[align\]:2: link 5-0"):
        treemt.extract(["(A a)"] * 2, ["x"] * 2, ["0-0", "5-0"], tmp_path / "x")
    with pytest.raises(treemt.InputError):
        treemt.load(sample_model).translate("(S (A")
    with pytest.raises(treemt.TreemtError, match="no model"):
        treemt.load(tmp_path / "none")
