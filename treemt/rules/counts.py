"""The distinct rules of a corpus, and how often each occurs."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from treemt.rules.extraction import LabeledCorpus
from treemt.rules.fragments import Fragments, rule_fragments
from treemt.settings.config import ExtractSettings
from treemt.storage.arrays import Array, group

BLOCK_NODES = 50_000


@dataclass(frozen=True)
class Tally:
    rules: Fragments  # an occurrence of each: the first of those with the highest merit
    keys: Array
    counts: Array
    merits: Array

    @staticmethod
    def of(
        rules: Fragments, keys: Array, counts: Array | None = None, merits: Array | None = None
    ) -> "Tally":
        chosen, rule = group(keys)
        if merits is None:
            merits = np.zeros(len(keys), np.float32)
        elif merits.any():
            best = merits[chosen]
            np.maximum.at(best, rule, merits)
            rows = np.flatnonzero(merits == best[rule])
            rows = rows[group(rule[rows])[0]]
            chosen[rule[rows]] = rows
        return Tally(rules.take(chosen), keys[chosen], np.bincount(rule, counts), merits[chosen])

    @staticmethod
    def join(parts: Sequence["Tally"]) -> "Tally":
        columns = zip(*((part.keys, part.counts, part.merits) for part in parts), strict=True)
        return Tally.of(Fragments.join([p.rules for p in parts]), *map(np.concatenate, columns))


def total(tallies: Iterable[Tally]) -> Tally:
    """Joins them whenever those waiting outgrow the total, so memory follows the distinct rules."""
    parts, waiting = [], 0
    for tally in tallies:
        parts.append(tally)
        waiting += len(tally.keys)
        if waiting > max(len(parts[0].keys), 1_000_000):
            parts, waiting = [Tally.join(parts)], 0
    return Tally.join(parts)


def rule_blocks(
    labeled: LabeledCorpus, limits: ExtractSettings, nodes: range | None = None
) -> Iterator[tuple[Fragments, Array]]:
    """`rule_fragments` a block of nodes at a time, which keeps the work in the cache."""
    trees = labeled.corpus.trees
    nodes = range(len(trees.parent)) if nodes is None else nodes
    for start in range(nodes.start, nodes.stop, BLOCK_NODES):
        block = np.arange(start, min(start + BLOCK_NODES, nodes.stop))
        yield rule_fragments(trees, labeled.frontier, limits, block)
