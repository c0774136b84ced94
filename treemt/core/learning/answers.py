"""The network of `network.py`, used as a classifier over a few fixed answers."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from treemt.core.learning.network import Choices, Examples, Network, Shape, fit_network
from treemt.core.learning.questions import Columns
from treemt.core.storage.arrays import Array, Ragged

BATCH, _COUNT = 20_000, 10_000_000


def fit_answers(
    inputs: Callable[[Array], Columns],
    truth: Array,
    rows: Array,
    answers: Sequence[str],
    words: int,
    seed: int,
) -> Network:
    """Trains a classifier in one pass over the examples `rows`, which may repeat.

    `inputs` gives the feature columns of some rows, and `truth` each row's index in `answers`.
    `words`, the number of words in the corpus, sets the size of the network.
    """
    random, size = np.random.default_rng(seed), len(answers)
    rows, shape = random.permutation(rows), Shape.of(inputs(rows[:0]), words)
    evenly = Choices(np.array([0, size]), np.arange(size + 1) * _COUNT, _sides(1, size))

    def examples(start: int) -> Examples:
        some = np.sort(rows[start : start + BATCH])  # gathering is faster in order
        features, right = shape.features(inputs(some), len(some)), truth[some].astype(np.int32)
        found = Examples(evenly, features, np.zeros_like(right), right)
        return found.take(random.permutation(len(some)))

    batches = [partial(examples, start) for start in range(0, len(rows), BATCH)]
    return fit_network(shape, batches, answers, seed)


def answer_scores(network: Network, inputs: Columns, count: int) -> Array:
    """Unnormalised log-probabilities, as [question, answer]."""
    size = len(network.words)
    return network.score(inputs, size * np.arange(count + 1), _sides(count, size)).reshape(-1, size)


def _sides(count: int, size: int) -> Ragged:
    return Ragged(np.arange(size * count + 1), np.tile(np.arange(size, dtype=np.uint32), count))
