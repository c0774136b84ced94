"""The model of Jehl and others (2014), on the tree of their figure 1."""

import numpy as np
import pytest
from helpers import MAIN, contents, corpus_flags, run, write_corpus

from treemt.components.preordering.logistic import HEAD, WordClasses, swap_templates
from treemt.components.preordering.siblings import Siblings
from treemt.core.storage.vocabulary import keys_of
from treemt.data.syntax.dependencies import shallow_tree
from treemt.data.syntax.tree import Annotations, flat_tree
from treemt.data.syntax.treebank import Treebank
from treemt.data.syntax.view import View

WORDS = ["he", "could", "stand", "the", "smell"]
TREE = "(VB (NN he) (MD could) (VB stand) (NN (DT the) (NN smell)))"
TRAIN = "preorder", "train", "--learner", "logistic"


def test_the_features_of_figure_1():
    relations = ["nsubj", "aux", "root", "det", "dobj"]
    annotations = Annotations([2, 2, -1, 4, 2], relations, WORDS, [""] * 5)
    trees = Treebank.of([shallow_tree(WORDS, ["NN", "MD", "VB", "DT", "NN"], annotations)])
    view, pairs = View(trees), Siblings.of(trees)
    words = WordClasses.of(view)
    found = {k: v.tolist() for k, v in swap_templates(view, words, pairs.left, pairs.right)}
    nsubj, aux, _, det, dobj = keys_of(relations).tolist()
    assert found["left label"] == [nsubj, nsubj, nsubj, aux, aux, HEAD, det]
    assert found["right label"] == [aux, HEAD, dobj, HEAD, dobj, dobj, HEAD]
    assert found["right tag"] == keys_of(["MD", "VB", "NN", "VB", "NN", "NN", "NN"]).tolist()
    assert found["left distance"] == [-2, -2, -2, -1, -1, 0, -1]
    assert found["right distance"] == [-1, 0, 1, 0, 1, 1, 0]
    of_the_smell = [found[f"right {place} class"][2] for place in ("first", "head", "last")]
    assert of_the_smell == words.look_up(keys_of(["the", "smell", "smell"]))[1].tolist()
    # Four labels and tags, and their six twos. Twelve lexical features and two distances.
    assert len(found) == 4 + 6 + (12 + 2) * (1 + 4)


def test_only_the_100_commonest_words_are_named_but_all_have_one_of_51_classes():
    words = [f"w{number}" for number in range(150)]
    classes = WordClasses.of(View(Treebank.of([flat_tree(words), flat_tree(words[50:])])))
    named, found = classes.look_up(keys_of([*words, "unknown"]))
    assert np.flatnonzero(named).tolist() == list(range(50, 150))
    assert set(found[:-1]) <= set(range(1, 52)) and found[-1] == 0


def reordered(folder, rows):
    result = run(*TRAIN, *write_corpus(folder, rows), "--out", folder / "model")
    return result, run("preorder", "apply", folder / "model", stdin=TREE).stdout


def test_it_learns_the_order_of_figure_2_and_leaves_out_ties(tmp_path):
    linked, tied = (TREE, "a b c d e", "0-0 1-4 2-3 3-1 4-2"), (TREE, "a", "0-0 1-0")
    result, order = reordered(tmp_path, [linked, tied] * 5)
    assert order == "he the smell stand could\n"
    assert result.stdout.startswith("35 examples")  # the seven pairs of each linked tree


def test_four_sightings_of_a_feature_teach_nothing(tmp_path):
    result, order = reordered(tmp_path, [(TREE, "a b", "1-1 2-0")] * 4)
    assert "too few" in result.stderr and order.split() == WORDS


def test_examples_count_alike_however_many_links_cross(tmp_path):
    many = (TREE, "a b c d e f", "3-3 3-4 3-5 4-0 4-1 4-2")  # a swap undoes nine crossings
    one = (TREE, "a b", "3-0 4-1")
    assert "the smell" in reordered(tmp_path, [many] * 10 + [one] * 20)[1]


@pytest.mark.parametrize("row", [("(S (A a))", "x", "0-0"), (TREE, "a b", "0-0 1-0")])
def test_a_corpus_without_examples_changes_no_order(tmp_path, row):
    result, order = reordered(tmp_path, [row])
    assert "too few" in result.stderr and order.split() == WORDS


@pytest.mark.slow
def test_the_model_does_not_depend_on_the_jobs(sample, tmp_path, start_python):
    command = *TRAIN, *corpus_flags(sample), "--out"
    run(*command, tmp_path / "one")
    assert start_python(MAIN, *command, tmp_path / "two", "--jobs", "2").wait() == 0
    assert contents(tmp_path / "one") == contents(tmp_path / "two")
