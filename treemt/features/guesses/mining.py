"""Finds the transliterations among pairs of linked words (Sajjad, Fraser and Schmid, 2012).

A pair is either a row of units, each some letters and their spelling in the other language, or two
unrelated words. Expectation maximisation learns the units, and which pairs are of the first kind.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

from treemt.core.storage.arrays import Array, Ragged, combine, group, offsets_of, owners, ranges

ROUNDS, DISCOUNT = 10, 1.0  # a unit that just one pair needs gets nothing
SMOOTHING = 10
NEGLIGIBLE = 1e-5  # of a pair's probability
Unit = tuple[str, str]


@dataclass(frozen=True)
class _Lattices:
    """A state is so many letters of each word of a pair. Each arc takes a source letter."""

    states: Array  # where each pair's start
    pair: Array
    start: Array
    stop: Array
    unit: Array
    depth: Array  # source letters before the arc; sorted

    def take(self, rows: Array) -> "_Lattices":
        columns = self.pair, self.start, self.stop, self.unit, self.depth
        return _Lattices(self.states, *(column[rows] for column in columns))

    def sums(self, chances: Array, backward: bool = False, add: np.ufunc = np.add) -> Array:
        """The forward probability of each state, or the backward one. `chances` has each unit's."""
        sums, bounds = np.zeros(self.states[-1]), offsets_of(np.bincount(self.depth))
        sums[self.states[1:] - 1 if backward else self.states[:-1]] = 1
        before, after = (self.stop, self.start) if backward else (self.start, self.stop)
        for rows in [*map(slice, bounds, bounds[1:])][:: -1 if backward else 1]:
            add.at(sums, after[rows], sums[before[rows]] * chances[self.unit[rows]])
        return sums


def mine(pairs: Sequence[Unit]) -> list[list[Unit]]:
    """The pairs that are transliterations, each cut into its units."""
    sides = [_letters([pair[side] for pair in pairs]) for side in (0, 1)]
    lattices = _lattices(*sides)
    unrelated = _unrelated(sides[0]) * _unrelated(sides[1])
    counts, share = np.bincount(lattices.unit).astype(float), 0.5
    ends = lattices.states[1:] - 1
    for done in range(ROUNDS):
        discount = DISCOUNT if done > 0 else 0
        chances = np.maximum(counts - discount, 1e-3) / max(counts.sum(), 1)
        ahead, behind = lattices.sums(chances), lattices.sums(chances, backward=True)
        # At first no pair is likely under the units, so all are taken for transliterations.
        as_unrelated = unrelated * (1 - share) / share if done > 1 else 0
        total = ahead[ends] + as_unrelated + 1e-300
        used = ahead[lattices.start] * chances[lattices.unit] * behind[lattices.stop]
        used /= total[lattices.pair]
        counts, found = np.bincount(lattices.unit, used, len(chances)), ahead[ends] / total
        share = float(np.clip(found.mean(), 0.01, 0.5))
        if done > 1:
            lattices = lattices.take(np.flatnonzero(used > NEGLIGIBLE))
    best = lattices.sums(chances, add=np.maximum)
    wins = best[lattices.start] * chances[lattices.unit] == best[lattices.stop]
    before = np.zeros(len(best), np.int64)
    before[lattices.stop[wins]] = lattices.start[wins]
    rows = np.flatnonzero((found > 0.5) & (best[ends] > 0)).tolist()
    return [_units(pairs[row], before, int(lattices.states[row]), int(ends[row])) for row in rows]


def _letters(words: Sequence[str]) -> Ragged:
    codes = np.frombuffer("".join(words).encode("utf-32-le"), np.uint32)
    return Ragged(offsets_of(list(map(len, words))), codes)


def _unrelated(words: Ragged) -> Array:
    """The probability of each word under a bigram model of letters. Under a unigram model, units of
    several letters would win just by knowing their own language."""
    before = np.roll(words.values, 1)
    before[words.offsets[:-1]] = 0
    letter, context, both = (
        np.bincount(kinds := group(keys)[1])[kinds] - 1
        for keys in (words.values, before, combine(before, words.values))
    )
    chances = (both + SMOOTHING * (letter + 1) / len(letter)) / (context + SMOOTHING)
    return np.exp(words.sums(np.log(chances)))


def _lattices(source: Ragged, target: Ragged) -> _Lattices:
    """The lattices of all the ways to cut each pair into units. A unit has one letter on some side,
    and the side with more letters gets longer units."""
    ratio = len(source.values) / len(target.values)
    shapes = [(a, 1) for a in range(2, min(ceil(1.8 * ratio), 5) + 1)]
    shapes += [(1, b) for b in range(min(ceil(1.8 / ratio), 5) + 1)]
    width = target.lengths + 1
    states = offsets_of((source.lengths + 1) * width)
    pair = owners(states)
    i, j = np.divmod(np.arange(states[-1]) - states[pair], width[pair])
    columns = []
    for a, b in shapes:
        at = np.flatnonzero((i + a <= source.lengths[pair]) & (j + b <= target.lengths[pair]))
        keys = []
        for side, first, size in (source, i, a), (target, j, b):
            letters = ranges(side.offsets[pair[at]] + first[at], sizes := np.full(len(at), size))
            keys.append(Ragged(offsets_of(sizes), side.values[letters]).keys())
        columns.append(
            (at.astype(np.int32), (at + a * width[pair[at]] + b).astype(np.int32), combine(*keys))
        )
    start, stop, key = map(np.concatenate, zip(*columns, strict=True))
    lattices = _Lattices(states, pair[start], start, stop, group(key)[1], i.astype(np.uint8)[start])
    return lattices.take(np.argsort(lattices.depth, kind="stable"))


def _units(pair: Unit, before: Array, first: int, state: int) -> list[Unit]:
    units, width = [], len(pair[1]) + 1
    while state != first:
        (i, j), (k, m) = divmod(before[state] - first, width), divmod(state - first, width)
        units.append((pair[0][i:k], pair[1][j:m]))
        state = int(before[state])
    return units[::-1]
