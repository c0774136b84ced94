"""How strongly their words say that some sentences translate each other, by IBM's model 1."""

import unicodedata
from collections.abc import Callable, Sequence

import numpy as np
import regex
from scipy.sparse import csr_array, diags_array, eye_array

from treemt.core.storage.arrays import Array, offsets_of
from treemt.data.text.forms import UNSPACED

STEM, MOST_JOINED = 5, 3  # letters that stand for a word; sentences of one side of a pair
EXPLAINED, SHARED = 0.55, 0.3  # the share of words that the lexicon gives; the weight of a copy
DISCOUNT = 0.7  # of each count of two words
LEAST_SEEN, LEAST_DICE, ITERATIONS, MOST_PAIRS = 2, 0.02, 4, 10_000
_WORD = regex.compile(rf"(?V1){UNSPACED}|[\w--{UNSPACED}]+|[^\w\s]")


class WordEvidence:
    def __init__(self, source: Sequence[str], target: Sequence[str]) -> None:
        ids: dict[str, int] = {}
        numbered = [
            [[ids.setdefault(x, len(ids)) for x in _stems(line)] for line in text]
            for text in (source, target)
        ]
        self._counts = [_counts(text, len(ids) + 1) for text in numbered]
        self._shares = [(x.sum(axis=0) + 0.5) / (x.sum() + 0.5 * x.shape[1]) for x in self._counts]
        is_shared = np.minimum(*(x.sum(axis=0) for x in self._counts)) > 0
        self._copies = csr_array(diags_array(SHARED * is_shared))
        self._lexicons = [self._copies, self._copies]  # from each side into the other
        self._trust = EXPLAINED / 2

    def learn(self, rows: Array, columns: Array) -> None:
        """Learns from pairs of sentences. A pair of words that only one has would just confirm
        it."""
        step = -(-len(rows) // MOST_PAIRS)
        sides = self._counts[0][rows[::step]], self._counts[1][columns[::step]]
        has = [(x > 0).astype(np.float32) for x in sides]
        together = (has[0].T @ has[1]).tocoo()
        dice = (
            2
            * together.data
            / (has[0].sum(axis=0)[together.row] + has[1].sum(axis=0)[together.col])
        )
        together.data = dice * ((together.data >= LEAST_SEEN) & (dice >= LEAST_DICE))
        together.eliminate_zeros()
        self._lexicons = [
            _model_1(sides[0], sides[1], together.tocsr(), self._shares[1]) + self._copies,
            _model_1(sides[1], sides[0], together.T.tocsr(), self._shares[0]) + self._copies,
        ]
        self._trust = EXPLAINED

    def between(self, rows: range, columns: range) -> Callable[[int, int], Array]:
        """A function of how many sentences of each side are paired. It gives the log-odds for those
        that end before each of `rows` and each of `columns`."""
        forward, backward = self._log_odds(0, rows, columns), self._log_odds(1, columns, rows)
        return lambda a, b: (_last(forward[a - 1].T, b).T + _last(backward[b - 1].T, a)) / 2

    def _log_odds(self, side: int, own: range, other: range) -> list[Array]:
        """For 1, 2 and 3 sentences before each of `own`: the log-odds of each sentence of the other
        side, from `MOST_JOINED` before `other` on."""
        given, explained = _padded(self._counts[side], own), _padded(self._counts[1 - side], other)
        words = np.unique(explained.indices)
        ratios = (given @ self._lexicons[side])[:, words].toarray() / self._shares[1 - side][words]
        lengths, explained, found = given.sum(axis=1), explained[:, words], []
        for count in range(1, MOST_JOINED + 1):
            mean = _last(ratios, count) / np.maximum(_last(lengths, count), 1)[:, None]
            found.append((explained @ np.log(1 - self._trust + self._trust * mean).T).T)
        return found


def _stems(line: str) -> list[str]:
    plain = regex.sub(r"(?<=\p{Latin})\p{M}+", "", unicodedata.normalize("NFKD", line.casefold()))
    return [word[:STEM] for word in _WORD.findall(plain)]


def _counts(text: list[list[int]], size: int) -> csr_array:
    words = np.array([word for line in text for word in line], np.int32)
    found = csr_array(
        (np.ones(len(words), np.float32), words, offsets_of([*map(len, text)])), (len(text), size)
    )
    found.sum_duplicates()
    return found


def _padded(counts: csr_array, stops: range) -> csr_array:
    """The rows from `MOST_JOINED` before the first stop up to the last. Those before 0 are
    empty."""
    first = stops.start - MOST_JOINED
    rows = counts[max(first, 0) : stops.stop - 1]
    return csr_array(eye_array(stops.stop - 1 - first, rows.shape[0], k=min(first, 0)) @ rows)


def _last(values: Array, count: int) -> Array:
    """For each stop of a padded array, the sum of the `count` rows before it."""
    size = len(values) - MOST_JOINED + 1
    return np.sum([values[MOST_JOINED - n :][:size] for n in range(1, count + 1)], axis=0)


def _model_1(given: csr_array, explained: csr_array, start: csr_array, shares: Array) -> csr_array:
    """The chance of each word given another, among the pairs of `start`. The discount
    keeps a pair of sentences from vouching for itself."""
    lexicon, has = start, (explained > 0).astype(np.float32)
    unexplained = has.multiply(shares).multiply(given.sum(axis=1)[:, None] / 4)
    for iteration in range(ITERATIONS):
        totals = csr_array((given @ lexicon).multiply(has) + unexplained)
        totals.data = 1 / totals.data
        counts = csr_array(lexicon.multiply(given.T @ totals.multiply(explained)))
        if iteration == ITERATIONS - 1:
            counts.data = np.maximum(counts.data - DISCOUNT, 0)
        lexicon = csr_array(counts.multiply(1 / np.maximum(given.sum(axis=0), 1)[:, None]))
    return lexicon
