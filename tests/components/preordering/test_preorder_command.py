import json

import pytest
from helpers import MAIN, contents, corpus_flags, run, write_corpus

TREE = "(S (NP (N {})) (VP (V sees) (NP (D the) (N {}))))"
ROWS = [(TREE.format(a, b), f"{a} {b} miru", "0-0 1-2 3-1") for a in "abcdefg" for b in "hijklmn"]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("order")
    run("preorder", "train", *write_corpus(folder, ROWS * 5), "--out", folder / "model")
    return folder / "model"


def test_it_learns_to_put_the_verb_last_and_a_bad_line_costs_only_itself(model):
    trees = f"{TREE.format('Zed', 'H')}\n(S (A\n(())\n(A x)\n"
    result = run("preorder", "apply", model, stdin=trees, status=1)
    assert result.stdout == "Zed the H sees\n\n\nx\n" and ":2: " in result.stderr
    result = run("preorder", "apply", model, "--format", "permutation", stdin=ROWS[0][0])
    assert result.stdout == "0 2 3 1\n"


def test_links_are_carried_along_and_every_pair_keeps_its_line(model, tmp_path):
    flags = write_corpus(tmp_path, [ROWS[0], (*ROWS[0][:2], ""), (*ROWS[0][:2], "0-9"), ROWS[1]])
    command = "preorder", "apply", model, flags[-1], *flags[:4], "--out-align", tmp_path / "new"
    assert "train.align:3: " in run(*command, status=1).stderr and not (tmp_path / "new").exists()
    assert run(*command, "--skip-invalid").stdout == "a the h sees\n" * 3 + "a the i sees\n"
    assert (tmp_path / "new").read_text() == "0-0 2-1 3-2\n\n\n0-0 2-1 3-2\n"


def test_evaluation_has_the_model_between_the_two_bounds(model, tmp_path):
    flags = write_corpus(tmp_path, [*ROWS[:3], (ROWS[0][0], "a miru h", "0-0 1-1 3-2")])
    found = json.loads(run("preorder", "evaluate", model, *flags, "--json").stdout)
    assert [row["crossing_links"] for row in found.values()] == [3, 1, 0]
    assert "33.3%" in run("preorder", "evaluate", model, *flags).stdout


@pytest.mark.slow
def test_the_model_does_not_depend_on_the_jobs(sample, tmp_path, start_python):
    command = "preorder", "train", *corpus_flags(sample), "--out"
    run(*command, tmp_path / "one")
    assert start_python(MAIN, *command, tmp_path / "two", "--jobs", "2").wait() == 0
    assert contents(tmp_path / "one") == contents(tmp_path / "two")


def test_a_corpus_with_nothing_to_learn_changes_no_order(tmp_path):
    flags = write_corpus(tmp_path, [("(S (A a))", "x", "0-0")])
    assert "too few" in run("preorder", "train", *flags, "--out", tmp_path / "m").stderr
    assert run("preorder", "apply", tmp_path / "m", stdin=ROWS[0][0]).stdout == "a sees the h\n"


def test_a_translation_model_is_refused(sample_model):
    assert (
        "a preordering model is needed" in run("preorder", "apply", sample_model, status=1).stderr
    )
