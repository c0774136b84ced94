"""What boosting minimises: the log-loss of a softmax within each question."""

from dataclasses import dataclass

import numpy as np

from treemt.core.storage.arrays import Array


@dataclass(frozen=True)
class Rows:
    """Training data as LightGBM takes it: a row for each candidate answer of each question."""

    offsets: Array  # of each question's rows
    correct: Array
    initial_scores: Array
    baseline_scores: Array
    codes: Array  # a row for each feature


def softmax_gradients(scores: Array, correct: Array, offsets: Array) -> tuple[Array, Array]:
    """The gradient and diagonal Hessian of the log-loss of `questions.log_probabilities`."""
    odds = np.exp(np.clip(scores, -30, 30), dtype=np.float32)
    probability = odds / np.repeat(1 + np.add.reduceat(odds, offsets[:-1]), np.diff(offsets))
    return probability - correct, np.maximum(probability * (1 - probability), np.float32(1e-6))
