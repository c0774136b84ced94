"""A trained classifier for one of the four decisions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from treemt.arrays import Array, find
from treemt.labeling.contexts import ContextCounts
from treemt.labeling.ensemble import MISSING, Ensemble
from treemt.labeling.questions import Questions, log_probabilities


@dataclass(frozen=True)
class Classifier:
    features: Sequence[str]
    categories: Mapping[str, Array]  # for a categorical feature, the sorted keys of its codes
    contexts: Mapping[str, ContextCounts]
    ensemble: Ensemble

    def codes(self, questions: Questions) -> Array:
        """A row for each feature, a column for each row of the questions."""
        columns = questions.number_codes(self.contexts)
        for name, keys in questions.categories():
            if name in self.categories:
                columns[name] = category_codes(self.categories[name], keys)
        return np.array([columns[name] for name in self.features], np.uint8)

    def log_probabilities(self, questions: Questions) -> tuple[Array, Array]:
        """Of each row, and of "none of these" for each question."""
        scores = questions.scores(questions.prior)
        if self.features and len(scores):
            scores = scores + self.ensemble.score(self.codes(questions))
        return log_probabilities(scores, questions.offsets)


def category_codes(known: Array, keys: Array) -> Array:
    found = find(known, keys.astype(np.uint64, copy=False))
    return np.where(found < 0, MISSING, found).astype(np.uint8)
