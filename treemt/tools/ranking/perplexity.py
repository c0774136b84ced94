"""Which model predicts held-out comparisons best, after how many (the paper's sections 4 and 8)."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from treemt.core.runtime.errors import TreemtError
from treemt.core.runtime.progress import progress
from treemt.core.storage.arrays import Array
from treemt.tools.ranking.gibbs import CHAINS, Chain, chain_named, posterior
from treemt.tools.ranking.models import MODELS, Fit, model_named
from treemt.tools.ranking.tally import Tally

SIZES, TRIALS, TESTED = (100, 200, 400, 800, 1600, 3200), 5, 2000
Curves = dict[str, dict[int, float]]  # by model, and by the comparisons learned from
Learner = Callable[[Tally], Fit]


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


def learners(gibbs: bool = False, radius: float | None = None, seed: int = 0) -> dict[str, Learner]:
    """Every model by its name. With `gibbs`, the item-response models are sampled."""

    def counted(model: Callable[[Array], Fit]) -> Learner:
        return lambda tally: model(tally.counts())

    def sampled(chain: Chain) -> Learner:
        return lambda tally: posterior(chain, tally, seed).mean

    found = {name: counted(model_named(name, radius)) for name in MODELS}
    if gibbs:
        found |= {name: sampled(chain_named(name, radius)) for name in CHAINS}
    return found


def perplexities(
    tally: Tally,
    seed: int,
    models: Mapping[str, Learner] | None = None,
    training: Tally | None = None,
    sizes: Sequence[int] = SIZES,
) -> Curves:
    """Each model's held-out perplexity at each training size, averaged over TRIALS samples.

    They are drawn from `training`, or else from what is not held out.
    """
    is_tested, random = held_out(tally, seed), np.random.default_rng(seed)
    if training is None:
        training = tally.take(~is_tested)
    else:
        systems = sorted({*tally.systems, *training.systems})
        tally, training = tally.among(systems), training.among(systems)
    if not (count := len(training.cell)):
        raise TreemtError("There are too few comparisons to hold some out.")
    curves: Curves = {}
    for size in progress(sizes, "perplexity", "sizes"):
        samples = [training.take(random.permutation(count)[:size]) for _ in range(TRIALS)]
        for name, model in (models or learners()).items():
            chances = np.array([model(x).chances.ravel()[tally.cell[is_tested]] for x in samples])
            each = np.exp(-np.log(chances).mean(axis=1))
            curves.setdefault(name, {})[size] = round(float(each.mean()), 4)
    return curves
