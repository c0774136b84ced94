"""All that a model has learned from corrections, as it is held in memory."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from threading import RLock

import numpy as np
from xxhash import xxh3_64_intdigest

from treemt.components.lm.recent import RecentNGrams
from treemt.components.memory.occurrences import occurrences_in
from treemt.components.memory.segments import plain
from treemt.components.memory.table import IncrementalRuleTable
from treemt.components.rules.signatures import empty_filter
from treemt.core.storage.arrays import Ragged, join_rows
from treemt.data.formats.corrections import Correction
from treemt.data.syntax.tree import Pair
from treemt.data.syntax.treebank import Corpus

SHARES, NOVELTY = (0.1, 0.2, 0.2, 0.2), 2.0  # see components/lm/recent.h
SIGNATURES = 1_000_000  # room in the prefix filter; more would only slow matching


@dataclass(frozen=True)
class CorrectedPair:
    """A training example from a correction.

    It is one sentence pair, or the whole correction if the two sides' sentences do not pair up.
    """

    origin: int  # the index of its correction
    texts: tuple[str, str] | None  # the raw source and target, if it is one sentence
    pair: Pair


class Memory:
    """Corrections, indexed for exact matches and counted as rules and n-grams."""

    def __init__(self, has_trees: bool) -> None:
        self.corrections: list[Correction] = []
        self.lines: dict[str, int] = {}  # the index of each source's latest correction
        self.origins: list[int] = []  # of each example
        # The number of the latest example, by the key of its source's text and of its tokens
        self.by_text: dict[int, int] = {}
        self.by_tokens: dict[int, int] = {}
        # The examples of a correction, for those that a snapshot has counted and not kept
        self.read_again: Callable[[int], list[CorrectedPair]] = lambda _: []
        self.targets: list[Ragged] = []  # the keys of the words that `ngrams` has counted
        self.words: list[str] = []  # of the rules' sides
        self.rules, self.ngrams = IncrementalRuleTable(), RecentNGrams(SHARES, NOVELTY)
        self.prefixes = empty_filter(SIGNATURES) if has_trees else None
        self.lock = RLock()  # for changing it, and for searching with it
        self._numbers: dict[str, int] = {}
        self._examples: dict[int, CorrectedPair] = {}

    def add(
        self,
        corrections: Sequence[Correction],
        examples: Sequence[CorrectedPair],
        corpus: Corpus | None,
    ) -> None:
        """Learns corrections. `corpus` has the pairs of `examples`, as rules see them."""
        with self.lock:
            self.index_lines(corrections)
            for number, example in enumerate(examples, len(self.origins)):
                self.origins.append(example.origin)
                self._examples[number] = example
                self.by_tokens[_key(*example.pair.tree.words)] = number
                if example.texts:
                    self.by_text[_key(plain(example.texts[0]))] = number
            if corpus:
                self.count(examples, corpus)

    def index_lines(self, corrections: Sequence[Correction]) -> None:
        """Adds corrections as exact matches of their whole source only."""
        for correction in corrections:
            self.lines[plain(correction.source)] = len(self.corrections)
            self.corrections.append(correction)

    def with_text(self, source: str) -> CorrectedPair | None:
        """The latest example whose source is this sentence."""
        return self._example(self.by_text.get(_key(plain(source))))

    def with_tokens(self, words: Sequence[str]) -> CorrectedPair | None:
        return self._example(self.by_tokens.get(_key(*words)))

    def _example(self, number: int | None) -> CorrectedPair | None:
        if number is None:
            return None
        with self.lock:
            if number not in self._examples:
                origin = self.origins[number]
                self._examples.update(
                    enumerate(self.read_again(origin), self.origins.index(origin))
                )
            return self._examples.get(number)

    def count(self, examples: Sequence[CorrectedPair], corpus: Corpus) -> None:
        """Adds the examples' n-grams and rules, without making them exact matches."""
        text, words = corpus.target, corpus.target_words
        self.count_ngrams(Ragged(text.offsets, words.keys[text.values]))
        ids = np.array([*map(self.number, words.strings)], np.int32)
        origins = np.array([example.origin for example in examples])
        self.rules.add(join_rows([*occurrences_in(corpus, ids, origins, self.prefixes)]))

    def count_ngrams(self, keys: Ragged) -> None:
        self.targets.append(keys)
        self.ngrams.add(keys.offsets, keys.values)

    def number(self, word: str) -> int:
        """The word's place in `words`, to which a new one is added."""
        if (number := self._numbers.setdefault(word, len(self.words))) == len(self.words):
            self.words.append(word)
        return number


def _key(*words: str) -> int:
    return xxh3_64_intdigest("\n".join(words).encode())
