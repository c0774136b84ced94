"""The network of `learning/network.py`, put to a choice of two: keep, or swap."""

from functools import partial

import numpy as np

from treemt.learning.network import Choices, Lessons, Network, Shape, fit_network
from treemt.learning.questions import Columns
from treemt.preordering.features import swap_inputs
from treemt.storage.arrays import Array, Ragged
from treemt.syntax.view import View

PASSES, MAX_LESSONS, BATCH = 10, 10_000_000, 20_000
_ANSWERS = ("keep", "swap")


def train_swap_network(view: View, left: Array, right: Array, savings: Array, seed: int) -> Network:
    size = min(PASSES * len(savings), MAX_LESSONS)
    random = np.random.default_rng(seed)
    rows = random.permutation(draw(np.sqrt(np.minimum(np.abs(savings), 6)), size))
    shape = Shape.of(swap_inputs(view, left[:0], right[:0]), len(view.form))
    evenly = Choices(np.array([0, 2]), np.arange(3) * MAX_LESSONS, _answers(1))

    def lessons(start: int) -> Lessons:
        some = np.sort(rows[start : start + BATCH])  # gathering is faster in order
        features = shape.features(swap_inputs(view, left[some], right[some]), len(some))
        truth = (savings[some] > 0).astype(np.int32)
        found = Lessons(evenly, features, np.zeros_like(truth), truth)
        return found.take(random.permutation(len(some)))

    return fit_network(shape, [partial(lessons, i) for i in range(0, size, BATCH)], _ANSWERS, seed)


def swap_log_odds(network: Network, inputs: Columns, count: int) -> Array:
    scores = network.score(inputs, 2 * np.arange(count + 1), _answers(count))
    return scores[1::2] - scores[::2]


def draw(weights: Array, count: int) -> Array:
    """Rows in proportion to their weights, by even steps along the running sum."""
    steps = np.linspace(0, weights.sum(), count, endpoint=False)
    return np.searchsorted(np.cumsum(weights), steps, "right")


def _answers(count: int) -> Ragged:
    return Ragged(np.arange(2 * count + 1), np.tile(np.arange(2, dtype=np.uint32), count))
