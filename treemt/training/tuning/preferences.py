"""Learns the preferences for target words, and tries them on sentences that they have not seen."""

from functools import partial
from itertools import chain

import numpy as np

from treemt.core.storage.arrays import Array
from treemt.features.preferences import PREFERRED, Preferences
from treemt.training.tuning.judge import Texts
from treemt.training.tuning.trials import Trials, candidates_of
from treemt.translation.forests import SearchSpace

LEAST_SENTENCES = 200


def cross_validated(
    trials: Trials, references: Texts, weights: dict[str, float]
) -> tuple[Preferences, Array, Array]:
    """The preferences of the whole tuning set. Then its statistics without any, and with those of
    each half given to the other. The forests keep those values.

    The halves are not interleaved, since neighbouring sentences share their topic."""
    half = len(trials.batches) // 2
    outputs, before = _best(trials, weights)
    first = int(trials.firsts[half])
    of_other = [
        Preferences.of(outputs[rows], references[rows])
        for rows in (slice(first, None), slice(first))
    ]

    def with_values(batch: int, space: SearchSpace) -> None:
        forest = space.decoder.forest
        forest.edges.set_values(of_other[batch >= half].score(forest, space.batch))

    trials.spaces.adjust(with_values)
    return Preferences.of(outputs, references), before, _best(trials, weights | {PREFERRED: 1.0})[1]


def _best(trials: Trials, weights: dict[str, float]) -> tuple[list[list[str]], Array]:
    """The best translation of each sentence, and their summed statistics."""
    found = trials.threads.map(partial(_of_batch, trials, weights), range(len(trials.batches)))
    parts = [*chain(*found)]
    return [text for texts, _ in parts for text in texts], np.sum([x for _, x in parts], axis=0)


def _of_batch(
    trials: Trials, weights: dict[str, float], batch: int
) -> list[tuple[list[list[str]], Array]]:
    found = []
    for space, results, first in trials.searched(batch, weights, trials.settings, 1):
        best = candidates_of(space, results, np.zeros((len(results.scores), 0)))
        texts = [*map(best.spell, range(len(results.scores)))]
        found.append((texts, trials.judge.lists(best, first).best_statistics))
    return found
