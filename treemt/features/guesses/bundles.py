"""A bundle is a word with the short run of words that it is linked to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import regex

from treemt.core.storage.arrays import (
    Array,
    Ragged,
    combine,
    find,
    group,
    join_rows,
    offsets_of,
    ranges,
    ranks,
    take_rows,
)
from treemt.core.storage.vocabulary import Vocabulary, keys_of

WIDEST, KEPT, LEAST_SHARE = 3, 3, 0.1  # words of a run; a word's translations
is_word = regex.compile(r"\p{L}[\p{L}\p{M}'-]{1,40}").fullmatch
Bundle = tuple[str, tuple[str, ...], int]  # with its count


class Guess(NamedTuple):
    words: tuple[str, ...]
    chance: float
    parts: tuple[str, ...] = ()  # the known words that it was made from


@dataclass(frozen=True)
class Bundles:
    """A table of words, each with a run of words that it is aligned to, and how often it is."""

    word: Array
    run: Ragged
    count: Array

    @staticmethod
    def of(words: Array, others: Array, own_ends: Array, other_ends: Array) -> "Bundles":
        """Counts the bundles of the text `words`. Link n joins `words[own_ends[n]]` and
        `others[other_ends[n]]`."""
        first, last = np.full(len(words), len(others)), np.full(len(words), -1)
        np.minimum.at(first, own_ends, other_ends)
        np.maximum.at(last, own_ends, other_ends)
        at = np.flatnonzero((last >= 0) & (last - first < WIDEST))
        sizes = last[at] - first[at] + 1
        run = Ragged(offsets_of(sizes), others[ranges(first[at], sizes)])
        return Bundles.joined([Bundles(words[at], run, np.ones(len(at), np.int64))])

    @staticmethod
    def joined(parts: Sequence["Bundles"]) -> "Bundles":
        whole = join_rows(parts)
        firsts, number = group(combine(whole.run.keys(), whole.word))
        counts = np.bincount(number, whole.count).astype(np.int64)
        return Bundles(whole.word[firsts], whole.run.take(firsts), counts)

    def spelled(self, chosen: Array, own: Vocabulary, other: Vocabulary) -> Iterator[Bundle]:
        """The bundles in the mask `chosen` as strings, in the order of their words' ids."""
        rows = np.flatnonzero(chosen)
        some = take_rows(self, rows[np.argsort(self.word[rows], kind="stable")])
        words, others = own.strings, other.strings
        runs, bounds = [others[i] for i in some.run.values.tolist()], some.run.offsets.tolist()
        for row, (word, count) in enumerate(
            zip(some.word.tolist(), some.count.tolist(), strict=True)
        ):
            yield words[word], tuple(runs[bounds[row] : bounds[row + 1]]), count


@dataclass(frozen=True)
class WordTable:
    """The likeliest one-word translations of each word, whatever its letter case."""

    keys: Array  # sorted
    counts: Array
    translations: Ragged
    shares: Array
    words: Vocabulary  # of the translations

    @staticmethod
    def of(bundles: Bundles, own: Vocabulary, other: Vocabulary) -> "WordTable":
        keys, word = np.unique(own.caseless().keys[bundles.word], return_inverse=True)
        totals, single = np.bincount(word, bundles.count), bundles.run.lengths == 1
        word, target = word[single], bundles.run.values[bundles.run.offsets[:-1][single]]
        firsts, number = group(combine(word, target))
        word, target = word[firsts], target[firsts]
        counts = np.bincount(number, bundles.count[single]).astype(np.int64)
        (order, rank), shares = ranks(word, counts), counts / (totals[word] + 1)
        rows = order[((rank < KEPT) & (shares >= LEAST_SHARE))[order]]
        used, ids = np.unique(target[rows], return_inverse=True)
        offsets = offsets_of(np.bincount(word[rows], minlength=len(keys))).astype(np.int32)
        return WordTable(
            keys,
            totals.astype(np.float32),
            Ragged(offsets, ids.astype(np.int32)),
            shares[rows].astype(np.float16),
            other.take(used),
        )

    def rows(self, words: Sequence[str]) -> Array:
        """The row of each word, or -1 for one that the table lacks."""
        return find(self.keys, keys_of(word.lower() for word in words))

    def counts_of(self, words: Sequence[str]) -> Array:
        """How often each word was seen aligned in training."""
        rows, counts = self.rows(words), np.zeros(len(words))
        counts[rows >= 0] = self.counts[rows[rows >= 0]]
        return counts

    def at(self, row: int) -> list[tuple[str, float]]:
        """The translations of the word in a row, each with its probability. Empty for -1."""
        if row < 0:
            return []
        if row not in self._spelled:
            places = slice(*self.translations.offsets[row : row + 2].tolist())
            words = map(self.words.strings.__getitem__, self.translations.values[places].tolist())
            found = zip(words, self.shares[places].tolist(), strict=True)
            self._spelled[row] = [(word, share) for word, share in found if is_word(word)]
        return self._spelled[row]

    @cached_property
    def _spelled(self) -> dict[int, list[tuple[str, float]]]:
        return {}

    def __getitem__(self, word: str) -> list[tuple[str, float]]:
        return self.at(self.rows([word])[0])


@dataclass(frozen=True)
class Shares:
    """Some patterns, each a tuple of strings with a probability."""

    names: Vocabulary
    shares: Array

    @staticmethod
    def of(shares: dict[tuple[str, ...], float]) -> "Shares":
        names = Vocabulary.of(["\t".join(pattern) for pattern in shares])
        return Shares(names, np.array([*shares.values()], np.float32))

    def items(self) -> list[tuple[list[str], float]]:
        patterns = [name.split("\t") for name in self.names.strings]
        return list(zip(patterns, self.shares.tolist(), strict=True))
