"""What the networks share: initialisation, optimisers, learning-rate schedule and quantisation."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from treemt.core.learning import _rows
from treemt.core.learning.products import Products
from treemt.core.storage.arrays import Array

SHRINK = 50  # starting weights are noise of about unit size, divided by this
QUINTICS = (4.08, -6.89, 2.93), (3.95, -6.3, 2.64), (3.74, -5.59, 2.3), (2.88, -3.14, 1.2)


@dataclass(frozen=True)
class Vectors:
    """Rows of weights, learned by AdaGrad with one step size for each row."""

    weights: Array
    squares: Array  # for each row, the sum of its squared gradients so far

    @staticmethod
    def of(noise: Array, damping: float) -> "Vectors":
        """Initial weights. The sums of squares start at `damping`, so rare rows move slowly."""
        return Vectors(noise / SHRINK, np.full(len(noise), damping, np.float32))

    def step(self, rows: Array, gradient: Array, rate: float) -> None:
        """Takes one AdaGrad step in place. `rows` must be distinct."""
        _rows.adagrad(self.weights, self.squares, rows.astype(np.int64), gradient, rate)


def orthogonal(matrix: Array, products: Products) -> Array:
    """The matrix with all but its tiniest singular values brought near 1.

    This is the Newton-Schulz iteration of the Muon optimiser (Jordan, 2024). A step along the
    result trains a layer much faster than one along its gradient.
    """
    if len(matrix) > matrix.shape[1]:
        return orthogonal(matrix.T, products).T
    x = matrix / (np.linalg.norm(matrix) + 1e-7)
    for a, b, c in QUINTICS:
        square = products(x, x.T)
        x = a * x + products(b * square + c * products(square, square), x)
    return x


def minibatches(
    count: int, epochs: int, size: int, rate: float, random: np.random.Generator
) -> Iterator[tuple[Array, float]]:
    """Yields each batch's example indices and learning rate, which falls from `rate` to 0.

    The examples are shuffled anew for each epoch.
    """
    order = np.concatenate([random.permutation(count) for _ in range(epochs)])
    for start in range(0, len(order), size):
        yield order[start : start + size], rate * (1 - start / len(order))


def rounded(inputs: Vectors, outputs: Vectors) -> tuple[Array, Array, Array]:
    """Both layers quantised to int8, and the scale that turns their product into a score."""
    layers = inputs.weights, outputs.weights
    units = [float(np.abs(weights).max(initial=1e-6)) / 127 for weights in layers]
    first, second = (
        np.rint(w / unit).astype(np.int8) for w, unit in zip(layers, units, strict=True)
    )
    return first, second, np.array([units[0] * units[1]])
