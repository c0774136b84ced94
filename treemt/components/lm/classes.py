"""Word classes by the exchange algorithm, for a language model that generalises to rare words.

Each word in turn moves to the class that makes the text likeliest under a bigram model of
classes. Classes then follow syntax: nouns of one gender, say, or verbs in one form.
"""

import numpy as np

from treemt.components.lm import _classes
from treemt.core.storage.arrays import Array, Ragged, offsets_of

PASSES = 8


def word_classes(text: Ragged, words: int, count: int) -> Array:
    """A class for each word id. There are at most `count`, numbered without gaps."""
    tokens = np.insert(text.values, text.offsets, words)  # with a word for the sentence's edge
    frequency = np.bincount(tokens, minlength=words + 1)
    order = np.argsort(-frequency[:words], kind="stable").astype(np.int32)
    classes = np.full(words + 1, count, np.int32)
    classes[order] = np.minimum(np.arange(words), count - 1)
    bigrams, counts = np.unique(tokens[:-1].astype(np.int64) << 32 | tokens[1:], return_counts=True)
    left, right = (bigrams >> 32).astype(np.int32), bigrams.astype(np.int32)
    left, right, counts = (column[left != right] for column in (left, right, counts))
    pairs = np.zeros((count + 1, count + 1), np.int64)
    np.add.at(pairs, (classes[left], classes[right]), counts)
    rows = np.append(2 * right, 2 * left + 1)
    by_row = np.argsort(rows, kind="stable")
    offsets = offsets_of(np.bincount(rows, minlength=2 * words + 2))
    neighbours = offsets, np.append(left, right)[by_row], np.tile(counts, 2)[by_row]
    totals = np.bincount(classes, frequency).astype(np.int64)
    state = classes, np.ascontiguousarray(np.vstack([pairs, pairs.T])), totals
    for _ in range(PASSES):
        if not _classes.exchange(order, *neighbours, frequency, *state):
            break
    return np.unique(classes[:words], return_inverse=True)[1].astype(np.int32)
