"""Proposes terms from a model's corpus, each with the ways in which it was translated."""

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from treemt.components.rules.examples import Examples
from treemt.components.rules.lexicon import MIN_STRENGTH
from treemt.core.storage.vocabulary import keys_of
from treemt.data.text.classes import class_of, is_class
from treemt.features.forms.function import WordForms
from treemt.features.stems import Stems
from treemt.model.system import System

MOST_PAIRS, LONGEST = 50_000, 3  # that are read; words of a term
OCCURRENCES = 200  # of a term, from which its translations are counted
# A word is a function word if so large a share of the sentences has it, or if it is that short.
COMMON_SHARE, SHORTEST = 0.08, 2
OFTEN_SHARE, OFTEN, ENDING = 0.005, 60, 0.06  # see `can_end`
LEAST_TRANSLATED = 0.5  # the share of a term's occurrences that its best translations must cover
LEAST_SHARE, LEAST_COUNT = 0.1, 2  # of another translation
NESTED = 0.8  # of a phrase's occurrences that lie in one longer phrase, for it to be a mere part
BOUND = 3.0  # the mutual information of a phrase's neighbouring words, in nats
Phrase = tuple[str, ...]


@dataclass(frozen=True)
class Rendering:
    target: str  # its commonest form
    count: int  # estimated, for a common term
    example: tuple[str, str]


@dataclass(frozen=True)
class Proposed:
    source: str
    count: int
    translations: list[Rendering]  # the commonest first


def propose_terms(system: System, examples: Examples, least: int) -> Iterator[Proposed]:
    """Yields the terms that occur at least `least` times, the most telling first."""
    corpus = _Corpus(system, examples)
    places = corpus.phrases(least)
    for phrase in sorted(places, key=lambda x: (-len(places[x]) * math.log2(1 + len(x)), x)):
        found = corpus.proposed(len(phrase), places[phrase])
        if sum(x.count for x in found.translations) >= LEAST_TRANSLATED * found.count:
            yield found


