"""Comparisons as columns of numbers, and their counts."""

from dataclasses import dataclass, replace

import numpy as np

from treemt.core.storage.arrays import Array
from treemt.data.formats.judgements import Judgements
from treemt.tools.ranking.models import NEGATED

FEWEST_SEGMENTS = 20  # below which the rows of the file are taken to be independent


@dataclass(frozen=True)
class Tally:
    """Comparisons as columns, with a row for each."""

    systems: list[str]  # that were compared
    judges: list[str]
    cell: Array  # in the flattened counts
    judge: Array
    unit: Array  # what the bootstrap resamples: a segment, or else a row of the file

    @staticmethod
    def of(judgements: Judgements) -> "Tally":
        first, second, preference, segment, judge, line = zip(*judgements.comparisons, strict=True)
        systems, both = np.unique(np.array([first, second], object), return_inverse=True)
        judges, who = np.unique(np.array(judge, object), return_inverse=True)
        keys = [name or f"\n{number}" for name, number in zip(segment, line, strict=True)]
        units = np.array(keys, object) if len(set(keys)) >= FEWEST_SEGMENTS else np.array(line)
        shape = len(systems), len(systems), 3
        cell = np.ravel_multi_index((*both.reshape(2, -1), preference), shape)
        return Tally([*systems], [*judges], cell, who, np.unique(units, return_inverse=True)[1])

    def take(self, rows: Array) -> "Tally":
        return replace(self, cell=self.cell[rows], judge=self.judge[rows], unit=self.unit[rows])

    def among(self, systems: list[str]) -> "Tally":
        """The same comparisons, numbered for `systems`, which include its own."""
        number, size = np.array([*map(systems.index, self.systems)]), len(self.systems)
        first, second, preference = np.unravel_index(self.cell, (size, size, 3))
        shape = len(systems), len(systems), 3
        cell = np.ravel_multi_index((number[first], number[second], preference), shape)
        return replace(self, systems=systems, cell=cell)

    def counts(self, weights: Array | None = None) -> Array:
        """The (weighted) counts as [system, opponent, preference], each comparison both ways."""
        size = len(self.systems)
        return mirrored(np.bincount(self.cell, weights, 3 * size**2).reshape(size, size, 3))


def mirrored(counts: Array) -> Array:
    """The counts with each comparison added again from the other system's point of view."""
    return counts + counts.transpose(1, 0, 2)[..., NEGATED]
