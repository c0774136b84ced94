"""Answered questions, from which a classifier learns."""

from dataclasses import dataclass

import numpy as np

from treemt.core.learning.contexts import ContextCounts, sighted
from treemt.core.learning.questions import Columns, Questions
from treemt.core.storage.arrays import Array


@dataclass(frozen=True)
class Examples:
    """Answered questions, with their features."""

    offsets: Array
    sentence: Array  # of a question
    correct: Array  # of a row; none is, when the answer was "none of these"
    scores: Array  # two rows: where boosting starts, and the baseline of relative frequencies
    numbers: dict[str, Array]
    categories: dict[str, Array]  # keys

    @staticmethod
    def of(
        questions: Questions,
        counts: dict[str, ContextCounts],
        sentence: Array,
        correct: Array,
        rows: Array | None = None,
    ) -> "Examples":
        """`rows` picks among yes-or-no questions."""
        pick = slice(None) if rows is None else rows
        scores = [questions.scores(p)[pick] for p in (questions.prior, questions.frequency)]
        return Examples(
            questions.offsets if rows is None else np.arange(len(rows) + 1),
            sentence,
            correct,
            np.array(scores, np.float32),
            {name: codes[pick] for name, codes in questions.number_codes(counts).items()},
            {name: keys[pick].astype(np.uint64) for name, keys in questions.categories()},
        )


def count_contexts(contexts: Columns, outcomes: Array) -> dict[str, ContextCounts]:
    return {name: ContextCounts.of(sighted(keys, outcomes)) for name, keys in contexts}
