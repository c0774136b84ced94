"""Tells which capitalised words are names: those that a translator would not translate.

A logistic regression learns it from the corpus, by a word's case elsewhere, its position and its
neighbours. Each training word is seen without its own occurrence, as a new one would be.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from treemt.core.learning.questions import Columns
from treemt.core.learning.sparse_logistic import SparseLogistic, fit_sparse_logistic
from treemt.core.storage.arrays import Array, find
from treemt.core.storage.vocabulary import keys_of
from treemt.data.syntax.tree import Markup, Tree
from treemt.data.text.casing import first_word
from treemt.data.text.classes import is_class
from treemt.data.text.layout import is_terminal
from treemt.features.guesses.bundles import is_word

COST, LEAST_COUNT, TOLERANCE = 0.5, 3, 1e-2  # of the regression
LEAST_EXAMPLES, MOST_EXAMPLES = 20, 40_000
# The ways in which a word is counted, and what the counts make of it
KEPT, TRANSLATED, OPENING, LOWER, STEM = "kept", "translated", "opening", "lower", "stem"
NEW, DERIVED, NAME, NOUN, COMMON = "new", "derived", "name", "noun", "common"
STEM_SIZE, LONGEST_PREFIX, LONGEST_PERSON = 5, 3, 3  # letters, letters, words
RARE, USUAL = 2, 40  # occurrences
# A corpus with few names, such as a program's messages, takes each label in a tag for evidence
# against them. So outside any tag, a capital that it does not explain gains these log-odds, and a
# run of such capitals has those.
UNEXPLAINED, SURE = 3.0, 2.0
NOUN_SHARE = 0.1  # of the words have capitals and are translated, where all nouns have one


class Candidate(NamedTuple):
    """A capitalised word, with what speaks for and against its being a name."""

    position: int
    features: dict[str, str]
    unexplained: int  # the length of its run, if the corpus does not explain those capitals


@dataclass(frozen=True)
class Recognizer:
    keys: Array  # sorted: of a way to count, with a word or a pair of them
    counts: Array
    classifier: SparseLogistic
    lacks_names: Array  # one flag: nouns have no capital, and most new runs of them were translated

    def log_odds(self, trees: Sequence[Tree], with_prior: bool = True) -> list[dict[int, float]]:
        """For each sentence, the log-odds that its capitalised words are names, by position."""
        sentences = [tree.words for tree in trees]
        entries = [entry for words in sentences for entry in _entries(words)]
        counts = np.append(self.counts, 0)[find(self.keys, keys_of(entries))].tolist()
        known = Counter(dict(zip(entries, counts, strict=True)))
        found = [[*_Sentence(words, known).candidates()] for words in sentences]
        flat = [candidate for some in found for candidate in some]
        odds = iter(self.classifier.log_odds(_columns(flat), len(flat)).tolist())
        return [
            {
                x.position: self._with_prior(x, next(odds), tree.markup)
                if with_prior
                else next(odds)
                for x in some
            }
            for tree, some in zip(trees, found, strict=True)
        ]

    def are_common(self, words: Sequence[str]) -> Array:
        """A mask of the capitalised words that the corpus mostly has in lower case."""

        def counts(way: str, texts: Iterable[str]) -> Array:
            keys = keys_of([f"{way} {text}" for text in texts])
            return np.append(self.counts, 0)[find(self.keys, keys)]

        capitalised = counts(KEPT, words) + counts(TRANSLATED, words)
        return counts(LOWER, map(str.lower, words)) > np.maximum(capitalised, RARE)

    def _with_prior(self, candidate: Candidate, odds: float, markup: Markup | None) -> float:
        spans = [*markup.spans, *markup.quoted] if markup else []
        is_label = any(start <= candidate.position < stop for start, stop in spans)
        if is_label or not candidate.unexplained or not self.lacks_names[0]:
            return odds
        return odds + UNEXPLAINED if candidate.unexplained == 1 else max(odds, SURE)


def learn_recognizer(pairs: Sequence[tuple[Sequence[str], dict[int, bool]]]) -> Recognizer | None:
    """Each sentence comes with its capitalised words, and whether each was kept. None if they are
    too few."""
    own = [Counter(_counted(words, kept)) for words, kept in pairs]
    counts = Counter(entry for some in own for entry in some)
    candidates, answers = list[Candidate](), list[bool]()
    step = sum(len(kept) for _, kept in pairs) // MOST_EXAMPLES + 1
    for (words, kept), some in zip(pairs[::step], own[::step], strict=True):
        others = Counter({x: counts[x] - (x in some) for x in _entries(words)}) if kept else None
        for candidate in _Sentence(words, others).candidates() if others else ():
            if candidate.position in kept:
                candidates.append(candidate)
                answers.append(kept[candidate.position])
    if len(answers) < LEAST_EXAMPLES:
        return None
    labels = np.array(answers)
    classifier = fit_sparse_logistic(_columns(candidates), labels, COST, LEAST_COUNT, TOLERANCE)
    keys = keys_of(counts)
    order = np.argsort(keys)
    small = np.minimum([*counts.values()], 2**16 - 1).astype(np.uint16)
    nouns = sum(count for entry, count in counts.items() if entry.startswith(TRANSLATED))
    has_nouns = nouns > NOUN_SHARE * sum(len(words) for words, _ in pairs)
    in_runs = labels[[candidate.unexplained > 1 for candidate in candidates]]
    lacks_names = not has_nouns and 2 * in_runs.sum() <= len(in_runs)
    return Recognizer(keys[order], small[order], classifier, np.array([lacks_names]))


def is_capitalised(word: str) -> bool:
    return word[0].isupper() and not word.isupper() and bool(is_word(word))


def _counted(words: Sequence[str], kept: dict[int, bool]) -> Iterator[str]:
    for word in filter(str.islower, words):
        yield from (f"{LOWER} {word}", f"{STEM} {word[:STEM_SIZE]}")
    for i, is_kept in kept.items():
        way = KEPT if is_kept else TRANSLATED
        yield f"{way if is_kept or i > first_word(words) else OPENING} {words[i]}"
        if i - 1 in kept:
            yield f"{way} {words[i - 1]} {words[i]}"


def _entries(words: Sequence[str]) -> Iterator[str]:
    """Yields all that is looked up for a sentence."""
    for i in (i for i, word in enumerate(words) if is_capitalised(word)):
        yield from (f"{LOWER} {words[i].lower()}", f"{OPENING} {words[i]}", *_stems(words[i]))
        for text in words[i], " ".join(words[max(i - 1, 0) : i + 1]):
            yield from (f"{KEPT} {text}", f"{TRANSLATED} {text}")


def _stems(word: str) -> list[str]:
    """The entries of the stems that a word may have, after a prefix or none."""
    starts = range(min(LONGEST_PREFIX, len(word) - STEM_SIZE) + 1)
    return [f"{STEM} {word.lower()[start : start + STEM_SIZE]}" for start in starts]


@dataclass(frozen=True)
class _Sentence:
    words: Sequence[str]
    counts: Counter[str]

    def candidates(self) -> Iterator[Candidate]:
        start = 0
        for stop in range(len(self.words) + 1):
            if stop == len(self.words) or not is_capitalised(self.words[stop]):
                yield from (self._candidate(i, range(start, stop)) for i in range(start, stop))
                start = stop + 1

    def _candidate(self, i: int, run: range) -> Candidate:
        word, kind = self.words[i], self._kind(i)
        place = "first" if i == self._first else "second" if run[0] == self._first else "inner"
        before, after = (self._kind(j) if j in run else "" for j in (i - 1, i + 1))
        pairs = [
            self._record(f"{self.words[j - 1]} {self.words[j]}") for j in (i, i + 1) if j in run[1:]
        ]
        lower = self.counts[f"{LOWER} {word.lower()}"]
        features = {
            "bias": "",
            "record": f"{self._record(word)} {place == 'first'}",
            "lower case": f"{_size(lower)} {kind} {place == 'first'}",
            "style": f"{self._style} {kind} {place}",
            "before": f"{before} {kind} {place}",
            "after": f"{after} {kind} {place}",
            "run": f"{min(len(run), 4)} {kind} {self._style}",
            "pairs": f"{max(pairs, default='')} {kind}",
            "word before": self._neighbour(i - 1 if place == "second" else run[0] - 1),
            "word after": self._neighbour(run.stop),
            "ending": word[-3:] if kind in (NEW, DERIVED) else "",
        }
        return Candidate(i, features, self._unexplained(i, run))

    def _neighbour(self, i: int) -> str:
        word = self.words[i].lower() if 0 <= i < len(self.words) else ""
        return "0" if is_class(word) or word[:1].isdigit() else word

    def _unexplained(self, i: int, run: range) -> int:
        """The length of the run of capitals at `i`, if it stands in prose and was never translated.
        A rare word before a number counts as two, since that is how products are named."""
        opening = self.words[run[0]]
        uses = [self.counts[f"{OPENING} {opening}"], self.counts[f"{LOWER} {opening.lower()}"]]
        is_rare = sum(uses) + self.counts[f"{TRANSLATED} {opening}"] <= RARE
        if len(run) == 1 and is_rare and self._neighbour(i + 1) == "0" and self._kind(i) != DERIVED:
            return 2
        if run[0] == self._first and (uses[0] > RARE or uses[1] >= USUAL or len(run) == 1):
            if i in run[1:]:
                return self._unexplained(i, run[1:])
            return int(self._kind(i) == NEW and self._style == "prose")
        pairs = (f"{TRANSLATED} {self.words[j - 1]} {self.words[j]}" for j in run[1:])
        is_known = any(map(self.counts.get, pairs)) or NOUN in map(self._kind, run)
        return 0 if is_known or self._style != "prose" or len(run) > LONGEST_PERSON else len(run)

    def _kind(self, i: int) -> str:
        word = self.words[i]
        kept, translated = (self.counts[f"{way} {word}"] for way in (KEPT, TRANSLATED))
        lower = self.counts[f"{LOWER} {word.lower()}"]
        lower += self.counts[f"{OPENING} {word}"]
        if not (kept or translated or lower):
            return DERIVED if any(map(self.counts.get, _stems(word))) else NEW
        if kept > max(translated, lower / 4):
            return NAME
        return COMMON if 4 * lower >= translated or translated < 3 else NOUN

    def _record(self, text: str) -> str:
        return " ".join(_size(self.counts[f"{way} {text}"]) for way in (KEPT, TRANSLATED))

    @cached_property
    def _first(self) -> int:
        return first_word(self.words)

    @cached_property
    def _style(self) -> str:
        """Whether the sentence is a heading in title case, prose, or some other fragment."""
        long = [word for word in self.words if len(word) > 3 and word.isalpha()]
        capitals, ends = sum(word[0].isupper() for word in long), is_terminal(self.words[-1])
        if capitals > 0.7 * len(long) and (not ends or capitals == len(long) > 3):
            return "title"
        return "prose" if ends else "fragment"


def _size(count: int) -> str:
    return str(min(int(count).bit_length(), 7))


def _columns(candidates: Sequence[Candidate]) -> Columns:
    for name in candidates[0].features if candidates else ():
        yield name, keys_of(candidate.features[name] for candidate in candidates)
