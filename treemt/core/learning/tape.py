"""Reverse-mode automatic differentiation: a tape records layers, then runs their derivatives.

Every value is a matrix of float32, with a row for each word.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from treemt.core.learning import _cells, _rows
from treemt.core.learning.chains import Chains
from treemt.core.learning.products import Products, RightFactor
from treemt.core.storage.arrays import Array, Ragged, check_range, offsets_of


@dataclass
class Value:
    """A matrix in the computation, and the gradient of the loss with respect to it."""

    data: Array
    gradient: Array = None  # type: ignore[assignment]
    factor: RightFactor | None = None  # of weights that no longer change, once it is prepared

    def gets(self, gradient: Array) -> None:
        """Accumulates `gradient`."""
        self.gradient = gradient if self.gradient is None else self.gradient + gradient


class Tape:
    """Computes layers and records them for backpropagation.

    Without `random` it is in inference mode: nothing is dropped out, and nothing recorded.
    """

    def __init__(self, products: Products, random: np.random.Generator | None = None) -> None:
        self.products, self.random = products, random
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

    def _factor(self, weights: Value) -> RightFactor:
        return weights.factor or self.products.by(weights.data)

    def times(self, x: Value, weights: Value, bias: Value | None = None) -> Value:
        """x @ weights + bias, where the bias is a single row."""

        def step(gradient: Array) -> None:
            x.gets(self.products(gradient, weights.data.T))
            weights.gets(self.products(x.data.T, gradient))
            if bias:
                bias.gets(gradient.sum(axis=0, keepdims=True))

        return self._record(self._factor(weights)(x.data, bias.data[0] if bias else None), step)

    def add(self, x: Value, y: Value) -> Value:
        def step(gradient: Array) -> None:
            x.gets(gradient)
            y.gets(gradient)

        return self._record(x.data + y.data, step)

    def concatenate(self, x: Value, y: Value) -> Value:
        def step(gradient: Array) -> None:
            x.gets(gradient[:, : x.data.shape[1]])
            y.gets(gradient[:, x.data.shape[1] :])

        return self._record(np.hstack([x.data, y.data]), step)

    def take(self, x: Value, rows: Array) -> Value:
        """The given rows of `x`. If `rows` is a matrix, the rows that each line names are
        summed."""
        read = rows.ravel().astype(np.int64)
        written = np.repeat(np.arange(len(rows)), rows.shape[1] if rows.ndim > 1 else 1)

        def step(gradient: Array) -> None:
            x.gets(summed_rows(len(x.data), read, gradient, written))

        found = summed_rows(len(rows), written, x.data, read) if rows.ndim > 1 else x.data[read]
        return self._record(found, step)

    def relu(self, x: Value) -> Value:
        return self._masked(x, x.data > 0, 1)

    def dropout(self, x: Value, share: float) -> Value:
        if not (self.random and share):
            return x
        noise = self.random.bit_generator.random_raw(-(-x.data.size // 8)).view(np.uint8)
        kept = noise[: x.data.size].reshape(x.data.shape) >= round(256 * share)
        return self._masked(x, kept, 1 / (1 - share))

    def _masked(self, x: Value, kept: Array, factor: float) -> Value:
        def masked(values: Array) -> Array:
            return _rows.masked(np.ascontiguousarray(values), kept.view(np.uint8), factor)

        return self._record(masked(x.data), lambda gradient: x.gets(masked(gradient)))

    def rms_norm(self, x: Value) -> Value:
        """Scales each row to a mean square of 1."""
        y, scales = _rows.rms_norm(x.data)

        def step(gradient: Array) -> None:
            x.gets(_rows.before_rms_norm(y, scales, np.ascontiguousarray(gradient)))

        return self._record(y, step)

    def lstm(self, x: Value, recurrent: Value, chains: Chains) -> Value:
        """The LSTM's hidden state after each prefix of `chains`.

        `x` has each prefix's input to the four gates, and is overwritten by their activations. In
        training no two prefixes may share a parent.
        """
        gates, parent, again = x.data, chains.parent, self._factor(recurrent)
        cell, hidden = np.empty((2, len(gates) + 1, len(recurrent.data)), np.float32)
        cell[-1] = hidden[-1] = 0
        for rows in chains.steps:
            _cells.forward(gates, again(hidden[parent[rows]]), cell, hidden, parent, rows.start)

        def step(gradient: Array) -> None:
            of_hidden, of_cell = gradient.copy(), np.zeros_like(cell)
            back = self.products.by(recurrent.data.T)
            for rows in reversed(chains.steps):
                _cells.backward(gates, cell, of_hidden, of_cell, parent, rows.start, rows.stop)
                if rows.start:
                    of_hidden[parent[rows]] += back(gates[rows])
            x.gets(gates)
            recurrent.gets(self.products(hidden[parent].T, gates))

        return self._record(hidden[:-1], step)

    def attend(
        self, queries: Value, memory: Value, starts: Array, sizes: Array, guide: Ragged | None
    ) -> Value:
        """Scaled dot-product attention of query i over sizes[i] rows of `memory`, from starts[i].

        `guide` supervises it: it lists the positions among those that each query should attend to,
        and the cross-entropy against them is added to the loss.
        """
        check_range(np.append(starts, starts + sizes - 1), 0, len(memory.data))
        arrays = queries.data, memory.data, starts.astype(np.int64), (offsets := offsets_of(sizes))
        found, weights = _rows.attend(*arrays)

        def step(gradient: Array) -> None:
            slopes = np.zeros_like(weights)
            if guide:
                slopes += weights * np.repeat(guide.lengths > 0, sizes)
                slopes[offsets[guide.owners] + guide.values] -= 1 / guide.lengths[guide.owners]
            above = np.ascontiguousarray(gradient)
            of_queries, of_memory = _rows.before_attention(*arrays, found, weights, above, slopes)
            queries.gets(of_queries)
            memory.gets(of_memory)

        return self._record(found, step)


def summed_rows(count: int, places: Array, source: Array, rows: Array) -> Array:
    """A matrix of `count` rows, in which source[rows[i]] is added to the row places[i]."""
    found = np.zeros((count, source.shape[1]), np.float32)
    _rows.add_rows(found, places, np.ascontiguousarray(source), rows)
    return found
