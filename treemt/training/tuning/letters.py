"""How many of a reference's letters a translation has, as a cheap stand-in for chrF.

To BLEU a dropped content word costs what a comma does, and a wrong ending what a wrong word does.
"""

from collections.abc import Sequence

import numpy as np

from treemt.core.storage.arrays import Array, Ragged, combine, find, group, offsets_of
from treemt.core.storage.vocabulary import VocabularyBuilder, trigrams_of

RECALL = 4  # counts so many times as much as precision, as in chrF


class Letters:
    """The character trigrams of the references: each letter with its neighbours in the word."""

    def __init__(self, sentences: Sequence[Sequence[Sequence[str]]]) -> None:
        """`sentences[i]` holds the same number of references for every i."""
        flat, builder = [list(words) for some in sentences for words in some], VocabularyBuilder()
        text = Ragged(offsets_of([len(words) for words in flat]), builder.add(flat))
        sentence = np.repeat(np.arange(len(sentences)), len(sentences[0]))
        rows, keys, counts = _runs(builder.build().strings, text, sentence)
        self.sizes = np.bincount(sentence[rows], counts, len(sentences)) / len(sentences[0])
        self.keys, which = np.unique(keys, return_inverse=True)
        self.allowed = np.zeros(len(self.keys) + 1, np.int64)  # the last is for unknown runs
        np.maximum.at(self.allowed, which, counts)

    def statistics(self, words: Sequence[str], text: Ragged, sentence: Array) -> Array:
        """Matched letters, all letters and the reference's, for each row of ids of `words`."""
        rows, keys, counts = _runs(words, text, sentence)
        matched = np.minimum(counts, self.allowed[find(self.keys, keys)])
        sums = (np.bincount(rows, values, len(text)) for values in (matched, counts))
        return np.column_stack([*sums, self.sizes[sentence]])


def letter_score(totals: Array) -> float:
    """The F-score, from 0 to 1, of summed `Letters.statistics`."""
    matched, written, wanted = totals
    return float((1 + RECALL) * matched / (written + RECALL * wanted))


def slope_of_log_score(totals: Array) -> Array:
    """The gradient of the log F-score with respect to its three statistics."""
    matched, written, wanted = totals
    return np.array([1 / matched, -1 / (written + RECALL * wanted), 0])


def _runs(words: Sequence[str], text: Ragged, sentence: Array) -> tuple[Array, Array, Array]:
    """Each row's distinct runs: the row, a key (which includes the sentence) and a count."""
    runs = trigrams_of(words).take(text.values)
    rows = text.owners[runs.owners]
    firsts, groups = group(combine(runs.values, rows))
    return rows[firsts], combine(runs.values[firsts], sentence[rows[firsts]]), np.bincount(groups)
