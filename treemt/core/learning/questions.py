"""What a classifier is asked: questions, each with a row for every answer on offer.

A question also has one answer without a row, "none of these". A yes-or-no question has a single
row, for yes. Features are named columns, of three kinds:
- a context is a key. Its feature is how much likelier the outcome was there (contexts.py);
- a category is a key, of which the 254 commonest are told apart;
- a number is a code from 0 to 254, made by `scale` or `small`.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from treemt.core.learning.contexts import ContextCounts
from treemt.core.learning.ensemble import MISSING
from treemt.core.storage.arrays import Array, owners

Columns = Iterable[tuple[str, Array]]
BINARY_BASE = 0.2  # contexts compare the rarer answer's share with this


def scale(values: Array) -> Array:
    """A logarithmic one-byte code for each value: about 128 + 8 log2(value).

    It is read from a float's exponent and top 3 mantissa bits, so it is the same on any machine.
    """
    bits = values.astype(np.float32).view(np.int32)
    return np.clip((bits >> 20) - (127 * 8 - 128), 0, 254).astype(np.uint8)


def small(values: Array) -> Array:
    """A one-byte code for each small whole number: itself, clipped to 0 .. 254."""
    return np.clip(values, 0, 254).astype(np.uint8)


@dataclass(frozen=True)
class Questions:
    """A batch of questions. Feature columns are functions, so they are computed on demand."""

    offsets: Array  # of each question's rows
    prior: Array  # per row: the probability from which boosting starts
    frequency: Array  # per row: its relative frequency
    outcome: Array  # per row: the outcome under which contexts count it
    base: Array  # per row: that outcome's probability without any context
    contexts: Callable[[], Columns]  # a key per question
    categories: Callable[[], Columns]  # a key per row
    numbers: Callable[[], Columns]

    def scores(self, probabilities: Array) -> Array:
        """Each row's log-odds against "none of these": the inverse of `log_probabilities`."""
        question = owners(self.offsets)
        rest = 1 - np.bincount(question, probabilities, len(self.offsets) - 1)
        return np.log(probabilities / np.maximum(rest, 1e-4)[question])

    def number_codes(self, counts: Mapping[str, ContextCounts]) -> dict[str, Array]:
        """The numeric features by name, with the evidence of each context that has counts."""
        codes = dict(self.numbers())
        total = np.zeros(len(self.prior), np.int16)
        seen = np.zeros(len(self.prior), np.uint8)
        for name, keys in self.contexts():
            if name in counts:
                code = codes[f"context: {name}"] = np.empty(len(self.prior), np.uint8)
                counts[name].evidence(keys, self.offsets, self.outcome, self.base, code)
                known = code != MISSING
                total += (code.view(np.int8) ^ np.int8(-128)) * known
                seen += known
        codes["all contexts"] = small(total // 4 + 128)
        codes["contexts seen"] = seen
        return codes


def binary_questions(prior: Array, counted: bool, *columns: Callable[[], Columns]) -> Questions:
    """Yes-or-no questions, where `prior` is the probability of yes.

    `counted` is the answer whose share the contexts measure. `columns` are the contexts, the
    categories and the numbers.
    """
    outcome = np.full(len(prior), counted, np.uint8)
    base = np.full(len(prior), BINARY_BASE, np.float32)
    return Questions(np.arange(len(prior) + 1), prior, prior, outcome, base, *columns)


def log_probabilities(scores: Array, offsets: Array) -> tuple[Array, Array]:
    """A softmax within each question, where "none of these" scores 0. Returns the
    log-probability of each row, and of "none of these" for each question."""
    question = owners(offsets)
    scores = np.clip(scores, -50, 50)
    none = -np.log1p(np.bincount(question, np.exp(scores), len(offsets) - 1))
    return scores + none[question], none
