"""Words that are guessed from their letters."""

from collections import Counter
from itertools import product
from random import Random

import numpy as np
import pytest
from helpers import records, run, write_corpus
from hypothesis import given
from hypothesis import strategies as st

from treemt.components.rules import spellings
from treemt.components.rules.spellings import Votes, WordLinks
from treemt.core.storage.arrays import Ragged


@given(st.lists(st.tuples(st.sets(st.integers(0, 5)), st.integers(0, 3)), min_size=1, max_size=9))
def test_a_run_votes_by_its_share_of_the_words_that_hold_it(words):
    runs = Ragged.of([sorted(some) for some, _ in words], np.uint64)
    ids, targets = np.arange(len(words)), np.array([target for _, target in words])
    votes = Votes.of(runs, WordLinks(ids, targets, np.ones(len(words))), ids)
    holders = Counter(key for some, _ in words for key in some)
    together = Counter((key, target) for some, target in words for key in some)
    cells = zip(votes.runs[votes.targets.owners], votes.targets.values, strict=True)
    assert dict(zip(cells, votes.weights.tolist(), strict=True)) == pytest.approx(
        {cell: n / (holders[cell[0]] + spellings.DOUBT) for cell, n in together.items()}, rel=1e-3
    )


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """Verbs with three of four prefixes each, and names, which are copied."""
    folder, chance, rows = tmp_path_factory.mktemp("spellings"), Random(0), []
    stems = ["".join(chance.choices("bdgklmnprstv", k=6)) for _ in range(60)] + ["somesha"]
    for stem, prefix in product(stems, ["ali", "wame", "tuta"]):
        name = "".join(chance.choices("aeioubdgk", k=7)).title()
        rows.append((f"(S (N {name}) (V {prefix}{stem}))", f"{name} {stem[::-1]}", "0-0 1-1"))
    run("extract", *write_corpus(folder, rows), "--force", "--out", folder / "x")
    run("train", folder / "x", "--out", folder / "model")
    return folder / "model"


def test_an_unknown_form_takes_its_stems_translation_and_says_so(model):
    tree = "(S (N Zawadi) (V nitasomesha))"
    (found,) = records(run("decode", model, "--format", "jsonl", "--derivation", stdin=tree))
    assert found["translation"] == "Zawadi ahsemos"
    assert [rule["origin"] for rule in found["derivation"]["rules"]][1:] == ["copied", "spelled"]
    assert found["links"] == [[0, 0], [1, 1]]
    assert "share its letters" in run("explain", model, stdin=tree).stdout


def test_a_word_like_no_other_is_copied_and_so_is_any_with_the_weight_0(model, tmp_path):
    assert run("decode", model, stdin="(S (N Zawadi) (V nitaxyz))").stdout == "Zawadi nitaxyz\n"
    (off := tmp_path / "off.toml").write_text("[weights]\nspelled = 0\n")
    found = run("decode", model, "--config", off, stdin="(S (N Zawadi) (V nitasomesha))")
    assert found.stdout == "Zawadi nitasomesha\n"
