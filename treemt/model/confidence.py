"""How a model turns the evidence for its words into confidence. Tuning fits it on the dev set."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from treemt.core.storage.arrays import Array

KEY, VERSION = "confidence", 1  # in the manifest
BIAS = "bias"
Table = Mapping[str, Array]  # columns, by name


@dataclass(frozen=True)
class Confidence:
    """Two linear models, as a weight for each column of evidence."""

    words: Mapping[str, float]  # give the log-odds that the reference has a word
    sentences: Mapping[str, float]  # give a sentence's chrF, from 0 to 1

    def as_stored(self) -> dict[str, Any]:
        return {"version": VERSION, "words": self.words, "sentences": self.sentences}

    @staticmethod
    def stored(record: Mapping[str, Any]) -> "Confidence":
        """Raises ValueError for a record that is damaged, or of a later release."""
        if record["version"] != VERSION:
            raise ValueError(f"its confidence has version {record['version']}. Upgrade treemt")
        parts = [
            {str(k): float(x) for k, x in dict(record[part]).items()}
            for part in ("words", "sentences")
        ]
        if not all(math.isfinite(x) for part in parts for x in part.values()):
            raise ValueError("a weight of its confidence is no number")
        return Confidence(*parts)


def weighted_sum(weights: Mapping[str, float], table: Table, rows: int) -> Array:
    """The value of a linear model for each row. A column that the table lacks counts as 0."""
    total = np.full(rows, weights.get(BIAS, 0.0))
    for name, weight in weights.items():
        if name in table:
            total += weight * table[name]
    return total
