"""The language model of a text that lies on disk, counted a part at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from treemt.components.lm import estimate
from treemt.components.lm.estimate import Counted, Scored, Smoothing
from treemt.components.lm.model import MARKERS, LanguageModel
from treemt.core.storage.arrays import Array, Ragged, from_arrays, to_arrays
from treemt.core.storage.tasks import Arrays, Step, TaskCache

PART_WORDS = 1_500_000


@dataclass(frozen=True)
class Text:
    """A text stored in the results of tasks."""

    sections: Sequence[tuple[Step, int]]  # the tasks whose arrays hold sentences under `prefix`
    prefix: str
    ids: Array  # maps their word ids to indices into `words`
    words: Sequence[str]

    def sentences(self) -> Iterator[Ragged]:
        return (from_arrays(Ragged, step[task], self.prefix) for step, task in self.sections)

    def tokens(self) -> Iterator[Array]:
        for text in self.sentences():
            yield estimate.marked(Ragged(text.offsets, self.ids[text.values]))


def estimate_in_parts(
    tasks: TaskCache, name: str, text: Text, order: int, limit: int, warn: bool
) -> LanguageModel:
    """Estimates a Kneser-Ney model with at most `limit` n-grams above the unigrams."""
    size = len(text.words) + len(MARKERS)
    frequency = np.zeros(size, np.int64)
    for tokens in text.tokens():
        frequency += np.bincount(tokens, minlength=size)
    part = np.unique((np.cumsum(frequency) - frequency) // PART_WORDS, return_inverse=True)[1]
    parts = range(part.max() + 1)
    counted = tasks.run(f"{name}-counts", partial(_count, text, part, order), parts)

    def smooth() -> Arrays:
        orders = (_orders(arrays, order) for arrays in counted)
        return to_arrays(estimate.smoothing_of(orders, frequency, order, limit, warn))

    shared = tasks.keep(f"{name}-smoothing", smooth)
    scored = tasks.run(f"{name}-scores", partial(_score, counted, shared, order), parts)
    counted.discard()
    orders = (list(scored.records(Scored, f"{n}.")) for n in range(order - 1))
    return estimate.assemble(text.words, shared.record(Smoothing), orders)


def _count(text: Text, part: Array, order: int, index: int) -> Arrays:
    return _stored(estimate.count_ngrams(text.tokens(), part == index, order))


def _score(counted: Step, shared: Step, order: int, index: int) -> Arrays:
    orders = _orders(counted[index], order)
    return _stored(list(estimate.score_ngrams(orders, shared.record(Smoothing))))


def _stored(orders: Sequence[object]) -> Arrays:
    return {k: v for n, grams in enumerate(orders) for k, v in to_arrays(grams, f"{n}.").items()}


def _orders(arrays: Arrays, order: int) -> list[Counted]:
    return [from_arrays(Counted, arrays, f"{n}.") for n in range(order - 1)]