class _Corpus:
    def __init__(self, system: System, examples: Examples) -> None:
        self.system, total = system, len(examples.source.offsets) - 1
        rows = range(0, total, math.ceil(total / MOST_PAIRS))
        if len(rows) < total:
            logging.getLogger("treemt").info(f"the counts are of {len(rows):,} of {total:,} pairs")
        sources, targets = examples.source_words.strings, system.target_words.strings
        self.sources = [[sources[i] for i in examples.source[n].tolist()] for n in rows]
        self.target_ids = [examples.target[n] for n in rows]
        self.targets = [[targets[i] for i in ids.tolist()] for ids in self.target_ids]
        self.source_stems = _stems(system.function(Stems), [*map(str.lower, sources)], sources)
        self.target_stems = _stems(system.function(WordForms), targets, targets)
        self.source_content = _content_words(self.sources)
        self.target_content = _content_words(self.targets)
        self._links: dict[int, list[list[int]]] = {}

    def phrases(self, least: int) -> dict[Phrase, list[tuple[int, int]]]:
        """By their stems, the runs of content words, each with its sentences and first words."""
        places = defaultdict[Phrase, list[tuple[int, int]]](list)
        for row, words in enumerate(self.sources):
            for start in range(len(words)):
                phrase: Phrase = ()
                for word in words[start : start + LONGEST]:
                    if word not in self.source_content:
                        break
                    phrase += (self.source_stems[word],)
                    places[phrase].append((row, start))
        total, parts = sum(map(len, self.sources)), set[Phrase]()

        def is_bound(phrase: Phrase) -> bool:
            cuts = ((phrase[:n], phrase[n:]) for n in range(1, len(phrase)))
            chance = max((len(places[a]) * len(places[b]) / total for a, b in cuts), default=0)
            return len(places[phrase]) > math.exp(BOUND) * chance

        def can_end(phrase: Phrase) -> bool:
            """A common word that hardly ever ends a clause, such as "with", ends no term."""
            own = places[phrase[-1:]]
            after = ("".join(self.sources[row][at + 1 : at + 2]) for row, at in own)
            is_common = len(own) >= max(OFTEN_SHARE * len(self.sources), OFTEN)
            return not is_common or sum(
                not x.isalnum() and "⟦" not in x for x in after
            ) >= ENDING * len(own)

        found = {x: at for x, at in places.items() if len(at) >= least and is_bound(x)}
        ends = {*filter(can_end, {phrase[-1:] for phrase in found})}
        found = {phrase: at for phrase, at in found.items() if phrase[-1:] in ends}
        for phrase, at in found.items():
            parts.update(
                x for x in (phrase[1:], phrase[:-1]) if x and len(at) >= NESTED * len(places[x])
            )
        return {phrase: at for phrase, at in found.items() if phrase not in parts}

    def proposed(self, size: int, places: Sequence[tuple[int, int]]) -> Proposed:
        some = places[:: math.ceil(len(places) / OCCURRENCES)]
        spelled = Counter(" ".join(self.sources[row][at : at + size]) for row, at in places)
        by_stems = defaultdict[Phrase, list[tuple[str, int]]](list)
        for row, at in some:
            if words := self._translation(row, range(at, at + size)):
                stems = tuple(self.target_stems.get(word, word).lower() for word in words)
                by_stems[stems].append((" ".join(words), row))
        found: list[Rendering] = []
        for uses in sorted(by_stems.values(), key=len, reverse=True):
            if not found or len(uses) >= max(LEAST_COUNT, LEAST_SHARE * len(some)):
                ((target, _),) = Counter(text for text, _ in uses).most_common(1)
                rows = (row for text, row in uses if text == target)
                row = min(rows, key=lambda row: abs(len(self.sources[row]) - 8))
                example = " ".join(self.sources[row]), " ".join(self.targets[row])
                found.append(Rendering(target, round(len(uses) * len(places) / len(some)), example))
        return Proposed(spelled.most_common(1)[0][0], len(places), found)

    def _translation(self, row: int, words: range) -> list[str]:
        """The target words from the first to the last content word that these are linked to. It is
        empty if another source word's content word lies between, or if one of these is translated
        by a function word outside them, as "not" is."""
        (partners, usual), target = self._links_of(row), self.targets[row]
        content = [j for j, word in enumerate(target) if word in self.target_content]
        own = [j for j in content if partners[j] in words]
        if not own or own[-1] - own[0] > len(words) + 1:
            return []
        between = (j for j in content if own[0] < j < own[-1])
        span = range(own[0], own[-1] + 1)
        is_whole = all(usual[i] < 0 or usual[i] in span or usual[i] in content for i in words)
        found = [target[own[0]].lstrip("-"), *target[own[0] + 1 : span.stop]]
        is_text = not any(is_class(word) or class_of(word) == "⟦placeholder⟧" for word in found)
        return found if is_whole and is_text and all(j in own for j in between) else []

    def _links_of(self, row: int) -> list[list[int]]:
        """For each target word, the source word that the lexicon links it to most, or -1. Then the
        same for each source word."""
        if row not in self._links:
            words, ids = self.sources[row], self.target_ids[row]
            keys = keys_of(map(str.lower, words) if self.system.config.train.fold_case else words)
            strengths = self.system.lexicon.strength(
                np.repeat(keys, len(ids)), np.tile(ids, len(keys))
            )
            table = strengths.reshape(len(keys), len(ids))
            self._links[row] = [
                np.where(table.max(axis) >= MIN_STRENGTH, table.argmax(axis), -1).tolist()
                for axis in (0, 1)
            ]
        return self._links[row]


def _stems(
    function: Stems | WordForms | None, forms: Sequence[str], words: Sequence[str]
) -> dict[str, str]:
    """The stem of each word, whose form in the paradigms is given."""
    return dict(zip(words, function.paradigms.stems(forms) if function else forms, strict=True))


def _content_words(sentences: Sequence[Sequence[str]]) -> set[str]:
    spread = Counter(word for words in sentences for word in {*map(str.lower, words)})
    return {
        word
        for word in {word for words in sentences for word in words}
        if any(map(str.isalpha, word))
        and not (class_of(word) or word.startswith("⟦"))
        and (len(word) > SHORTEST or not word.isascii())
        and spread[word.lower()] < COMMON_SHARE * len(sentences)
    }
