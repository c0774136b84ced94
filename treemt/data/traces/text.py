"""One side of a corpus as sparse matrices of its sentences, words and pieces."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from treemt.core.storage.arrays import Ragged, group, offsets_of
from treemt.core.storage.vocabulary import VocabularyBuilder
from treemt.data.traces.pieces import SHORT_PIECE, Affixes, is_counted, letters_of

COMMONEST = 0.6  # a piece in a greater share of the sentences tells nothing


@dataclass(frozen=True)
class Text:
    """One side of a corpus, as the lower-case words of each sentence."""

    words: list[str]
    counts: csr_array  # sentences by words

    @staticmethod
    def of(ids: Ragged, strings: Sequence[str]) -> "Text":
        used = np.unique(ids.values)
        builder, number = VocabularyBuilder(), np.full(len(strings), -1)
        used = used[np.array([is_counted(strings[i]) for i in used.tolist()], bool)]
        number[used] = builder.add([[strings[i].lower() for i in used.tolist()]])
        words, kept = builder.build().strings, ids.where(number[ids.values] >= 0)
        return Text(words, matrix_of(Ragged(kept.offsets, number[kept.values]), len(words)))

    def __len__(self) -> int:
        return int(self.counts.shape[0])

    @cached_property
    def sentences(self) -> csr_array:
        """A 1 for each word that a sentence has."""
        return self.counts.sign()

    @cached_property
    def repetitions(self) -> Ragged:
        """For each word, the sentences that have it more than once."""
        return rows_of((self.counts > 1).T.tocsr())

    @cached_property
    def places(self) -> Ragged:
        """For each word, its sentences."""
        return rows_of(self.sentences.T.tocsr())

    @cached_property
    def affixes(self) -> Affixes:
        return Affixes.of(dict(zip(self.words, self.places.lengths.tolist(), strict=True)))

    @cached_property
    def pieces(self) -> tuple[list[str], csr_array]:
        """The pieces that could be part of a trace, shortest first, and the matrix of words by
        them. Of pieces that the same words have, only the first is kept."""
        builder, rows = VocabularyBuilder(), [[*self.affixes.pieces(word)] for word in self.words]
        ids = Ragged(offsets_of([*map(len, rows)]), builder.add(rows))
        names = builder.build().strings
        holders = matrix_of(ids, len(names)).T.tocsr()
        counts = holders @ self.places.lengths
        useful = (counts >= 2) & (counts <= COMMONEST * len(self))
        order = np.array(
            sorted(np.flatnonzero(useful).tolist(), key=lambda i: _rank(names[i])), int
        )
        kept = order[group(rows_of(holders[order]).keys())[0]]
        return [names[i] for i in kept.tolist()], holders[kept].T.tocsr()


def _rank(piece: str) -> tuple[bool, int, str]:
    """Short pieces fit more forms of a word. But a very short one says little about any."""
    return len(letters_of(piece)) <= SHORT_PIECE and piece[0] + piece[-1] != "<>", len(piece), piece


def matrix_of(rows: Ragged, columns: int) -> csr_array:
    """A matrix that counts the values of each row."""
    ones = np.ones(len(rows.values), np.int32)
    matrix = csr_array((ones, rows.values, rows.offsets), shape=(len(rows), columns), copy=True)
    matrix.sum_duplicates()
    return matrix


def rows_of(matrix: csr_array) -> Ragged:
    """For each row of a matrix, the sorted columns in which it has a value."""
    matrix.sort_indices()
    return Ragged(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32))
