"""Matrix products for the networks: in floats, or in bytes.

For a product in bytes, each row of the left factor and each column of the right one is scaled so
that its largest number is 127, and rounded. That errs by about 1%, and is up to four times as fast.
A row of the result then depends neither on the other rows nor on the processor. Training rounds at
random, so that small gradients are not lost (Gupta and others, 2015).
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from treemt.core.learning._products import BEST_KERNEL, Factor
from treemt.core.storage.arrays import Array

EXACT_DEPTH = 2**24 // 127**2  # the most products of bytes whose sum is exact in float32


class RightFactor(Protocol):
    def __call__(self, left: Array, bias: Array | None = None) -> Array:
        """The product of `left` with this matrix, and with `bias` added to each row."""


@dataclass(frozen=True)
class Products:
    in_bytes: bool = False
    seed: Callable[[], int] = int  # for each rounding; 0 rounds to the nearest

    @staticmethod
    def for_training(in_bytes: bool, random: np.random.Generator) -> "Products":
        """Bytes are used only where a vector kernel makes them faster than floats."""
        seeds = iter(range(int(random.integers(1, 1 << 31)), 1 << 32, 7))
        return Products(in_bytes and BEST_KERNEL > 0, seeds.__next__)

    def on_one_thread(self) -> AbstractContextManager[object]:
        """Keeps BLAS from threads, which could change the order of its sums."""
        if self.in_bytes and BEST_KERNEL:
            return nullcontext()
        from threadpoolctl import threadpool_limits

        limits: AbstractContextManager[object] = threadpool_limits(1, "blas")
        return limits

    def by(self, right: Array) -> RightFactor:
        """Prepares a matrix by which several others are to be multiplied."""
        if not self.in_bytes:
            return partial(_in_floats, right)
        if not BEST_KERNEL:
            return partial(in_bytes_by_blas, *_quantized(right.T))
        return partial(_in_bytes, Factor(right, self.seed()), self.seed)

    def __call__(self, left: Array, right: Array, bias: Array | None = None) -> Array:
        return self.by(right)(left, bias)


def _in_floats(right: Array, left: Array, bias: Array | None = None) -> Array:
    product: Array = left @ right
    if bias is not None:
        product += bias
    return product


def _in_bytes(
    right: Factor, seed: Callable[[], int], left: Array, bias: Array | None = None
) -> Array:
    return right.after(left, bias, seed())


def in_bytes_by_blas(right: Array, units: Array, left: Array, bias: Array | None = None) -> Array:
    """What the kernels give, to the bit, on a processor that has none. Whole numbers add up
    exactly."""
    rows, row_units = _quantized(left)
    sums = rows.astype(np.float32 if left.shape[1] <= EXACT_DEPTH else np.float64) @ right.T
    product: Array = sums.astype(np.float32) * units * row_units[:, None]
    return product if bias is None else product + bias


def _quantized(rows: Array) -> tuple[Array, Array]:
    """Each row as whole numbers from -127 to 127, and the value of one step in it."""
    units = np.maximum(np.abs(rows).max(axis=1), np.float32(1e-20)) / 127
    return np.floor(rows * (1 / units)[:, None] + 128.5) - 128, units
