"""Rules that can be counted a few at a time. Of each source side, the latest sightings count."""

from dataclasses import dataclass

import numpy as np

from treemt.core.storage.arrays import Array, Ragged, combine, group, join_rows, ranges, take_rows

DEPTH, DECAY = 12, 0.75  # sightings that are kept; the weight of each beside the next


@dataclass(frozen=True)
class Sightings:
    keys: Array  # of the source side
    sides: Ragged  # empty where the source side occurred without a rule
    origin: Array  # the place of its correction among all

    def settled(self) -> "Sightings":
        """Sorted by key, and then as they were."""
        order = np.argsort(self.keys, kind="stable")
        keys = self.keys[order]
        has_later = np.append(keys[DEPTH:] == keys[:-DEPTH], np.zeros(min(DEPTH, len(keys)), bool))
        return take_rows(self, order[~has_later])


@dataclass(frozen=True)
class Offers:
    query: Array
    sides: Ragged
    share: Array  # of the weight of the key's sightings
    origin: Array  # of the latest
    seen: Array  # sightings of the key


class SightingTable:
    """Sorted runs, the oldest and longest first. Adding to n sightings costs log n on average."""

    def __init__(self, *runs: Sightings) -> None:
        nothing = Sightings(np.zeros(0, np.uint64), Ragged.of([], np.uint32), np.zeros(0, np.int32))
        self.runs = [*runs] or [nothing]

    def add(self, new: Sightings) -> None:
        while self.runs and len(self.runs[-1].keys) <= 4 * len(new.keys):
            new = join_rows([self.runs.pop(), new])
        self.runs.append(new.settled())

    def offers(self, keys: Array) -> Offers:
        """Each distinct side of each key."""
        parts = []
        for run in self.runs:
            start, stop = (np.searchsorted(run.keys, keys, side) for side in ("left", "right"))
            query = np.repeat(np.arange(len(keys)), stop - start)
            some = take_rows(run, ranges(start, stop - start))
            parts.append(Sightings(query, some.sides, some.origin))
        found = join_rows(parts).settled()
        found = take_rows(found, np.arange(len(found.keys))[::-1])
        firsts, owner = group(found.keys)
        weight = DECAY ** (np.arange(len(owner)) - firsts[owner])
        rows, rule = group(combine(found.keys, found.sides.keys()))
        share = np.bincount(rule, weight) / np.bincount(owner, weight)[owner[rows]]
        kept = found.sides.lengths[rows] > 0
        rows = rows[kept]
        return Offers(
            found.keys[rows],
            found.sides.take(rows),
            share[kept],
            found.origin[rows],
            np.bincount(owner)[owner[rows]],
        )
