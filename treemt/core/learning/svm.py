"""A linear support vector machine, for the few features of a small table."""

import numpy as np

from treemt.core.storage.arrays import Array

SWEEPS, TOLERANCE = 5000, 1e-3  # the second is of a row's margin


def fit_svm(table: Array, answers: Array, cost: float) -> Array:
    """The weights that minimise half their square plus `cost` times the rows' hinge losses.

    `answers` are 0 or 1. This is sequential minimal optimisation (Platt, 1998). There is no bias,
    so a step moves one row's multiplier and not two.
    """
    rows = (table * np.where(answers, 1.0, -1.0)[:, None])[table.any(axis=1)]
    squares, random = (rows**2).sum(axis=1), np.random.default_rng(0)
    weights, multipliers = np.zeros(rows.shape[1]), np.zeros(len(rows))
    for _ in range(SWEEPS):
        shortfall = 1 - rows @ weights
        can_move = np.where(shortfall > 0, multipliers < cost, multipliers > 0)
        if not len(unsettled := np.flatnonzero(can_move & (np.abs(shortfall) > TOLERANCE))):
            break
        for n in random.permutation(unsettled).tolist():
            moved = min(max(multipliers[n] + (1 - rows[n] @ weights) / squares[n], 0), cost)
            weights += (moved - multipliers[n]) * rows[n]
            multipliers[n] = moved
    return weights
