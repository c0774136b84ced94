"""Pairwise ranking optimisation (Hopkins and May, 2011) over a pool of translations."""

from dataclasses import dataclass

import numpy as np

from treemt.storage.arrays import Array, combine, group, offsets_of
from treemt.tuning.bleu import MATCHES, ORDER, TOTALS, bleu

SAMPLED_PAIRS, KEPT_PAIRS = 1000, 100  # for each sentence
PRIOR_STRENGTH = 80.0  # pulls towards the starting weights, as hard as about so many pairs


@dataclass(frozen=True)
class Pool:
    """Translations of the tuning set, sorted by sentence. Every sentence has one."""

    sentence: Array
    features: Array
    statistics: Array  # for BLEU
    text_key: Array

    @property
    def offsets(self) -> Array:
        return offsets_of(np.bincount(self.sentence))

    def merged(self, newer: "Pool") -> "Pool":
        """Of two derivations of one text, the newer stays."""
        pairs = zip(vars(newer).values(), vars(self).values(), strict=True)
        both = Pool(*(np.concatenate(pair) for pair in pairs))
        rows = group(combine(both.sentence, both.text_key))[0]
        rows = rows[np.argsort(both.sentence[rows], kind="stable")]
        return Pool(*(column[rows] for column in vars(both).values()))

    def best_statistics(self, scores: Array) -> Array:
        """Summed over each sentence's best translation."""
        offsets = self.offsets
        best = np.flatnonzero(scores == np.maximum.reduceat(scores, offsets[:-1])[self.sentence])
        return self.statistics[best[np.diff(self.sentence[best], prepend=-1) > 0]].sum(axis=0)


def optimise(pool: Pool, weights: Array, start: Array, random: np.random.Generator) -> Array:
    """Weights under which the better translation of a pair scores higher, as large as `start`."""
    gold = _gold_scores(pool, pool.best_statistics(pool.features @ weights))
    differences = _sample_pairs(pool, gold, random)
    fitted = _logistic_regression(differences, start)
    spread, wanted = (np.abs(differences @ w).sum() for w in (fitted, start))
    return fitted * wanted / spread if spread > 0 and wanted > 0 else weights


def fit_length(pool: Pool, weights: Array, words: int) -> Array:
    """PRO judges sentences one by one, and cannot see the brevity penalty of the whole. This
    moves the weight of the feature `words` to where corpus BLEU, smoothed, is highest."""
    scores = pool.features @ weights
    shifts = np.linspace(-1, 1, 41)
    found = [
        bleu(pool.best_statistics(scores + shift * pool.features[:, words])) for shift in shifts
    ]
    smoothed = np.convolve(np.pad(found, 2, mode="edge"), [1, 2, 3, 2, 1], "valid")
    weights = weights.copy()
    weights[words] += shifts[np.argmax(smoothed - 1e-6 * np.abs(shifts))]
    return weights


def _gold_scores(pool: Pool, corpus: Array) -> Array:
    """What each translation adds to the log of corpus BLEU, to first order.

    The paper's BLEU+1 favours short output. Here length counts by the slope of the brevity
    penalty, taken half-way between its two sides, since tuned output lies at their corner.
    """
    matches = pool.statistics[:, MATCHES] / (corpus[MATCHES] + 1)
    totals = pool.statistics[:, TOTALS] / (corpus[TOTALS] + 1)
    return (matches - totals).mean(axis=1) + 0.75 * pool.statistics[:, ORDER] / (corpus[ORDER] + 1)


def _sample_pairs(pool: Pool, gold: Array, random: np.random.Generator) -> Array:
    """The paper's sampler. Returns the better one's features minus the worse one's."""
    offsets = pool.offsets
    sizes = np.diff(offsets)[:, None]
    a, b = offsets[:-1, None] + random.integers(sizes, size=(2, len(sizes), SAMPLED_PAIRS))
    kept = np.argsort(-np.abs(gold[a] - gold[b]), axis=1, kind="stable")[:, :KEPT_PAIRS]
    a, b = (np.take_along_axis(rows, kept, axis=1).ravel() for rows in (a, b))
    sign = np.sign(gold[a] - gold[b])
    return ((pool.features[a] - pool.features[b]) * sign[:, None])[sign != 0]


def _logistic_regression(differences: Array, start: Array) -> Array:
    """By Newton's method. The prior leaves the scale free, and keeps a feature that never
    differs in its proportion to the others."""
    direction = start / max(np.linalg.norm(start), 1e-9)
    prior = PRIOR_STRENGTH * (np.eye(len(start)) - 0.99 * np.outer(direction, direction))
    weights = np.zeros(len(start))
    for _ in range(25):
        wrong = 1 / (1 + np.exp(np.clip(differences @ weights, -30, 30)))
        gradient = prior @ weights - differences.T @ wrong
        hessian = prior + (differences.T * (wrong * (1 - wrong))) @ differences
        step = np.linalg.solve(hessian, gradient)
        weights -= step
        if np.abs(step).max() < 1e-6:
            break
    return weights
