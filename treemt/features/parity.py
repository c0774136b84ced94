"""Keeps features that reward the corpus's usual translations from overruling corrections, terms,
names and negations."""

import numpy as np

from treemt.core.storage.arrays import Array
from treemt.decoding.forest import FIXED, LEARNED, LISTED, Forest
from treemt.features.context import Batch
from treemt.features.meaning.faithful import SUPPLIED
from treemt.features.names.function import words_in_names


def with_parity(values: Array, forest: Forest, batch: Batch) -> Array:
    """The values of the edges, where one that the user has taught, or that keeps a name or a
    meaning, has at least what the best rules of its single words have together."""
    edges, own = forest.edges, forest.own_words
    is_single = (own.lengths == 1) & (edges.fragments.variables.lengths == 0)
    word, best = own.values[own.offsets[:-1][is_single]], np.zeros(len(batch.words))
    np.maximum.at(best, word, values[is_single])
    is_due = np.isin(edges.rule, (FIXED, LEARNED, LISTED)) | (edges[SUPPLIED] > 0)
    is_due[is_single] |= words_in_names(batch)[word]
    return np.where(is_due, np.maximum(values, own.sums(best[own.values])), values)
