"""BLEU statistics of many translations at once. The figures equal `sacrebleu -tok none`."""

from collections.abc import Sequence

import numpy as np

from treemt.core.storage.arrays import Array, Ragged, combine, find, group
from treemt.core.storage.vocabulary import keys_of

ORDER = 4
# A row of statistics: matched n-grams and all n-grams of each order, and the reference's length.
MATCHES, TOTALS, REFERENCE_LENGTH = slice(0, ORDER), slice(ORDER, 2 * ORDER), 2 * ORDER


class References:
    """The n-gram counts of a tuning set's references."""

    def __init__(self, sentences: Sequence[Sequence[Sequence[str]]]) -> None:
        """`sentences[i]` holds the same number of references for every i."""
        flat = [words for references in sentences for words in references]
        self.lengths = np.array([len(words) for words in flat]).reshape(len(sentences), -1)
        text = Ragged(np.append(0, self.lengths.cumsum()), keys_of(w for ws in flat for w in ws))
        sentence = np.repeat(np.arange(len(sentences)), self.lengths.shape[1])
        self.allowed = []  # for each order: sorted n-gram keys, and their highest counts
        for _, keys, counts in _ngram_counts(text, sentence):
            distinct, which = np.unique(keys, return_inverse=True)
            highest = np.zeros(len(distinct) + 1, np.int64)  # the last is for unknown n-grams
            np.maximum.at(highest, which, counts)
            self.allowed.append((distinct, highest))

    def statistics(self, text: Ragged, sentence: Array) -> Array:
        """A row of BLEU statistics for each row of `text`, which has the word keys of a translation
        of `sentence[row]`."""
        result = np.zeros((len(text), 2 * ORDER + 1))
        for n, (rows, keys, counts) in enumerate(_ngram_counts(text, sentence)):
            distinct, highest = self.allowed[n]
            clipped = np.minimum(counts, highest[find(distinct, keys)])
            result[:, n] = np.bincount(rows, clipped, len(text))
            result[:, ORDER + n] = np.maximum(text.lengths - n, 0)
        lengths = self.lengths[sentence]
        distance = 2 * np.abs(lengths - text.lengths[:, None]) + (lengths > text.lengths[:, None])
        result[:, REFERENCE_LENGTH] = lengths[np.arange(len(text)), distance.argmin(axis=1)]
        return result


def bleu(statistics: Array) -> Array:
    """BLEU from 0 to 100, for each row of summed statistics."""
    matches, totals = statistics[..., MATCHES], np.maximum(statistics[..., TOTALS], 1e-9)
    smoothed = np.where(matches > 0, matches, 0.5 ** np.cumsum(matches == 0, axis=-1))
    brevity = np.minimum(1 - statistics[..., REFERENCE_LENGTH] / totals[..., 0], 0)
    defined = (statistics[..., TOTALS] > 0).all(axis=-1) & (matches > 0).any(axis=-1)
    return 100 * np.exp(brevity + np.log(smoothed / totals).mean(axis=-1)) * defined


def bleu_plus_one(statistics: Array) -> Array:
    """From 0 to 1, for each row of one sentence's statistics. One is added to the matches and to
    the totals of all orders but the first (Lin and Och, 2004)."""
    added = np.arange(ORDER) > 0
    matches, totals = statistics[:, MATCHES] + added, np.maximum(statistics[:, TOTALS] + added, 1)
    brevity = np.minimum(1 - statistics[:, REFERENCE_LENGTH] / totals[:, 0], 0)
    return np.exp(brevity) * (matches / totals).prod(axis=1) ** (1 / ORDER)


def length_ratio(statistics: Array) -> float:
    return float(statistics[ORDER] / max(statistics[REFERENCE_LENGTH], 1))


def _ngram_counts(text: Ragged, sentence: Array) -> list[tuple[Array, Array, Array]]:
    """For each order, each row's distinct n-grams: the row, a key (which includes the sentence)
    and a count."""
    found, rows, at = [], text.owners, np.arange(len(text.values))
    keys = sentence[rows].astype(np.uint64)
    for n in range(ORDER):
        fits = at + n < text.offsets[rows + 1]
        rows, at = rows[fits], at[fits]
        keys = combine(keys[fits], text.values[at + n])
        firsts, groups = group(combine(keys, rows))
        found.append((rows[firsts], keys[firsts], np.bincount(groups, minlength=len(firsts))))
    return found
