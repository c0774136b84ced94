"""What the networks share: their start, their optimiser, their schedule and their storage."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from treemt.core.storage.arrays import Array

SHRINK = 50  # starting weights are noise of about unit size, divided by this
QUINTICS = (4.08, -6.89, 2.93), (3.95, -6.3, 2.64), (3.74, -5.59, 2.3), (2.88, -3.14, 1.2)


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


def orthogonal(matrix: Array) -> Array:
    """With every singular value but the tiniest brought near 1, by Newton and Schulz's iteration.
    A step along this teaches a layer much more than one along its gradient (Jordan, 2024)."""
    if len(matrix) > matrix.shape[1]:
        return orthogonal(matrix.T).T
    x = matrix / (np.linalg.norm(matrix) + 1e-7)
    for a, b, c in QUINTICS:
        square = x @ x.T
        x = (a * np.eye(len(x), dtype=x.dtype) + b * square + c * (square @ square)) @ x
    return x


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
