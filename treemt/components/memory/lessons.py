"""All that a model has learned from corrections, as it is held in memory."""

from collections.abc import Sequence
from dataclasses import dataclass
from threading import RLock

import numpy as np

from treemt.components.lm.recent import RecentNGrams
from treemt.components.memory.segments import plain
from treemt.components.memory.sightings import sightings_in
from treemt.components.memory.table import SightingTable
from treemt.components.rules.signatures import empty_filter
from treemt.core.storage.arrays import join_rows
from treemt.data.formats.corrections import Correction
from treemt.data.syntax.tree import Pair
from treemt.data.syntax.treebank import Corpus

SHARES, NOVELTY = (0.1, 0.2, 0.2, 0.2), 2.0  # see components/lm/recent.h
SIGNATURES = 1_000_000  # that the filter has room for. More only slow the matching


@dataclass(frozen=True)
class Lesson:
    """A sentence of a correction; or all of them, if the two sides' do not pair up."""

    origin: int  # the place of its correction
    texts: tuple[str, str] | None  # if it is one sentence, which means the same anywhere
    pair: Pair


class Memory:
    def __init__(self, has_trees: bool) -> None:
        self.corrections: list[Correction] = []
        self.lines: dict[str, int] = {}  # the place of each source's latest correction
        self.sentences: dict[str, Lesson] = {}
        self.tokens: dict[tuple[str, ...], Lesson] = {}
        self.words: list[str] = []  # of the rules' sides
        self.rules, self.ngrams = SightingTable(), RecentNGrams(SHARES, NOVELTY)
        self.prefixes = empty_filter(SIGNATURES) if has_trees else None
        self.lock = RLock()  # for changing it, and for searching with it
        self._numbers: dict[str, int] = {}

    def add(
        self, corrections: Sequence[Correction], lessons: Sequence[Lesson], corpus: Corpus | None
    ) -> None:
        """`corpus` has the pairs of the `lessons`, as rules see them."""
        with self.lock:
            for correction in corrections:
                self.lines[plain(correction.source)] = len(self.corrections)
                self.corrections.append(correction)
            for lesson in lessons:
                self.tokens[tuple(lesson.pair.tree.words)] = lesson
                if lesson.texts:
                    self.sentences[plain(lesson.texts[0])] = lesson
            if corpus:
                self.count(lessons, corpus)

    def count(self, lessons: Sequence[Lesson], corpus: Corpus) -> None:
        text, words = corpus.target, corpus.target_words
        self.ngrams.add(text.offsets, words.keys[text.values])
        ids = np.array([*map(self._number, words.strings)], np.int32)
        origins = np.array([lesson.origin for lesson in lessons])
        self.rules.add(join_rows([*sightings_in(corpus, ids, origins, self.prefixes)]))

    def _number(self, word: str) -> int:
        if (number := self._numbers.setdefault(word, len(self.words))) == len(self.words):
            self.words.append(word)
        return number
