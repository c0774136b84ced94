"""The counts of several corpora, and their mixture (Sennrich, 2012; Sennrich and others, 2013).

An array of counts has a row for each corpus.
"""

from dataclasses import dataclass

import numpy as np

from treemt.components.rules.lexicon import given_keys
from treemt.config import LINEAR
from treemt.core.storage.arrays import Array, Counts, combine, ranges
from treemt.core.storage.tally import TaggedTotals

DIRECTIONS = ("frequency", "reverse_frequency", "lexical", "reverse_lexical")
PULL = 2.0  # toward equal weights, in observations


@dataclass(frozen=True)
class CorpusCounts:
    rules: Counts  # rule after rule: its counts, its source side's, and its target side's
    words: TaggedTotals  # of `word_tally`

    def of_rules(self, rules: Array) -> list[tuple[Array, Array]]:
        """For each direction, the joint counts of `rules` and the counts of the given side."""
        width = 3 * len(self.words.counts)
        flat = self.rules[ranges(rules.astype(np.int64) * width, np.full(len(rules), width))]
        both, source, target = flat.reshape(-1, 3, width // 3).transpose(1, 2, 0)
        return [(both, source), (both, target)]

    def of_words(self, source: Array, target: Array) -> list[tuple[Array, Array]]:
        """As `of_rules`, for pairs of words given by their keys."""
        both = self.words(combine(source, target))
        return [(both, self.words(given_keys(x, side))) for side, x in enumerate((source, target))]


def packed_counts(both: Array, source: Array, target: Array) -> Counts:
    return Counts.of(np.array([both, source, target], np.int64).transpose(2, 0, 1).reshape(-1))


def mixed(both: Array, given: Array, weights: Array, method: str, is_reverse: bool) -> Array:
    """The conditional probabilities under a mixture, by linear interpolation or weighted counts.

    In the forward direction, interpolation leaves out the corpora that lack the given side.
    """
    if method != LINEAR:
        return weights @ both / np.maximum(weights @ given, 1e-30)
    total = weights.sum() if is_reverse else weights @ (given > 0)
    return weights @ (both / np.maximum(given, 1)) / np.maximum(total, 1e-30)


def likeliest_weights(both: Array, given: Array, method: str, is_reverse: bool) -> Array:
    """The corpus weights of least perplexity, adding up to 1. Unseen events are ignored."""
    from scipy.optimize import minimize

    both, given = (x[:, both.any(axis=0)].astype(float) for x in (both, given))

    def loss(logs: Array) -> float:
        found = mixed(both, given, np.exp(logs), method, is_reverse)
        return float(PULL * (logs**2).mean() - np.log(found).sum())

    start = np.zeros(len(both))
    weights = np.exp(minimize(loss, start, method="L-BFGS-B", bounds=[(-4, 4)] * len(both)).x)
    return np.asarray(weights / weights.sum())
