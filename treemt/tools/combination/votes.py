"""The n-grams that the outputs have, as a language model that the search can use.

Each sentence has word numbers of its own, so one model serves a batch. It never pays for backing
off, and an n-gram's score includes its suffixes', so a text scores the sum over all its n-grams.
"""

import numpy as np

from treemt.components.lm.model import BEGIN, END, MARKERS, LanguageModel, NGrams
from treemt.core.storage.arrays import Array, Ragged, find, offsets_of
from treemt.core.storage.vocabulary import Vocabulary

ORDER = 4


class Votes:
    """N-gram voting features: which systems' outputs have each n-gram."""

    def __init__(self, outputs: Ragged, systems: int, words: int) -> None:
        """Row i of `outputs` is by system i % `systems`."""
        self.size = words + len(MARKERS)
        text, zeros = _marked(outputs), np.zeros(self.size, int)
        orders = [NGrams(zeros, np.arange(self.size), zeros, zeros, zeros)]
        self.keys: list[Array] = []  # for each order from 2
        self.features: list[Array] = []  # which systems have an n-gram, and then its order
        rows = text.values
        for n in range(ORDER - 1):
            at, keys = self._extended(text, rows)
            keys, firsts, found = np.unique(keys, return_index=True, return_inverse=True)
            features = np.zeros((len(keys), systems + ORDER - 1), bool)
            features[found, text.owners[at] % systems] = features[:, systems + n] = True
            zeros = np.zeros(len(keys))
            orders.append(NGrams(*np.divmod(keys, self.size), rows[at[firsts]], zeros, zeros))
            self.keys.append(keys)
            self.features.append(features)
            rows = np.full(len(rows), -1)
            rows[at] = found
        self.shape = LanguageModel.of(Vocabulary.of([""] * self.size), orders)
        self.ids = np.append(np.arange(len(MARKERS), self.size), END).astype(np.int32)

    def model(self, weights: Array) -> LanguageModel:
        """A language model that scores a text by its voting features times `weights`."""
        shape = self.shape
        scores = np.zeros(len(shape.word))
        for features, start in zip(self.features, shape.starts[2:], strict=False):
            rows = slice(start, start + len(features))
            scores[rows] = features @ weights + scores[shape.suffix[rows]]
        return shape.with_scores(scores, 0 * scores)

    def sums(self, texts: Ragged) -> Array:
        """The voting features of each text, as [text, feature]."""
        text = _marked(texts)
        rows, total = text.values, np.zeros((len(texts), self.features[0].shape[1]))
        for known, features in zip(self.keys, self.features, strict=True):
            at, keys = self._extended(text, rows)
            rows = np.full(len(rows), -1)
            rows[at] = find(known, keys)
            counts = np.bincount(text.owners[rows >= 0], minlength=len(texts))
            total += sums_of(features, Ragged(offsets_of(counts), rows[rows >= 0]))
        return total

    def _extended(self, text: Ragged, rows: Array) -> tuple[Array, Array]:
        """Where the n-grams end that are one word longer than those of `rows`, and their keys."""
        at = 1 + np.flatnonzero((rows[:-1] >= 0) & (text.values[1:] != BEGIN))
        return at, rows[at - 1] * self.size + text.values[at]


def sums_of(table: Array, rows: Ragged) -> Array:
    """For each row of `rows`, the sum of the rows of `table` that it lists."""
    sums, filled = np.zeros((len(rows), table.shape[1])), rows.lengths > 0
    sums[filled] = np.add.reduceat(table[rows.values], rows.offsets[:-1][filled], dtype=np.float32)
    return sums


def _marked(texts: Ragged) -> Ragged:
    offsets = texts.offsets + 2 * np.arange(len(texts) + 1)
    values = np.full(offsets[-1], END)
    values[offsets[:-1]] = BEGIN
    values[np.arange(len(texts.values)) + 2 * texts.owners + 1] = texts.values + len(MARKERS)
    return Ragged(offsets, values)
