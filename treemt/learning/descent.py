"""What the networks share: their start, their optimiser, their schedule and their storage."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from treemt.storage.arrays import Array

SHRINK = 50  # starting weights are noise of about unit size, divided by this


@dataclass(frozen=True)
class Vectors:
    """Rows of weights, learned by AdaGrad with one step size for each row."""

    weights: Array
    squares: Array  # of each row's gradients so far

    @staticmethod
    def of(noise: Array, damping: float) -> "Vectors":
        """The sums of squares start at `damping`, so that a rarely used row moves slowly."""
        return Vectors(noise / SHRINK, np.full(len(noise), damping, np.float32))

    def step(self, rows: Array | slice, gradient: Array, rate: float) -> None:
        """`rows` are distinct."""
        self.squares[rows] += np.einsum("ij,ij->i", gradient, gradient)
        self.weights[rows] -= gradient * (rate / np.sqrt(self.squares[rows]))[:, None]


def lessons_in_batches(
    count: int, epochs: int, size: int, rate: float, random: np.random.Generator
) -> Iterator[tuple[Array, float]]:
    """Each epoch in a new order, with a learning rate that falls from `rate` to 0."""
    order = np.concatenate([random.permutation(count) for _ in range(epochs)])
    for start in range(0, len(order), size):
        yield order[start : start + size], rate * (1 - start / len(order))


def rounded(inputs: Vectors, outputs: Vectors) -> tuple[Array, Array, Array]:
    """Both as signed bytes, and what 1 stands for in a product of the two."""
    layers = inputs.weights, outputs.weights
    units = [float(np.abs(weights).max(initial=1e-6)) / 127 for weights in layers]
    first, second = (
        np.rint(w / unit).astype(np.int8) for w, unit in zip(layers, units, strict=True)
    )
    return first, second, np.array([units[0] * units[1]])
