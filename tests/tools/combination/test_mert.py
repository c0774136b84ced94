from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from treemt.tools.combination.mert import line_search, mert
from treemt.training.tuning.bleu import bleu
from treemt.training.tuning.risk import Lists


def statistics_of(matches):
    """Of translations with ten n-grams of each order, of which so many match."""
    return np.column_stack([*[matches] * 4, np.full((len(matches), 5), 10.0)])


@given(st.integers(0, 10**6), st.booleans())
def test_no_step_is_better_than_that_of_the_line_search(seed, has_ties):
    random = np.random.default_rng(seed)
    scores, slopes = random.integers(-3, 4, (2, 15)) + random.random((2, 15)) * [
        [1],
        [not has_ties],
    ]
    lists = Lists(np.arange(0, 16, 5), np.zeros((15, 0)), statistics_of(random.integers(1, 11, 15)))

    def merit(step):
        best = (scores + step * slopes).reshape(3, 5).argmax(axis=1) + lists.offsets[:-1]
        return bleu(lists.statistics[best].sum(axis=0))

    pairs = [(a, b) for a, b in combinations(range(15), 2) if slopes[a] != slopes[b]]
    corners = [(scores[a] - scores[b]) / (slopes[b] - slopes[a]) for a, b in pairs]
    best = max(merit(corner + side) for corner in corners for side in (-1e-7, 1e-7))
    step = line_search(lists, scores, slopes)
    assert merit(step) == pytest.approx(best)
    assert step == 0 or merit(0) < best


def test_pooled_lists_lead_from_the_worst_translations_to_the_best():
    """Of a sentence's ten translations, the decoder shows three. The first feature is quality."""
    matches = np.tile(np.arange(1, 11), 4)
    features = np.column_stack([matches, np.random.default_rng(0).normal(size=40)])

    def decode(weights):
        rows = (
            np.argsort(-(features @ weights).reshape(4, 10))[:, :3] + np.arange(0, 40, 10)[:, None]
        )
        rows = rows.ravel()
        return Lists(np.arange(0, 13, 3), features[rows], statistics_of(matches[rows]))

    assert bleu(decode(mert(decode, np.array([-1.0, 0.5]))).best_statistics) == pytest.approx(100)
