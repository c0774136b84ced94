"""A rule table that grows incrementally. Only a source side's latest occurrences count."""

from dataclasses import dataclass

import numpy as np

from treemt.core.storage.arrays import Array, Ragged, combine, group, join_rows, ranges, take_rows

DEPTH = 12  # occurrences that are kept of each source side
DECAY = 0.75  # the weight of an occurrence, relative to the next later one


@dataclass(frozen=True)
class RuleOccurrences:
    """Occurrences of source sides, each with the target side that it had."""

    keys: Array  # of the source side
    sides: Ragged  # empty where the source side occurred without a rule
    origin: Array  # the index of its correction

    def settled(self) -> "RuleOccurrences":
        """The last DEPTH occurrences of each key, sorted stably by key."""
        order = np.argsort(self.keys, kind="stable")
        keys = self.keys[order]
        has_later = np.append(keys[DEPTH:] == keys[:-DEPTH], np.zeros(min(DEPTH, len(keys)), bool))
        return take_rows(self, order[~has_later])


@dataclass(frozen=True)
class Offers:
    """The target sides found for some keys, a row for each."""

    query: Array  # the index of the key that was looked up
    sides: Ragged
    share: Array  # its share of the decayed weight of the key's occurrences
    origin: Array  # the correction of its latest occurrence
    seen: Array  # the number of the key's occurrences


class IncrementalRuleTable:
    """Occurrences in sorted runs, oldest and longest first. Adding one costs log n on average."""

    def __init__(self, *runs: RuleOccurrences) -> None:
        nothing = RuleOccurrences(
            np.zeros(0, np.uint64), Ragged.of([], np.uint32), np.zeros(0, np.int32)
        )
        self.runs = [*runs] or [nothing]

    def add(self, new: RuleOccurrences) -> None:
        while self.runs and len(self.runs[-1].keys) <= 4 * len(new.keys):
            new = join_rows([self.runs.pop(), new])
        self.runs.append(new.settled())

    def offers(self, keys: Array) -> Offers:
        """Looks up `keys`, and returns each one's distinct target sides."""
        parts = []
        for run in self.runs:
            start, stop = (np.searchsorted(run.keys, keys, side) for side in ("left", "right"))
            query = np.repeat(np.arange(len(keys)), stop - start)
            some = take_rows(run, ranges(start, stop - start))
            parts.append(RuleOccurrences(query, some.sides, some.origin))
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
