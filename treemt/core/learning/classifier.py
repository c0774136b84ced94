"""A trained classifier for one of the four decisions.

Its file has the arrays `trees.*` (see `ensemble.py`), `category.NAME` and `context.NAME.*` (see
`contexts.py`). It uses only the features that it names, so a new feature changes no stored model.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from treemt.core.learning.contexts import ContextCounts
from treemt.core.learning.ensemble import MISSING, Ensemble
from treemt.core.learning.examples import Examples
from treemt.core.learning.questions import Questions, log_probabilities
from treemt.core.storage.arrays import Array, find, from_arrays, to_arrays


@dataclass(frozen=True)
class Classifier:
    features: Sequence[str]
    categories: Mapping[str, Array]  # for a categorical feature, the sorted keys of its codes
    contexts: Mapping[str, ContextCounts]
    ensemble: Ensemble

    def codes(self, questions: Questions) -> Array:
        """The one-byte feature values, as [feature, row of the questions]."""
        columns = questions.number_codes(self.contexts)
        for name, keys in questions.categories():
            if name in self.categories:
                columns[name] = category_codes(self.categories[name], keys)
        return np.array([columns[name] for name in self.features], np.uint8)

    def log_probabilities(self, questions: Questions) -> tuple[Array, Array]:
        """The log-probability of each row, and of "none of these" for each question."""
        scores = questions.scores(questions.prior)
        if self.features and len(scores):
            scores = scores + self.ensemble.score(self.codes(questions))
        return log_probabilities(scores, questions.offsets)

    def scores_of(self, examples: Examples) -> Array:
        """The log-odds of each row of some training examples against "none of these"."""
        if not (self.features and len(examples.correct)):
            return examples.scores[0]
        codes = {
            name: category_codes(x, examples.categories[name])
            for name, x in self.categories.items()
        }
        codes |= examples.numbers
        return examples.scores[0] + self.ensemble.score(np.array([codes[x] for x in self.features]))

    @property
    def names(self) -> dict[str, list[str]]:
        """The names of its features, categories and contexts, for a manifest to store."""
        return {part: [*getattr(self, part)] for part in ("features", "categories", "contexts")}

    @property
    def arrays(self) -> dict[str, Array]:
        arrays = to_arrays(self.ensemble, "trees.")
        for name, keys in self.categories.items():
            arrays[f"category.{name}"] = keys
        for name, counts in self.contexts.items():
            arrays.update(to_arrays(counts, f"context.{name}."))
        return arrays

    @staticmethod
    def stored(names: Mapping[str, list[str]], arrays: dict[str, Array]) -> "Classifier":
        """Rebuilds a classifier from its `names` and `arrays`, and checks its trees."""
        ensemble = from_arrays(Ensemble, arrays, "trees.")
        ensemble.check()
        return Classifier(
            names["features"],
            {name: arrays[f"category.{name}"] for name in names["categories"]},
            {n: from_arrays(ContextCounts, arrays, f"context.{n}.") for n in names["contexts"]},
            ensemble,
        )


def category_codes(known: Array, keys: Array) -> Array:
    """The position of each key in the sorted `known`, as a byte, or MISSING."""
    found = find(known, keys.astype(np.uint64, copy=False))
    return np.where(found < 0, MISSING, found).astype(np.uint8)
