import doctest
import shutil
from xml.etree import ElementTree

import nltk
import pytest
import sacrebleu
from helpers import ROOT, contents, records, run

import treemt


def lines(path):
    return path.read_text(encoding="utf-8").splitlines()


def test_the_examples_in_the_docs_run(sample, tmp_path, monkeypatch):
    shutil.copytree(sample, tmp_path / "sample")
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs/reference/python.md").read_text(encoding="utf-8").replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, "python.md", None, 0)
    result = doctest.DocTestRunner().run(examples)
    assert result.attempted > 10 and not result.failed


def test_every_public_name_is_there_and_documented():
    page = (ROOT / "docs/reference/python.md").read_text(encoding="utf-8")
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


def test_an_nbest_list_is_that_of_decode_and_each_can_be_forced(sample, sample_model):
    model, tree = treemt.load(sample_model), lines(sample / "test.en.tree")[0]
    flags = "--nbest", 4, "--steps", 3, "--format", "jsonl"
    expected = records(run("decode", sample_model, *flags, stdin=tree))
    found = model.translate(tree, nbest=4, steps=3).nbest
    assert [(x.text, x.features) for x in found] == [
        (x["translation"], x["features"]) for x in expected
    ]
    assert [x.derivation.output for x in found] == [tuple(x.words) for x in found]
    assert model.force(tree, found[0].words).score >= found[0].score - 0.005  # with no beam
    assert model.force(tree, "nie und nimmer") is None


def test_score_is_sacrebleus(sample):
    reference = lines(sample / "test.de")
    output = [line.split()[1:] for line in reference]
    expected = sacrebleu.corpus_chrf([*map(" ".join, output)], [reference]).score
    assert treemt.score(output, sample / "test.de")["chrf"] == pytest.approx(expected)


def test_a_translation_draws_itself_with_its_output(sample_model):
    found = treemt.load(sample_model).translate("(NP (DT the) (NN lamp))")
    assert {"lamp", "lampe"} <= {*ElementTree.fromstring(found._repr_svg_()).itertext()}


@pytest.mark.filterwarnings("ignore")
def test_the_other_trees_of_nltk_are_read_and_anything_else_is_refused(sample, sample_model):
    model, conllu = (
        treemt.load(sample_model),
        (sample / "test.en.conllu").read_text().split("\n\n")[0],
    )
    rows = "\n".join(line for line in conllu.splitlines() if not line.startswith("#"))
    graph = nltk.DependencyGraph(rows, top_relation_label="root")
    assert model.translate(graph).derivation == model.translate(conllu).derivation
    chunks = nltk.Tree("S", [nltk.Tree("NP", [("the", "DT"), ("dog", "NN")]), ("works", "VBZ")])
    assert model.translate(chunks) == model.translate("(S (NP (DT the) (NN dog)) (VBZ works))")
    for wrong in ["the", "dog"], [chunks], None, 7, nltk.Tree("S", [7]):
        with pytest.raises(treemt.TreemtError):
            model.translate(wrong)
    for options in {"steps": -1}, {"nbest": "2"}, {"constraints": {3: "x"}}, {"constraints": [1]}:
        with pytest.raises(treemt.TreemtError):
            model.translate(chunks, **options)
    with pytest.raises(treemt.InputError, match="Did you mean 'steps'"):
        treemt.load(sample_model, config={"decode": {"step": 1}})
