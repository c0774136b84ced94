"""Features of a domain: how much likelier its mixture of the corpora makes each edge than their
plain sum does, in logarithms. Added to the feature of the same name, one gives the mixture's.

counts.arrays holds `CorpusCounts` of components/rules/mixture.py.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from treemt.components.rules.mixture import DIRECTIONS, CorpusCounts, mixed
from treemt.config import COUNTS
from treemt.core.storage.arrays import Array, combine, from_arrays, group, ranges, to_arrays
from treemt.core.storage.folder import Folder
from treemt.core.storage.vocabulary import Vocabulary
from treemt.decoding.forest import Forest
from treemt.features.context import Batch, Domain, TrainingData
from treemt.features.interface import FeatureFunction, Files

FLOOR = 1e-4  # of a word's probability
FILE = "counts.arrays"


@dataclass(frozen=True)
class DomainMixture(FeatureFunction):
    name = "domain_mixture"
    weights = {
        "domain_frequency": 0.3,
        "domain_reverse_frequency": 0.1,
        "domain_lexical": 0.1,
        "domain_reverse_lexical": 0.1,
        "domain_count": 0.1,  # the log-weight of the corpora that a rule comes from
    }

    counts: CorpusCounts

    @classmethod
    def train(cls, data: TrainingData) -> Self | None:
        return cls(data.corpus_counts) if data.corpus_counts else None

    def save(self) -> Files:
        return {FILE: to_arrays(self.counts)}

    @classmethod
    def load(cls, folder: Folder) -> Self | None:
        return cls(from_arrays(CorpusCounts, folder.arrays(FILE))) if FILE in folder.files else None

    def mixture_sizes(self, corpora: int) -> dict[str, int]:
        return dict.fromkeys(DIRECTIONS, corpora)

    def score(self, forest: Forest, batch: Batch) -> dict[str, Array]:
        domain = batch.model.domain
        return _log_ratios(forest, self.counts, domain, batch.model.target_words) if domain else {}


def _log_ratios(
    forest: Forest, counts: CorpusCounts, domain: Domain, known: Vocabulary
) -> dict[str, Array]:
    """For each `domain_` feature, its value at every edge."""
    mixture, method, features = domain.mixture, domain.method, {}
    edges, rows = forest.edges, np.flatnonzero(forest.edges.rule >= 0)

    def both_ways(n: int, both: Array, given: Array) -> tuple[Array, Array]:
        own = mixed(both, given, np.array(mixture[DIRECTIONS[n]]), method, bool(n % 2))
        return own, mixed(both, given, np.ones(len(both)), COUNTS, False)

    of_rules = counts.of_rules(edges.rule[rows])
    for n, seen in enumerate(of_rules):
        features[f"domain_{DIRECTIONS[n]}"] = edges.sums(
            rows, np.log(np.divide(*both_ways(n, *seen)))
        )
    weights, both = np.array(mixture[DIRECTIONS[0]]), of_rules[0][0]
    features["domain_count"] = edges.sums(
        rows, np.log(weights @ both / weights.max() / both.sum(axis=0))
    )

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
        features[f"domain_{DIRECTIONS[n]}"] = edges.sums(rows[words.owners], np.log(ratios))
    return features
