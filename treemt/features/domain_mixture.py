"""Features of a domain: how much likelier its mixture of the corpora makes each edge than their
plain sum does, in logarithms. Added to the feature of the same name, one gives the mixture's."""

from collections.abc import Mapping, Sequence

import numpy as np

from treemt.components.rules.mixture import DIRECTIONS, CorpusCounts, mixed
from treemt.config import COUNTS
from treemt.core.storage.arrays import Array, combine, group, ranges
from treemt.core.storage.vocabulary import Vocabulary
from treemt.decoding.forest import Forest

FLOOR = 1e-4  # of a word's probability


def add_mixture(
    forest: Forest,
    counts: CorpusCounts,
    mixture: Mapping[str, Sequence[float]],
    method: str,
    known: Vocabulary,
) -> None:
    edges, rows = forest.edges, np.flatnonzero(forest.edges.rule >= 0)

    def both_ways(n: int, both: Array, given: Array) -> tuple[Array, Array]:
        own = mixed(both, given, np.array(mixture[DIRECTIONS[n]]), method, bool(n % 2))
        return own, mixed(both, given, np.ones(len(both)), COUNTS, False)

    of_rules = counts.of_rules(edges.rule[rows])
    for n, seen in enumerate(of_rules):
        edges.set_sums(f"domain_{DIRECTIONS[n]}", rows, np.log(np.divide(*both_ways(n, *seen))))
    weights, both = np.array(mixture[DIRECTIONS[0]]), of_rules[0][0]
    edges.set_sums("domain_count", rows, np.log(weights @ both / weights.max() / both.sum(axis=0)))

    # Links within a rule are not kept, so all of the other side explains a word, as in IBM 1.
    own, written = forest.nodes.own_words(edges.fragments.take(rows)), edges.words.take(rows)
    sizes = written.lengths[own.owners]
    i, j = np.repeat(np.arange(len(sizes)), sizes), ranges(written.offsets[own.owners], sizes)
    source = forest.trees.symbols.keys[forest.trees.word[own.values]][i]
    target = known.keys[written.values][j]
    firsts, pair = group(combine(source, target))
    of_words = counts.of_words(source[firsts], target[firsts])
    for n, words, at in (2, written, j), (3, own, i):
        sums = (np.bincount(at, p[pair], len(words.values)) for p in both_ways(n, *of_words[n - 2]))
        ratios = np.divide(*(FLOOR + some for some in sums))
        edges.set_sums(f"domain_{DIRECTIONS[n]}", rows[words.owners], np.log(ratios))
