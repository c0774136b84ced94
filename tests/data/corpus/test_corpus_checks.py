import json
import random
import re

import numpy as np
import pytest
from helpers import contents, corpus_flags, run, write_corpus
from hypothesis import given
from hypothesis import strategies as st

from treemt.data.corpus.suspicions import find_slip

GOOD = ("(S (A a) (B b) (C c))", "x y", "0-0 1-1")


def made_up(count, lengths=(3, 15)):
    """Word for word, with the first word moved to the end."""
    chance, rows = random.Random(1), []
    for _ in range(count):
        words = [chance.randrange(12) for _ in range(chance.randint(*lengths))]
        tree = f"(S {' '.join(f'(W s{word})' for word in words)})"
        links = " ".join(f"{i}-{(i - 1) % len(words)}" for i in range(len(words)))
        rows.append([tree, " ".join(f"t{word}" for word in words[1:] + words[:1]), links])
    return rows


def check(flags, status=1):
    return json.loads(run("check", *flags, "--json", status=status).stdout)


def test_all_problems_are_reported_by_kind_with_statistics(tmp_path):
    rows = [GOOD] * 20 + [("(())", "x", "0-0"), (GOOD[0], "", ""), ("(S (A a", "x", "0-0")]
    flags = write_corpus(tmp_path, rows + [(*GOOD[:2], "0-0 9-9")] * 4 + [GOOD])
    found = check(flags)
    counts = {
        problem["kind"]: (problem["count"], problem["error"]) for problem in found["problems"]
    }
    assert counts == {
        "failed parse": (1, False),
        "empty side": (1, False),
        "truncated tree": (1, True),
        "link out of range": (4, True),
    }
    assert re.findall(r"align:(\d+)", run("check", *flags, status=1).stdout) == ["24", "25", "26"]
    assert (found["pairs"], found["usable"], found["failed_parses"]) == (28, 21, 1)
    assert [found[side]["unaligned"] for side in ("source", "target")] == pytest.approx([1 / 3, 0])
    assert [found[side]["mean_length"] for side in ("source", "target")] == [3, 2]


def test_skipping_counts_and_equals_leaving_the_pairs_out(tmp_path):
    rows = made_up(30)
    run("extract", *write_corpus(tmp_path, rows), "--out", tmp_path / "clean")
    flags = write_corpus(
        tmp_path, [*rows[:7], ("(S (A a", "x", "0-0"), ("", "x", "0-0"), *rows[7:]]
    )
    error = run("extract", *flags, "--out", tmp_path / "x", status=1).stderr
    assert "train.en.tree:8" in error and "--skip-invalid" in error
    warnings = run("extract", *flags, "--skip-invalid", "--out", tmp_path / "x").stderr
    assert all(f"skipped 1 of the pairs: {kind}" in warnings for kind in ("truncated", "failed"))
    assert contents(tmp_path / "x") == contents(tmp_path / "clean")


@pytest.mark.parametrize(
    ("change", "lengths", "extra_word", "remedy"),
    [
        (lambda m: f"{int(m[1]) + 1}-{int(m[2]) + 1}", (3, 9), "", ["--index-base", "1"]),
        (lambda m: f"{m[2]}-{m[1]}", (3, 9), "", ["--reverse-links"]),  # all stay in range
        (lambda m: f"{int(m[2]) + 1}-{m[1]}", (3, 9), "the ", ["--reverse-links"]),
    ],
)
def test_links_read_the_wrong_way_are_never_skipped_over(
    tmp_path, change, lengths, extra_word, remedy
):
    rows = [
        (a, extra_word + b, re.sub(r"(\d+)-(\d+)", change, c)) for a, b, c in made_up(300, lengths)
    ]
    flags = write_corpus(tmp_path, rows)
    assert " ".join(remedy) in check(flags)["faults"][0]["message"]
    for lenience in [], ["--skip-invalid"]:
        error = run("extract", *flags, *lenience, "--out", tmp_path / "x", status=1).stderr
        assert " ".join(remedy) in error and not (tmp_path / "x").exists()
    assert check([*flags, *remedy], status=0)["ok"]


@pytest.mark.parametrize(
    ("column", "name"), [(0, "train.en.tree"), (1, "train.de"), (2, "train.align")]
)
def test_the_file_that_slips_is_named_with_the_place(tmp_path, column, name):
    rows = made_up(600)
    for here, following in zip(rows[200:450], rows[201:], strict=False):
        here[column] = following[column]
    flags = write_corpus(tmp_path, rows)
    (fault,) = check(flags)["faults"]
    start, stop = map(int, re.search(r"sentence (\d+) to (\d+)", fault["message"]).groups())
    assert fault["message"].startswith(str(tmp_path / name)) and "1 earlier" in fault["message"]
    assert abs(start - 201) < 8 and abs(stop - 450) < 8
    assert "slipped" in run("extract", *flags, "--out", tmp_path / "x", status=1).stderr


def test_a_slip_that_the_aligner_saw_too_stops_extraction_unless_forced(tmp_path):
    rows = made_up(300)
    slipped = [(a[0], b[1], "0-0 1-1") for a, b in zip(rows, rows[1:], strict=False)]
    flags = [*write_corpus(tmp_path, slipped), "--out", tmp_path / "x"]
    assert "--force" in run("extract", *flags, status=1).stderr
    assert "warning: " in run("extract", *flags, "--force").stderr


@given(st.integers(0, 2**32), st.integers(2, 40), st.booleans())
def test_lengths_that_tell_nothing_raise_no_alarm(seed, longest, in_order):
    first, second = np.random.default_rng(seed).integers(1, longest, (2, 3000), endpoint=True)
    assert find_slip(np.sort(first) if in_order else first, second) is None


@pytest.mark.parametrize(("language", "pairs"), [("de", 29_000), ("ja", 48_000)])
def test_real_corpora_pass(corpora, language, pairs):
    flags = corpus_flags(corpora / f"en-{language}", language, annotations=False)
    assert check(flags, status=0)["usable"] == pairs
