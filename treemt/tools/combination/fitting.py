"""Tunes the weights of a system combination: with the optimiser that tunes a model's, or MERT."""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Protocol

import numpy as np

from treemt.core.runtime.parallel import chunks
from treemt.core.runtime.progress import progress
from treemt.core.storage.arrays import Array, offsets_of
from treemt.tools.combination.mert import mert
from treemt.training.tuning.judge import Candidates, Judge, Texts
from treemt.training.tuning.objective import Objective
from treemt.training.tuning.risk import Ascent, Lists
from treemt.training.tuning.trials import FIRST_RATE, LAST_RATE, TOGETHER

TUNERS = RISK, MERT = "risk", "mert"
PASSES, NBEST = 6, 50
# Letters count less than for a model: here longer output mostly says things twice.
OBJECTIVE = Objective(of_letters=0.5)


class Batch(Protocol):
    def candidates(self, weights: Array, nbest: int) -> Candidates: ...


def fit(
    batches: Sequence[Batch],
    references: Sequence[Texts],
    start: Array,
    threads: Executor,
    tuner: str = RISK,
) -> Array:
    """The tuned weights, from `start`. For RISK, their mean over the second half of the steps."""
    judge = Judge([some for batch in references for some in batch])
    firsts, ascent = offsets_of([*map(len, references)]), Ascent(start, start, objective=OBJECTIVE)

    def lists(weights: Array, batch: int) -> Lists:
        return judge.lists(batches[batch].candidates(weights, NBEST), firsts[batch])

    def decode(weights: Array) -> Lists:
        return Lists.join([*threads.map(partial(lists, weights), range(len(batches)))])

    if tuner == MERT:
        return mert(decode, start)
    random, path = np.random.default_rng(0), []
    for done in progress(range(PASSES), "tune", "iterations"):
        for some in chunks(random.permutation(len(batches)).tolist(), TOGETHER):
            for found in threads.map(partial(lists, ascent.weights), some):
                ascent.step(found, FIRST_RATE + (LAST_RATE - FIRST_RATE) * done / PASSES)
                path.append(ascent.weights)
    return np.array(path[len(path) // 2 :]).mean(axis=0).round(4)
