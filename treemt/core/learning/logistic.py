"""Logistic regression, for the few features of a small table."""

import numpy as np
from scipy.special import expit

from treemt.core.storage.arrays import Array

STEPS = 25


def fit_logistic(table: Array, answers: Array, ridge: float) -> Array:
    """L2-regularised weights for the columns of `table`, fitted by Newton's method.

    `answers` are 0 or 1. For a bias, include a column of ones.
    """
    weights, identity = np.zeros(table.shape[1]), np.eye(table.shape[1])
    for _ in range(STEPS):
        chances = expit(table @ weights)
        curvature = (table.T * chances * (1 - chances)) @ table + ridge * identity
        weights += np.linalg.solve(curvature, table.T @ (answers - chances) - ridge * weights)
    return weights
