"""All that a model has learned from corrections, as it is held in memory."""

from collections.abc import Sequence
from dataclasses import dataclass
from threading import RLock

import numpy as np

from treemt.components.lm.recent import RecentNGrams
from treemt.components.memory.occurrences import occurrences_in
from treemt.components.memory.segments import plain
from treemt.components.memory.table import IncrementalRuleTable
from treemt.components.rules.signatures import empty_filter
from treemt.core.storage.arrays import join_rows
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
        self.sentences: dict[str, CorrectedPair] = {}
        self.tokens: dict[tuple[str, ...], CorrectedPair] = {}
        self.words: list[str] = []  # of the rules' sides
        self.rules, self.ngrams = IncrementalRuleTable(), RecentNGrams(SHARES, NOVELTY)
        self.prefixes = empty_filter(SIGNATURES) if has_trees else None
        self.lock = RLock()  # for changing it, and for searching with it
        self._numbers: dict[str, int] = {}

    def add(
        self,
        corrections: Sequence[Correction],
        examples: Sequence[CorrectedPair],
        corpus: Corpus | None,
    ) -> None:
        """Learns corrections. `corpus` has the pairs of `examples`, as rules see them."""
        with self.lock:
            for correction in corrections:
                self.lines[plain(correction.source)] = len(self.corrections)
                self.corrections.append(correction)
            for example in examples:
                self.tokens[tuple(example.pair.tree.words)] = example
                if example.texts:
                    self.sentences[plain(example.texts[0])] = example
            if corpus:
                self.count(examples, corpus)

    def count(self, examples: Sequence[CorrectedPair], corpus: Corpus) -> None:
        """Adds the examples' n-grams and rules, without making them exact matches."""
        text, words = corpus.target, corpus.target_words
        self.ngrams.add(text.offsets, words.keys[text.values])
        ids = np.array([*map(self._number, words.strings)], np.int32)
        origins = np.array([example.origin for example in examples])
        self.rules.add(join_rows([*occurrences_in(corpus, ids, origins, self.prefixes)]))

    def _number(self, word: str) -> int:
        if (number := self._numbers.setdefault(word, len(self.words))) == len(self.words):
            self.words.append(word)
        return number
