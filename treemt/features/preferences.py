"""A weight for each target word that the dev set's translators use more or less than the model
does.

Training text is often of another kind than the text to translate, or spelled otherwise. These are
sparse features in the sense of Chiang, Knight and Wang (2009), but are estimated from counts. The
feature `preferred` is their sum over the output. They can lose more on the work of other
translators than they gain on the dev set's, so tuning tries them only if it is asked to.

The manifest keeps them under `meta.fitted.preferences`, as `version` and `words` with weights.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from treemt.core.storage.arrays import Array, find
from treemt.core.storage.folder import Folder
from treemt.core.storage.manifest import FITTED
from treemt.core.storage.vocabulary import keys_of
from treemt.decoding.forest import Forest
from treemt.features.context import Batch
from treemt.features.interface import FeatureFunction, Files, Weight

PREFERRED, VERSION = "preferred", 1
OF_RATIO, RATIO_DOUBT = 0.75, 10  # the weight of the log ratio of a word's counts; what each gains
PRECISION_DOUBT = (
    15  # occurrences with the usual precision, that each word is taken to have besides
)
LEAST = 0.03  # weight that is stored
Words = Sequence[str]


@dataclass(frozen=True)
class Preferences(FeatureFunction):
    name = "preferences"
    weights = {PREFERRED: Weight(0.0, is_tuned=False)}  # tuning sets it to 1 if they help

    by_word: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, outputs: Iterable[Words], references: Iterable[Sequence[Words]]) -> Self:
        """A word gains if the references have it more often than the outputs do, and if it is right
        more often than other words."""
        written, wanted, right = Counter[str](), Counter[str](), Counter[str]()
        for output, texts in zip(outputs, references, strict=True):
            for text in texts:
                written.update(output)
                wanted.update(text)
                right.update(Counter(output) & Counter(text))
        usual = right.total() / max(written.total(), 1)
        scale = written.total() / max(wanted.total(), 1)
        found = {
            word: OF_RATIO * math.log((scale * wanted[word] + RATIO_DOUBT) / (count + RATIO_DOUBT))
            + (right[word] - usual * count) / (count + PRECISION_DOUBT)
            for word in sorted({*written, *wanted})
            for count in [written[word]]
        }
        return cls({word: round(x, 3) for word, x in found.items() if abs(x) >= LEAST})

    def save(self) -> Files:
        """Training adds no file: tuning adds `as_stored` to the manifest."""
        return {}

    def as_stored(self) -> dict[str, Any]:
        return {"version": VERSION, "words": self.by_word}

    @classmethod
    def load(cls, folder: Folder) -> Self:
        if not (record := folder.meta.get(FITTED, {}).get(cls.name)):
            return cls()
        if record["version"] != VERSION:
            raise ValueError(f"its preferences have version {record['version']}. Upgrade treemt")
        return cls({str(word): float(x) for word, x in dict(record["words"]).items()})

    def score(self, forest: Forest, batch: Batch) -> dict[str, Array]:
        written, known, (keys, weights) = forest.edges.words, batch.model.target_words, self._table
        at = np.flatnonzero(written.values < len(known))
        values = weights[find(keys, known.keys[written.values[at]])]
        return {PREFERRED: forest.edges.sums(written.owners[at], values)}

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """The words' sorted keys, and their weights with a last one for any other word."""
        order = np.argsort(keys := keys_of(self.by_word))
        return keys[order], np.append(np.array([*self.by_word.values()])[order], 0)
