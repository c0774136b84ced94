"""Systems with several runs."""

import json
from itertools import product
from statistics import mean, stdev

import numpy as np
import pytest
import sacrebleu
from helpers import run
from scipy.stats import ttest_ind

from treemt.tools.evaluation.runs import BOTH, RANDOMIZATION, p_value


def total(statistics):
    return statistics[0]


def test_randomization_agrees_with_all_the_shuffles():
    first, second = np.random.default_rng(0).normal([[[0]], [[1]]], 1, (2, 8, 1))
    gaps = (first - second)[:, 0]
    exact = np.mean([abs(gaps @ x) >= abs(gaps.sum()) - 1e-9 for x in product([1, -1], repeat=8)])
    assert p_value(first[None], second[None], total, 4000, BOTH) == pytest.approx(exact, abs=0.02)


def test_a_shift_of_whole_runs_fools_only_the_randomization():
    random = np.random.default_rng(1)
    first, second = (
        random.normal(np.reshape(x, (3, 1, 1)), 1, (3, 400, 1)) for x in ([-1, 0, 1], [0, 0, 1])
    )
    welch = ttest_ind(first.sum(axis=1), second.sum(axis=1), equal_var=False).pvalue[0]
    assert p_value(first, second, total, 200, RANDOMIZATION) < 0.01
    assert p_value(first, second, total, 200, BOTH) == pytest.approx(welch) and welch > 0.3


@pytest.fixture
def flags(sample, tmp_path):
    """Two systems whose runs lack a word in every so many lines."""
    lines = (sample / "train.de").read_text(encoding="utf-8").splitlines()[:120]
    (tmp_path / "ref").write_text("\n".join(lines), encoding="utf-8")
    for name, steps in {"a": (1, 1, 1), "b": (5, 6, 7)}.items():
        for seed, step in enumerate(steps):
            cut = (x.split() for x in lines)
            out = (x if n % step else x[: 1 + (n + seed) % 3] + x[4:] for n, x in enumerate(cut))
            (tmp_path / f"{name}{seed}").write_text("\n".join(map(" ".join, out)), encoding="utf-8")
    systems = "--system", f"old_1={tmp_path}/a*", "--system", f"new|2={tmp_path}/b*"
    return *systems, "--reference", tmp_path / "ref"


def test_score_gives_the_mean_the_deviation_and_a_test(flags, tmp_path):
    reference = (tmp_path / "ref").read_text(encoding="utf-8").splitlines()
    outputs = (
        path.read_text(encoding="utf-8").splitlines() for path in sorted(tmp_path.glob("b*"))
    )
    scores = [
        sacrebleu.corpus_bleu(x, [reference], tokenize="none", force=True).score for x in outputs
    ]
    score = "score", *flags, "--metric", "bleu", "--samples", 200
    old, new = json.loads(run(*score, "--json").stdout)
    assert (new["score"], new["deviation"]) == pytest.approx((mean(scores), stdev(scores)))
    assert old["p_value"] is None and new["p_value"] < 0.05
    figures = f"{mean(scores):.2f}", f"{stdev(scores):.2f}"
    assert "{} ± {} (p = 0.0".format(*figures) in run(*score).stdout
    assert r"| new\|2 | {} ± {}".format(*figures) in run(*score, "--format", "markdown").stdout
    latex = run(*score, "--format", "latex").stdout
    assert r"new$|$2 & {} $\pm$ {}".format(*figures) in latex and r"old\_1 & " in latex
    assert "{} ± {} (p = 0.0".format(*figures) in run("compare", *flags).stdout


def test_a_pattern_that_matches_nothing_is_refused(flags):
    assert "No file matches none*" in run("score", *flags, "--system", "c=none*", status=1).stderr
