"""L1-regularised logistic regression over indicator features, with LIBLINEAR's objective.

A template is a column of keys, one for each example, and each of its keys is a feature. The solver
takes Newton steps that it finds by coordinate descent (Yuan, Ho and Lin, 2012). The features of
one template share no example, so they can all move at once.
"""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from treemt.core.learning.questions import Columns
from treemt.core.storage.arrays import Array, combine, find, offsets_of
from treemt.core.storage.vocabulary import keys_of

MAX_STEPS, SWEEPS, MAX_HALVINGS = 200, 5, 30  # the last two are for each Newton step
TOLERANCE = 1e-4  # of the subgradient's L1 norm, as a share of that at the start
DAMPING = 1e-6  # added to the curvature, which vanishes where the model is sure


@dataclass(frozen=True)
class SparseLogistic:
    """The features whose weight is not zero."""

    keys: Array  # sorted
    weights: Array

    def log_odds(self, templates: Columns, count: int) -> Array:
        """For each of `count` examples, the log-odds that its answer is yes."""
        weights, odds = np.append(self.weights, 0), np.zeros(count)
        for name, values in templates:
            odds += weights[find(self.keys, _feature_keys(name, values))]
        return odds


@dataclass(frozen=True)
class _Template:
    """A template's columns of the 0/1 matrix of examples by features."""

    keys: Array
    feature: Array  # per example: a position in `keys` counted from 1, or 0 for none

    @staticmethod
    def of(name: str, values: Array, min_count: int) -> "_Template":
        keys = _feature_keys(name, values)
        distinct, counts = np.unique(keys, return_counts=True)
        kept = distinct[counts >= min_count]
        return _Template(kept, (find(kept, keys) + 1).astype(np.int32))

    def per_feature(self, values: Array) -> Array:
        """For each feature, the sum of `values` over the examples that have it."""
        return np.bincount(self.feature, values, len(self.keys) + 1)[1:]

    def per_example(self, values: Array) -> Array:
        """For each example, its feature's item of `values`, or 0."""
        return np.append(0, values).take(self.feature)


def fit_sparse_logistic(
    templates: Columns, answers: Array, cost: float, min_count: int, tolerance: float = TOLERANCE
) -> SparseLogistic:
    """The model that minimises its weights' L1 norm plus `cost` times the examples' log-losses.

    `answers` are booleans. Features of fewer than `min_count` examples are left out. There is no
    bias.
    """
    matrix = [_Template.of(name, values, min_count) for name, values in templates]
    keys = np.concatenate([template.keys for template in matrix])
    weights = _minimise(matrix, answers, cost, tolerance) if len(keys) else np.zeros(0)
    used = np.flatnonzero(weights)
    used = used[np.argsort(keys[used])]
    return SparseLogistic(keys[used], weights[used])


def _feature_keys(name: str, values: Array) -> Array:
    return combine(np.repeat(keys_of([name]), len(values)), values)


def _minimise(matrix: Sequence[_Template], answers: Array, cost: float, tolerance: float) -> Array:
    """The weights of all templates' features, joined."""
    from scipy.special import expit  # slow to import, and a model that only predicts does without

    def objective(weights: Array, odds: Array) -> float:
        losses = np.logaddexp(0, np.where(answers, -odds, odds))
        return float(np.abs(weights).sum() + cost * losses.sum())

    weights, odds = np.zeros(sum(len(t.keys) for t in matrix)), np.zeros(len(answers))
    goal = tolerance * _subgradient_norm(matrix, weights, cost * (0.5 - answers))
    for _ in range(MAX_STEPS):
        chances = expit(odds)
        slope, curvature = cost * (chances - answers), cost * chances * (1 - chances)
        if _subgradient_norm(matrix, weights, slope) <= goal:
            return weights
        step, shift = _newton_step(matrix, weights, slope, curvature)
        before = objective(weights, odds)
        for size in 0.5 ** np.arange(MAX_HALVINGS):
            if objective(weights + size * step, odds + size * shift) < before:
                weights, odds = weights + size * step, odds + size * shift
                break
        else:
            return weights  # what is left to gain is below the rounding error
    logging.getLogger("treemt").warning(
        f"logistic regression stopped after {MAX_STEPS} steps, a little short of its optimum."
    )
    return weights


def _subgradient_norm(matrix: Iterable[_Template], weights: Array, slope: Array) -> float:
    """The L1 norm of the objective's shortest subgradient, which is 0 at the optimum."""
    gradient = np.concatenate([template.per_feature(slope) for template in matrix])
    shortest = np.where(weights == 0, _shrunk(gradient, 1), gradient + np.sign(weights))
    return float(np.abs(shortest).sum())


def _newton_step(
    matrix: Sequence[_Template], weights: Array, slope: Array, curvature: Array
) -> tuple[Array, Array]:
    """The changes of the weights and of the log-odds that lower the objective's quadratic model.

    `slope` and `curvature` are the derivatives of each example's loss by its log-odds.
    """
    moved, shift = weights.copy(), np.zeros(len(slope))
    blocks = np.split(moved, offsets_of([len(t.keys) for t in matrix])[1:-1])  # views
    diagonals = [template.per_feature(curvature) + DAMPING for template in matrix]
    # Templates overlap heavily, and then a fixed order converges far more slowly.
    random = np.random.default_rng(np.count_nonzero(weights))
    for _ in range(SWEEPS):
        for number in random.permutation(len(matrix)):
            template, block, diagonal = matrix[number], blocks[number], diagonals[number]
            gradient = template.per_feature(slope + curvature * shift)
            best = _shrunk(block * diagonal - gradient, 1) / diagonal
            shift += template.per_example(best - block)
            block[:] = best
    return moved - weights, shift


def _shrunk(values: Array, amount: float) -> Array:
    """Soft thresholding: each value moves towards 0 by `amount`, and stops there."""
    return values - np.clip(values, -amount, amount)
