"""Training examples for the boosted classifiers."""

from dataclasses import dataclass

import numpy as np

from treemt.core.learning.contexts import ContextCounts, sighted
from treemt.core.learning.questions import Columns, Questions
from treemt.core.storage.arrays import Array


@dataclass(frozen=True)
class Examples:
    """Questions (see questions.py) with their features and correct answers."""

    offsets: Array
    sentence: Array  # for each question, the sentence that it comes from
    correct: Array  # for each row; all false if the answer was "none of these"
    scores: Array  # two rows: where boosting starts, and the baseline of relative frequencies
    numbers: dict[str, Array]
    categories: dict[str, Array]  # for each categorical feature, a key for each row

    @staticmethod
    def of(
        questions: Questions,
        counts: dict[str, ContextCounts],
        sentence: Array,
        correct: Array,
        rows: Array | None = None,
    ) -> "Examples":
        """Computes the features of `questions`. `rows` selects a subset, if they are yes-or-no."""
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
    """For each named column of context keys, the counts of `outcomes` in those contexts."""
    return {name: ContextCounts.of(sighted(keys, outcomes)) for name, keys in contexts}
