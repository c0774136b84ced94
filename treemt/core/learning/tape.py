"""Reverse-mode automatic differentiation: a tape records layers, then runs their derivatives.

Every value is a matrix of float32, with a row for each word.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from treemt.core.learning import _cells
from treemt.core.learning.chains import Chains
from treemt.core.storage.arrays import Array, Ragged, ranks


@dataclass
class Value:
    """A matrix in the computation, and the gradient of the loss with respect to it."""

    data: Array
    gradient: Array = None  # type: ignore[assignment]

    def gets(self, gradient: Array) -> None:
        """Accumulates `gradient`."""
        self.gradient = gradient if self.gradient is None else self.gradient + gradient


@dataclass(frozen=True)
class Groups:
    """Maps rows to the cells of a padded table [group, place], for batched matrix products."""

    cells: Array
    shape: tuple[int, int]

    @staticmethod
    def of(group: Array, count: int) -> "Groups":
        place = ranks(group, np.zeros_like(group))[1]
        width = int(place.max()) + 1
        return Groups(group.astype(np.int64) * width + place, (count, width))

    def spread(self, rows: Array) -> Array:
        """The rows as a table [group, place, column], padded with 0."""
        table = np.zeros((self.shape[0] * self.shape[1], rows.shape[1]), rows.dtype)
        table[self.cells] = rows
        return table.reshape(*self.shape, -1)

    def gather(self, table: Array) -> Array:
        """The inverse of `spread`."""
        return table.reshape(-1, table.shape[2])[self.cells]


class Tape:
    """Computes layers and records them for backpropagation.

    Without `random` it is in inference mode: nothing is dropped out, and nothing recorded.
    """

    def __init__(self, random: np.random.Generator | None = None) -> None:
        self.random = random
        self._steps: list[tuple[Value, Callable[[Array], None]]] = []

    def backward(self) -> None:
        """Backpropagates the gradients that the caller has given to the output values."""
        while self._steps:
            value, step = self._steps.pop()
            if value.gradient is not None:
                step(value.gradient)

    def _record(self, data: Array, step: Callable[[Array], None]) -> Value:
        value = Value(data)
        if self.random:
            self._steps.append((value, step))
        return value

    def times(self, x: Value, weights: Value) -> Value:
        def step(gradient: Array) -> None:
            x.gets(gradient @ weights.data.T)
            weights.gets(x.data.T @ gradient)

        return self._record(x.data @ weights.data, step)

    def add(self, x: Value, y: Value) -> Value:
        """The elementwise sum. `y` may be a single row, such as a bias."""

        def step(gradient: Array) -> None:
            x.gets(gradient)
            y.gets(gradient if len(y.data) > 1 else gradient.sum(axis=0, keepdims=True))

        return self._record(x.data + y.data, step)

    def concatenate(self, x: Value, y: Value) -> Value:
        def step(gradient: Array) -> None:
            x.gets(gradient[:, : x.data.shape[1]])
            y.gets(gradient[:, x.data.shape[1] :])

        return self._record(np.hstack([x.data, y.data]), step)

    def take(self, x: Value, rows: Array) -> Value:
        """The given rows of `x`. If `rows` is a matrix, the rows that each line names are
        summed."""

        def step(gradient: Array) -> None:
            from scipy.sparse import csc_matrix

            each = rows.size // len(rows)
            cells = np.ones(rows.size, x.data.dtype), rows.ravel(), np.arange(len(rows) + 1) * each
            x.gets(csc_matrix(cells, (len(x.data), len(rows))) @ gradient)

        return self._record(x.data[rows] if rows.ndim == 1 else x.data[rows.T].sum(axis=0), step)

    def relu(self, x: Value) -> Value:
        return self._record(np.maximum(x.data, 0), lambda gradient: x.gets(gradient * (x.data > 0)))

    def rms_norm(self, x: Value) -> Value:
        """Scales each row to a mean square of 1."""
        width = x.data.shape[1]
        scale = 1 / np.sqrt(np.einsum("ij,ij->i", x.data, x.data) / width + 1e-4)[:, None]
        y = x.data * scale

        def step(gradient: Array) -> None:
            x.gets((gradient - y * (np.einsum("ij,ij->i", gradient, y) / width)[:, None]) * scale)

        return self._record(y, step)

    def dropout(self, x: Value, share: float) -> Value:
        if not (self.random and share):
            return x
        noise = self.random.bit_generator.random_raw(-(-x.data.size // 8)).view(np.uint8)
        kept = noise[: x.data.size].reshape(x.data.shape) >= round(256 * share)
        mask = kept * np.float32(1 / (1 - share))
        return self._record(x.data * mask, lambda gradient: x.gets(gradient * mask))

    def lstm(self, x: Value, recurrent: Value, chains: Chains) -> Value:
        """The LSTM's hidden state after each prefix of `chains`.

        `x` has each prefix's input to the four gates. In training no two may share a parent.
        """
        gates, parent = np.empty_like(x.data), chains.parent
        cell, hidden = np.zeros((2, len(gates) + 1, len(recurrent.data)), np.float32)
        for rows in chains.steps:
            np.matmul(hidden[parent[rows]], recurrent.data, out=gates[rows])
            _cells.forward(gates, x.data, cell, hidden, parent, rows.start, rows.stop)

        def step(gradient: Array) -> None:
            of_hidden, of_cell, back = gradient.copy(), np.zeros_like(cell), recurrent.data.T.copy()
            for rows in reversed(chains.steps):
                _cells.backward(gates, cell, of_hidden, of_cell, parent, rows.start, rows.stop)
                if rows.start:
                    of_hidden[parent[rows]] += gates[rows] @ back
            x.gets(gates)
            recurrent.gets(hidden[parent].T @ gates)

        return self._record(hidden[:-1], step)

    def attend(
        self, queries: Value, memory: Value, groups: tuple[Groups, Groups], guide: Ragged | None
    ) -> Value:
        """Scaled dot-product attention of each query over the rows of `memory` in its group.

        `guide` supervises it: it lists the positions that each query should attend to, and the
        cross-entropy against them is added to the loss.
        """
        asking, asked = groups
        scale = memory.data.shape[1] ** -0.5
        q, m = asking.spread(queries.data * scale), asked.spread(memory.data)
        is_real = asked.spread(np.ones((len(asked.cells), 1), bool))
        weights = np.where(is_real.mT, q @ m.mT, -np.inf)
        softmax(weights)

        def step(gradient: Array) -> None:
            above = asking.spread(gradient)
            slopes = above @ m.mT
            slopes -= np.einsum("gqm,gqm->gq", slopes, weights)[..., None]
            if guide:
                slopes += asking.spread((guide.lengths > 0)[:, None])
            slopes *= weights
            if guide:
                cells = asking.cells[guide.owners] * asked.shape[1] + guide.values
                slopes.reshape(-1)[cells] -= 1 / guide.lengths[guide.owners]
            queries.gets(asking.gather(slopes @ m) * scale)
            memory.gets(asked.gather(slopes.mT @ q + weights.mT @ above))

        return self._record(asking.gather(weights @ m), step)


def softmax(scores: Array) -> Array:
    """Turns scores into probabilities in place, along the last axis. Returns the log-sum-exps."""
    highest = scores.max(axis=-1, keepdims=True)
    scores -= highest
    np.maximum(scores, -30, out=scores)  # arithmetic on the tiniest floats is very slow
    sums = np.exp(scores, out=scores).sum(axis=-1, keepdims=True)
    scores *= 1 / sums
    return (np.log(sums) + highest)[..., 0]
