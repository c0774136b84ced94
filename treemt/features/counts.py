"""Counts of a translation's words, letters and rules."""

import numpy as np

from treemt.core.storage.arrays import Array
from treemt.core.storage.vocabulary import Vocabulary
from treemt.decoding.forest import Forest
from treemt.features.context import Batch
from treemt.features.interface import FeatureFunction, Weight


class Counts(FeatureFunction):
    name = "counts"
    weights = {
        "words": Weight(0.45, without_classifiers=0.9, is_length=True),
        "letters": 0.06,
        "rules": Weight(-0.6, without_classifiers=-0.1),
        "unknown": -2.0,  # source words that are copied for want of a rule
    }

    def score(self, forest: Forest, batch: Batch) -> dict[str, Array]:
        edges = forest.edges
        found = {"words": edges.words.lengths, "rules": np.ones(len(edges))}
        if "letters" in batch.active:
            found["letters"] = _letters(forest, batch.model.target_words)
        return found | {"unknown": edges.is_copy}


def _letters(forest: Forest, known: Vocabulary) -> Array:
    """The number of characters that each edge writes."""
    written = forest.edges.words
    words, which = forest.edges.distinct_words
    text = known.text.take(words[words < len(known)])
    extra = [len(forest.extra_words[word - len(known)]) for word in words[len(text) :].tolist()]
    letters = np.append(text.sums(text.values & 0xC0 != 0x80), extra)  # UTF-8's first bytes
    return written.sums(letters[which])
