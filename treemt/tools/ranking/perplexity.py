"""Which model predicts held-out comparisons best, after how many (the paper's sections 4 and 8)."""

import numpy as np

from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.arrays import Array
from treemt.tools.ranking.models import MODELS
from treemt.tools.ranking.tally import Tally

SIZES, TRIALS, TESTED = (100, 200, 400, 800, 1600, 3200), 5, 2000
Curves = dict[str, dict[int, float]]  # by model, and by the comparisons learned from


def held_out(tally: Tally, seed: int) -> Array:
    """A mask of the test comparisons: those of the least judged segments, the fairest sample.

    If that leaves little to train on, as when all segments were judged equally often, it takes just
    enough of them, about half at most.
    """
    sizes, wanted = np.bincount(tally.unit), min(TESTED, len(tally.unit) // 2)
    order = np.lexsort((np.random.default_rng(seed).random(len(sizes)), sizes))
    taken = order[: 1 + np.searchsorted(sizes[order].cumsum(), wanted)]
    is_tested = sizes[tally.unit] <= sizes[taken[-1]]
    return is_tested if (~is_tested).sum() >= wanted / 2 else np.isin(tally.unit, taken)


def perplexities(tally: Tally, seed: int) -> Curves:
    """Each model's held-out perplexity at each training size, averaged over TRIALS samples."""
    is_tested, random = held_out(tally, seed), np.random.default_rng(seed)
    if not len(rest := np.flatnonzero(~is_tested)):
        raise TreemtError("There are too few comparisons to hold some out.")
    curves: Curves = {name: {} for name in MODELS}
    for size in SIZES:
        samples = [tally.take(random.permutation(rest)[:size]).counts() for _ in range(TRIALS)]
        for name, model in MODELS.items():
            chances = np.array([model(x).chances.ravel()[tally.cell[is_tested]] for x in samples])
            curves[name][size] = round(float(np.exp(-np.log(chances).mean(axis=1)).mean()), 4)
    return curves
