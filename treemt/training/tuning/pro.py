"""Pairwise ranking optimisation (Hopkins and May, 2011): the pool, the sampler and the classifier.

Feature vectors are the rows of sparse matrices, so there may be thousands of features.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array
from scipy.special import expit
from threadpoolctl import threadpool_limits

from treemt.core.storage.arrays import (
    Array,
    Ragged,
    check_range,
    combine,
    group,
    join_rows,
    offsets_of,
    take_rows,
)

SAMPLED, KEPT = 5000, 50  # pairs of a sentence: the paper's Γ and Ξ
LEAST_DIFFERENCE = 0.05  # in gold score, below which the paper's α rejects a pair
INTERPOLATION = 0.1  # the paper's Ψ
PRIOR, STEPS = 1.0, 100  # the precision of the Gaussian prior, and L-BFGS's steps, as in MegaM


@dataclass(frozen=True)
class Pool:
    """Candidate translations, a row for each, in any order."""

    sentence: Array
    gold: Array  # the higher, the better
    columns: Ragged  # of the features that are not 0
    values: Ragged

    def __len__(self) -> int:
        return len(self.sentence)

    @staticmethod
    def of(sentence: Array, gold: Array, features: csr_array) -> "Pool":
        offsets = features.indptr.astype(np.int64)
        values = features.data.astype(np.float32, copy=False)
        return Pool(sentence, gold, Ragged(offsets, features.indices), Ragged(offsets, values))

    def features(self, width: int) -> csr_array:
        """The feature vectors, as a matrix of so many columns."""
        check_range(self.columns.values, 0, width)
        parts = self.values.values, self.columns.values, self.columns.offsets
        return csr_array(parts, shape=(len(self), width))

    def with_new(self, parts: Sequence["Pool"]) -> "Pool":
        """The pool, followed by the candidates of `parts` that it lacks. Two candidates of a
        sentence are the same if their features and their gold score are."""
        found = join_rows(parts)
        firsts = group(np.concatenate([self._keys(), found._keys()]))[0]
        return join_rows([self, take_rows(found, firsts[firsts >= len(self)] - len(self))])

    def _keys(self) -> Array:
        bits = Ragged(self.values.offsets, self.values.values.view(np.uint32))
        return combine(self.sentence, self.gold.view(np.uint64), self.columns.keys(), bits.keys())


def optimise(pool: Pool, width: int, random: np.random.Generator) -> tuple[Array, csr_array]:
    """Weights for `width` features that rank the pool as its gold scores do, and the difference
    vectors that they were learned from."""
    better, worse = sample_pairs(pool.sentence, pool.gold, random)
    chosen = (take_rows(pool, rows).features(width) for rows in (better, worse))
    differences = next(chosen) - next(chosen)
    return classifier_weights(differences), differences


def sample_pairs(sentence: Array, gold: Array, random: np.random.Generator) -> tuple[Array, Array]:
    """The sampler of the paper's Figure 4. Returns each pair's better candidate, and its worse.

    Of SAMPLED random pairs of each sentence, it keeps the KEPT accepted ones that differ most."""
    order, pairs = np.argsort(sentence, kind="stable"), []
    for candidates in np.split(order, offsets_of(np.bincount(sentence))[1:-1]):
        if not len(candidates):
            continue
        drawn = candidates[random.integers(len(candidates), size=(2, SAMPLED))]
        gap = np.abs(gold[drawn[0]] - gold[drawn[1]])
        accepted = np.flatnonzero(gap >= LEAST_DIFFERENCE)
        pairs.append(drawn[:, accepted[np.argsort(-gap[accepted], kind="stable")[:KEPT]]])
    first, second = np.hstack(pairs)
    is_ordered = gold[first] > gold[second]
    return np.where(is_ordered, first, second), np.where(is_ordered, second, first)


def classifier_weights(differences: csr_array) -> Array:
    """Logistic regression with a Gaussian prior. Each row is a positive example, and its negation
    a negative one. The two have the same loss, so only the first is stored."""
    differences = differences.astype(float)
    squares = np.bincount(differences.indices, differences.data**2, differences.shape[1])
    # L-BFGS works on the weights over this, which gives all features about the same curvature.
    unit = 1 / np.sqrt(squares / 2 + PRIOR)

    def loss_and_gradient(scaled: Array) -> tuple[float, Array]:
        weights = scaled * unit
        margins = differences @ weights
        loss = 2 * np.logaddexp(0, -margins).sum() + PRIOR * (weights @ weights) / 2
        return loss, (PRIOR * weights - 2 * (expit(-margins) @ differences)) * unit

    start, options = np.zeros(len(unit)), {"maxiter": STEPS}
    with threadpool_limits(1, "blas"):  # threads could change the order of sums
        found = minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B", options=options)
    return np.asarray(found.x * unit)


def interpolated(previous: Array, learned: Array) -> Array:
    """The weights of an iteration, from the last one's and the classifier's (section 5.4.3)."""
    return INTERPOLATION * learned + (1 - INTERPOLATION) * previous
