"""The network of network.py for a fixed set of answers, each with a vector of its own.

Kernels run and train it through chooser.h.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from treemt.core.learning.descent import Vectors, minibatches, rounded
from treemt.core.storage.arrays import Array

WIDTHS = (64, 128, 192, 256)
BATCH = 200  # groups of training examples, such as sentences


@dataclass(frozen=True)
class Chooser:
    """A trained network, quantised to bytes."""

    inputs: Array  # int8 weights, a row for each hashed feature
    outputs: Array  # int8 weights, a row for each answer
    unit: Array  # the scale that turns a product of the two into a score

    def check(self, answers: int) -> None:
        rows, width = self.inputs.shape
        fits = rows and width in WIDTHS and self.outputs.shape == (answers, width)
        is_bytes = self.inputs.dtype == self.outputs.dtype == np.int8
        if not (fits and is_bytes) or self.unit.shape != (1,) or not 0 <= self.unit[0] < 1e6:
            raise ValueError("a network's arrays do not fit together")


@dataclass(frozen=True)
class Hyperparameters:
    rows: int
    width: int
    epochs: int
    dropout: float
    seed: int
    rate: float = 1.0
    damping: float = 100


def fit_chooser(
    make_trainer: Callable[[Vectors, Vectors], Callable[[Array, float], object]],
    groups: int,
    answers: int,
    plan: Hyperparameters,
) -> Chooser:
    """Trains a network on `groups` groups of examples, such as sentences.

    `make_trainer` receives the input and output weights. It returns a function that updates them on
    the groups with the given indices, at the given learning rate.
    """
    random = np.random.default_rng(plan.seed)
    noise = random.random((plan.rows, plan.width), np.float32) - np.float32(0.5)
    inputs = Vectors.of(noise, plan.damping)
    outputs = Vectors.of(random.standard_normal((answers, plan.width), np.float32), plan.damping)
    train = make_trainer(inputs, outputs)
    size = min(BATCH, groups // 10 + 1)
    for some, rate in minibatches(groups, plan.epochs, size, plan.rate, random):
        train(some, rate)
    inputs.weights[inputs.squares == np.float32(plan.damping)] = 0  # never used
    return Chooser(*rounded(inputs, outputs))
