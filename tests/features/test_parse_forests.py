"""Several parses of a sentence: reading them, and choosing among them while translating."""

import math
import re
import shutil
from dataclasses import replace
from functools import reduce

import pytest
from helpers import corpus_flags, records, run

from treemt.data.formats.brackets import format_tree
from treemt.data.formats.trees import tree_from_string
from treemt.data.syntax.tree import flat_tree
from treemt.translation.search import batches
from treemt.translation.shared import open_shared

EGRET = """\
sentence 1 :
a b c
A[0,0] => a ||| 0
B[1,1] => b ||| 0
C[2,2] => c ||| -0.5
D[2,2] => c ||| -0.5
L^g[0,1] => A[0,0] B[1,1] ||| -1
R[1,2] => B[1,1] C[2,2] ||| -2
R[1,2] => B[1,1] D[2,2] ||| -3
S[0,2] => L^g[0,1] C[2,2] ||| -4
S[0,2] => A[0,0] R[1,2] ||| -3

"""
GOOD = (
    "(ROOT (S (NP (PRP she)) (VP (VBZ hopes) (SBAR (IN that) (S (NP (DT the) (NN child))"
    " (VP (VBZ has) (VP (VBN picked) (PRT (RP up)) (NP (DT a) (NN key))))))) (. .)))"
)
BAD = reduce("(Q {} {})".format, re.findall(r"\([^()]*\)", GOOD))  # branches to the left


def test_a_forest_is_read_as_its_best_trees():
    tree, share = tree_from_string(EGRET.strip()), 1 / (1 + math.exp(-1))
    assert format_tree(tree) == "(S (A a) (R (B b) (C c)))"
    assert [(format_tree(other), math.exp(score)) for score, other in tree.other_parses] == [
        ("(S (L (A a) (B b)) (C c))", pytest.approx((1 - share) / share**2)),
        ("(S (A a) (R (B b) (D c)))", pytest.approx((1 - share) / share)),
    ]


def test_a_failed_forest_keeps_its_line(sample_model):
    text = EGRET + "sentence 2 :\nd e\n\n" + EGRET
    assert len(run("decode", sample_model, stdin=text).stdout.splitlines()) == 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("B[1,1] => b", "B[1,7] => b", ":4: 'B[1,7]' is no word"),
        ("A[0,0] B[1,1]", "B[1,1] A[0,0]", ":7: the children do not cover"),
        ("||| -2", "||| x", ":8: the score 'x' is no number"),
        ("A[0,0] => a ||| 0\n", "", "has no tree over all the words"),
    ],
)
def test_a_bad_forest_is_named_with_its_line(sample_model, old, new, message):
    assert message in run("decode", sample_model, stdin=EGRET.replace(old, new), status=1).stderr


@pytest.mark.parametrize(("weight", "wins"), [(1e-6, GOOD), (1, BAD)], ids=["free", "costly"])
def test_the_parse_that_translates_best_wins_unless_it_is_too_unlikely(
    sample_model, tmp_path, weight, wins
):
    (config := tmp_path / "config.toml").write_text(f"[weights]\nparse = {weight}\n")
    flags = "--config", config, "--format", "jsonl", "--nbest", 1, "--derivation"
    listed = f"0 ||| {BAD} ||| 0\n0 ||| {GOOD} ||| -60\n"
    (found,) = records(run("decode", sample_model, *flags, stdin=listed))
    (alone,) = records(run("decode", sample_model, *flags, stdin=wins))
    assert found["translation"] == alone["translation"]
    weights = open_shared(sample_model).config.weights | {"parse": weight}
    total = sum(weights[name] * value for name, value in found["features"].items())
    assert found["score"] == pytest.approx(total, abs=1e-3)
    assert ("NP" in str(found["derivation"])) == (wins == GOOD)


def test_a_parse_twice_over_changes_nothing(sample_model):
    flags = "--format", "jsonl", "--derivation"
    twice = run("decode", sample_model, *flags, stdin=f"0 ||| {GOOD} ||| -2\n" * 2)
    (a,), (b,) = records(twice), records(run("decode", sample_model, *flags, stdin=GOOD))
    assert (a["derivation"], a["links"]) == (b["derivation"], b["links"])
    assert a["score"] == pytest.approx(b["score"], abs=1e-4)


def test_a_batch_holds_fewer_sentences_the_more_parses_they_have():
    tree = flat_tree(["word"] * 25)
    listed = replace(tree, other_parses=((-1.0, tree),) * 29)
    assert [*map(len, batches([tree] * 50, parses=1))] == [50]
    assert [*map(len, batches([tree] * 50, parses=12))] == [10] * 5
    assert [*map(len, batches([listed] * 8, parses=1))] == [4, 4]


@pytest.mark.slow
def test_tuning_is_the_same_in_whatever_parts_the_forests_are_built(
    sample, sample_extraction, tmp_path, monkeypatch
):
    (config := tmp_path / "config.toml").write_text(
        "[train]\nrounds = 0\nneural_least = 0\nneural_width = 8\nneural_passes = 0.25\n"
    )
    run("train", sample_extraction, "--config", config, "--out", tmp_path / "model")
    trees = (sample / "dev.en.tree").read_text("utf-8").splitlines()[:24]
    lists = (
        f"{n} ||| {tree} ||| 0\n{n} ||| {tree.replace('(VP', '(NP')} ||| -1\n"
        for n, tree in enumerate(trees)
    )
    (tmp_path / "trees").write_text("".join(lists))
    (tmp_path / "de").write_bytes(b"".join((sample / "dev.de").read_bytes().splitlines(True)[:24]))
    flags, found = ("--trees", tmp_path / "trees", "--reference", tmp_path / "de"), []
    for words in 50, 5000:
        monkeypatch.setattr("treemt.translation.search.BATCH_PARSED", words)
        model = shutil.copytree(tmp_path / "model", tmp_path / str(words))
        found.append(run("tune", model, *flags, "--iterations", 1).stderr)
        found[-1] += (model / "weights.toml").read_text()
    assert found[0] == found[1] and "iteration 1" in found[0] and "rescored" in found[0]


@pytest.mark.parametrize(("needed", "parses"), [(-100, 16), (100, 1)])
@pytest.mark.slow
def test_tuning_keeps_forests_only_if_they_gain_enough(
    sample, sample_parsers, tmp_path, monkeypatch, needed, parses
):
    monkeypatch.setattr("treemt.training.tuning.tune.FORESTS_GAIN", needed)
    monkeypatch.setattr("treemt.training.tuning.tune.PROBED_WORDS", 100)
    run("extract", *corpus_flags(sample, annotations=False), "--out", tmp_path / "x")
    parser, model = ("--parser", sample_parsers["brackets"]), tmp_path / "model"
    run("train", tmp_path / "x", *parser, "--out", model)
    dev = "--trees", sample / "dev.en.tree", "--reference", sample / "dev.de"
    run("tune", model, *dev, "--iterations", 1)
    assert open_shared(model).config.decode.parses == parses
    page = tmp_path / "page.html"
    run("explain", model, "--html", page, stdin="The teacher repairs the <b>old lamp</b>.")
    assert "Which template?" in page.read_text("utf-8")
