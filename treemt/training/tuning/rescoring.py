"""The weights of rescoring, on lists that stay the same since the search's weights are settled."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from treemt.core.storage.arrays import Array, owners
from treemt.training.tuning.objective import Objective
from treemt.training.tuning.risk import Ascent, Lists

PASSES, RATE = 8, 0.05


def fit_rescoring(batches: Sequence[Lists], start: Array, seed: int, objective: Objective) -> Array:
    """Tunes the weights of rescoring. The first is that of the search's score, and stays 1."""
    ascent = Ascent(start, start, np.arange(len(start)) == 0, objective)
    random, path = np.random.default_rng(seed), []
    for done in range(PASSES):
        for batch in random.permutation(len(batches)):
            ascent.step(reordered(batches[batch], ascent.weights), RATE * (1 - done / PASSES))
            path.append(ascent.weights)
    weights = np.mean(path[len(path) // 2 :], axis=0)
    return np.round(weights / weights[0], 4)


def reordered(lists: Lists, weights: Array) -> Lists:
    """The n-best lists, each sorted by its scores under `weights`."""
    order = np.lexsort((-lists.features @ weights, owners(lists.offsets)))
    return replace(lists, features=lists.features[order], statistics=lists.statistics[order])
