"""The paper's own variants. test_compare.py has the default one."""

import json
from collections import Counter
from random import Random

import numpy as np
import pytest
from helpers import run
from hypothesis import given
from hypothesis import strategies as st

from treemt.core.learning.svm import fit_svm
from treemt.core.storage.folder import write_manifest
from treemt.tools.evaluation.aligned_errors import align_lines, aligned_errors
from treemt.tools.evaluation.tagging import Tagger
from treemt.tools.evaluation.terrorcat import TerrorCat, read_terrorcat, share_of_wins


@given(st.integers(0, 1000), st.sampled_from([0.1, 2.0]))
def test_no_point_of_a_grid_has_a_lower_loss_than_the_svm(seed, cost):
    random = np.random.default_rng(seed)
    table, answers = random.normal(size=(8, 2)), random.random(8) < 0.5

    def loss(weights):
        margins = weights @ table.T * (2 * answers - 1)
        return (weights**2).sum(axis=-1) / 2 + cost * np.maximum(1 - margins, 0).sum(axis=-1)

    grid = np.mgrid[-3:3:0.06, -3:3:0.06].reshape(2, -1).T
    assert loss(fit_svm(table, answers, cost)) <= loss(grid).min() + 0.01


def test_wins_are_whole_as_in_figure_1_or_weighted_by_confidence():
    merits = np.log([[1], [9], [3]])  # the second beats the first 9 to 1, and the third 3 to 1
    assert share_of_wins(merits, "baseline").ravel().tolist() == [0, 1, 0.5]
    assert share_of_wins(merits, "weighted").ravel() == pytest.approx([0, (0.8 + 0.5) / 2, 0.5 / 2])
    assert not share_of_wins(np.ones((2, 1)), "baseline").any()


@pytest.mark.parametrize(
    ("output", "links", "expected"),
    [
        ("Us champions!", [(0, 0), (1, 3), (2, 4)], {"inflection": 1, "missing": 2}),
        (
            "The champions we are .",
            [(0, 2), (1, 3), (2, 0), (3, 1), (4, 4)],
            {"order": 2, "punctuation": 1},
        ),
        ("We are the champignons!", [(n, n) for n in range(5)], {"choice": 1}),
        ("So", [], {"extra": 1, "missing": 4, "punctuation": 1}),
    ],
)
def test_the_errors_of_figure_1_by_links(output, links, expected):
    sides = Tagger([])([output, "We are the champions!"])
    sides = [[x._replace(lemma="we" * (x.key in ("we", "us"))) for x in side] for side in sides]
    assert Counter(error.kind for error in aligned_errors(*sides, links)) == expected


def test_the_aligner_links_a_synonym():
    random = Random(0)
    rows = [" ".join(random.sample("abcdefghijklmnop", 4)) for _ in range(40)]
    lines = [(f"big {x}", f"large {x}") if n % 2 else (x, x) for n, x in enumerate(rows)]
    found = align_lines([Tagger([])(pair) for pair in [("", "a"), *lines]], 1)
    assert found[0] == [] and found[2] == [(n, n) for n in range(5)]


@pytest.mark.parametrize(
    ("variant", "hated", "features"),
    [
        ("baseline", "gaps", {"missing", "order", "aligned-missing", "aligned-order"}),
        ("pos", "swaps", {"missing content", "aligned-order content"}),
    ],
)
def test_a_variant_learns_from_both_analyses(tmp_path, variant, hated, features):
    random, metric = Random(0), tmp_path / "metric"
    rows = [random.sample("abcdefghijklmnop", 8) for _ in range(30)]
    texts = {"gaps": [x[1:] for x in rows], "swaps": [x[5:] + x[:5] for x in rows], "ref": rows}
    for name, lines in texts.items():
        (tmp_path / name).write_text("".join(" ".join(line) + "\n" for line in lines))
    votes = "".join(f"gaps,swaps,{1 + (hated == 'gaps')},{n}\n" for n in range(1, 31))
    (table := tmp_path / "j.csv").write_text("system1,system2,preference,segment\n" + votes)
    command = "compare", tmp_path / "gaps", tmp_path / "swaps", "--reference", tmp_path / "ref"
    run(*command, "--judgements", table, "--learn", metric, "--variant", variant)
    weights = read_terrorcat(str(metric)).weights
    assert features <= set(weights) and {" " in name for name in weights} == {variant == "pos"}
    systems = json.loads(run(*command, "--terrorcat", metric, "--json").stdout)["systems"]
    wins = {x["name"]: x["scores"][-1]["score"] for x in systems}
    assert wins.pop(hated) == 0 and wins.popitem()[1] > 0


def test_a_metric_of_version_1_is_logistic(tmp_path):
    write_manifest(tmp_path, "metric", 1, {"weights": {"order": -1}, "tagged": False}, [])
    assert read_terrorcat(str(tmp_path)) == TerrorCat({"order": -1}, False, "logistic")
