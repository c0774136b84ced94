"""The network of network.py for a fixed set of answers, each with a vector of its own.

A kernel asks and teaches it through chooser.h.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from treemt.core.learning.descent import Vectors, lessons_in_batches, rounded
from treemt.core.storage.arrays import Array

WIDTHS = (64, 128, 192, 256)
BATCH = 200  # groups of lessons


@dataclass(frozen=True)
class Chooser:
    inputs: Array  # a row of bytes for each hashed fact
    outputs: Array  # and for each answer
    unit: Array  # of a product of the two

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
    teacher: Callable[[Vectors, Vectors], Callable[[Array, float], object]],
    groups: int,
    answers: int,
    plan: Hyperparameters,
) -> Chooser:
    """`teacher` gets the weights. It returns what gives the lessons of some groups, at a rate."""
    random = np.random.default_rng(plan.seed)
    noise = random.random((plan.rows, plan.width), np.float32) - np.float32(0.5)
    inputs = Vectors.of(noise, plan.damping)
    outputs = Vectors.of(random.standard_normal((answers, plan.width), np.float32), plan.damping)
    teach = teacher(inputs, outputs)
    size = min(BATCH, groups // 10 + 1)
    for some, rate in lessons_in_batches(groups, plan.epochs, size, plan.rate, random):
        teach(some, rate)
    inputs.weights[inputs.squares == np.float32(plan.damping)] = 0  # never used
    return Chooser(*rounded(inputs, outputs))
