"""The distinct rules of a corpus, and how often each occurs."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from treemt.components.rules.extraction import LabeledCorpus
from treemt.components.rules.fragments import Fragments, rule_fragments
from treemt.config import ExtractSettings
from treemt.core.storage.arrays import Array, group

BLOCK_NODES = 50_000


@dataclass(frozen=True)
class Tally:
    """Distinct rules with their counts. A merit decides which occurrence represents a rule."""

    rules: Fragments  # an occurrence of each: the first of those with the highest merit
    keys: Array
    counts: Array
    merits: Array

    @staticmethod
    def of(
        rules: Fragments, keys: Array, counts: Array | None = None, merits: Array | None = None
    ) -> "Tally":
        merits = np.zeros(len(keys), np.float32) if merits is None else merits
        chosen, rule = best_rows(keys, merits)
        return Tally(rules.take(chosen), keys[chosen], np.bincount(rule, counts), merits[chosen])

    @staticmethod
    def join(parts: Sequence["Tally"]) -> "Tally":
        columns = zip(*((part.keys, part.counts, part.merits) for part in parts), strict=True)
        return Tally.of(Fragments.join([p.rules for p in parts]), *map(np.concatenate, columns))


def best_rows(keys: Array, merits: Array) -> tuple[Array, Array]:
    """As `group`, but each group is represented by its first item with the highest merit."""
    chosen, groups = group(keys)
    if merits.any():
        best = merits[chosen]
        np.maximum.at(best, groups, merits)
        rows = np.flatnonzero(merits == best[groups])
        rows = rows[group(groups[rows])[0]]
        chosen[groups[rows]] = rows
    return chosen, groups


def total(tallies: Iterable[Tally]) -> Tally:
    """Adds tallies up. It merges as it goes, so memory grows only with the distinct rules."""
    parts, waiting = [], 0
    for tally in tallies:
        parts.append(tally)
        waiting += len(tally.keys)
        if waiting > max(len(parts[0].keys), 1_000_000):
            parts, waiting = [Tally.join(parts)], 0
    return Tally.join(parts)


def rule_blocks(
    labeled: LabeledCorpus, limits: ExtractSettings
) -> Iterator[tuple[Fragments, Array]]:
    """`rule_fragments` a block of nodes at a time, which keeps the work in the cache."""
    trees = labeled.corpus.trees
    for start in range(0, len(trees.parent), BLOCK_NODES):
        block = np.arange(start, min(start + BLOCK_NODES, len(trees.parent)))
        yield rule_fragments(trees, labeled.frontier, limits, block)
