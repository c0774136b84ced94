"""Finds the traces of one cue, which is a source word or affix.

A trace is a few pieces of target words, which together cover the cue's sentences. They are chosen
greedily, each for being far commoner in the uncovered sentences than chance would have it. Only
whole sentences are compared, so a trace may stand anywhere. A piece is passed over if another
source word accounts for it, or if it comes with those chosen before, and not in their place. It may
then begin a second trace: "cannot" needs both "kann" and "nicht".
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from treemt.core.storage.arrays import Array
from treemt.data.traces._cover import Cover
from treemt.data.traces.pieces import SHORT_PIECE, letters_of
from treemt.data.traces.table import Trace
from treemt.data.traces.text import Text, rows_of

SECOND = 0.85  # the least reliability of a second trace
AFFIXED_WORDS, AFFIXED_SHARE = 8, 0.15  # that make a trace an affix: of its words, of its uses
MOST_FORMS = 3000
LEAST_TWICE, TWICE = 5, 0.75  # sentences with a cue twice, and the share with its trace twice
LIFT = 2.5  # how much likelier the cue is beside a common word that carries it


class Cue(NamedTuple):
    name: str  # a word, or a piece for an affix
    sentences: Array
    least_count: int  # of these that a piece must be in
    least_reliability: float


class Coverer:
    """Holds a corpus, and finds the traces of one cue after another."""

    def __init__(self, source: Text, target: Text) -> None:
        self.target, (names, word_pieces) = target, target.pieces
        self.numbers = {name: number for number, name in enumerate(names)}
        self.pieces = rows_of(target.sentences @ word_pieces)
        self.words, self.holders = rows_of(target.sentences), rows_of(word_pieces.T.tocsr())
        sources = rows_of(source.sentences), source.places
        self.kernel = Cover(self.pieces, self.words, rows_of(word_pieces), *sources)

    def traces(self, cue: Cue) -> list[Trace]:
        found: list[Trace] = []
        least = cue.least_reliability
        for pieces, share, chance in self.kernel.traces(cue.sentences, cue.least_count, least):
            reliability = beyond_chance(share, chance)
            if reliability < (max(least, SECOND) if found else least):
                break
            if trace := self._trace(cue, pieces, reliability):
                found.append(trace)
        return found

    def has(self, sentence: int, trace: Trace) -> bool:
        own = self.pieces[sentence]
        return any(self.numbers[piece] in own for piece in trace.pieces)

    def sentences_with(self, trace: Trace) -> Array:
        """A mask of the corpus's sentences that have a carrier of the trace."""
        found: Array = self.target.sentences @ self._carriers(trace) > 0
        return found

    def with_repeats(self, trace: Trace, twice: Array) -> Trace:
        """The trace with `repeats` set, given the sentences that have its cue more than once."""
        if len(twice) < LEAST_TWICE:
            return trace
        carriers = self.target.counts[twice] @ self._carriers(trace)
        return trace._replace(repeats=bool((carriers > 1).sum() >= TWICE * (carriers > 0).sum()))

    def _carriers(self, trace: Trace) -> Array:
        """For each target word, 1 if it carries the trace."""
        found = np.zeros(len(self.target.words), np.int32)
        for piece in trace.pieces:
            own = self.holders[self.numbers[piece]].tolist()
            found[[i for i in own if self.target.words[i] not in trace.exceptions]] = 1
        return found

    def _trace(self, cue: Cue, chosen: list[int], reliability: float) -> Trace | None:
        """The trace of these pieces, with the words that have them in the cue's sentences."""
        names, words, totals = self.target.pieces[0], self.target.words, self.target.places.lengths
        seen = np.sort(self.words.take(cue.sentences).values)
        exceptions, counts = set[str](), dict[int, int]()
        for piece in chosen:
            own = self.holders[piece]
            together = seen.searchsorted(own, "right") - seen.searchsorted(own)
            if len(letters_of(names[piece])) <= SHORT_PIECE and letters_of(cue.name) == cue.name:
                share = together.sum() / totals[own].sum()
                least = totals[own] * max(share / 3, LIFT * len(cue.sentences) / len(self.target))
                is_odd = (least >= 1.5) & (together < least)
                exceptions.update(words[i] for i in own[is_odd].tolist())
                together[is_odd] = 0
            is_seen = together > 0
            counts.update(zip(own[is_seen].tolist(), together[is_seen].tolist(), strict=True))
        if not counts:
            return None
        forms = [words[i] for i in sorted(counts, key=lambda i: (-counts[i], i))]
        pieces = frozenset(names[piece] for piece in chosen)
        affix = self._affix(pieces, counts) if len(counts) >= AFFIXED_WORDS else ""
        return Trace(
            cue=cue.name,
            pieces=pieces,
            exceptions=frozenset(exceptions),
            reliability=reliability,
            sentences=len(cue.sentences),
            usual=forms[0],
            affix=affix,
            forms=tuple(forms[:MOST_FORMS]) if affix else (),
        )

    def _affix(self, pieces: frozenset[str], counts: dict[int, int]) -> str:
        """The short affix by which the most words come to carry a trace, if many do."""
        affixes, found = self.target.affixes, defaultdict(list)
        for word, count in counts.items():
            for affix, stem in affixes.analyses(self.target.words[word]):
                if len(letters_of(affix)) <= SHORT_PIECE and pieces.isdisjoint(
                    affixes.pieces(stem)
                ):
                    found[affix].append(count)
        best = max(found, key=lambda affix: len(found[affix]), default="")
        uses = found[best]
        is_common = len(uses) >= AFFIXED_WORDS and sum(uses) >= AFFIXED_SHARE * sum(counts.values())
        return best if is_common else ""


def beyond_chance(share: float, chance: float) -> float:
    """Of the sentences that would lack a trace by chance, the share that has it."""
    return 1 - (1 - share) / (1 - chance + 1e-9)
