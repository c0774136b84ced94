"""The traces of one language's words in another, and which of them a sentence lacks."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from treemt.core.storage.arrays import Array, offsets_of
from treemt.core.storage.vocabulary import Vocabulary
from treemt.data.traces.pieces import Affixes, cuts, ends_of, is_counted, on_any_stem

# The surprisal in nats that a missing trace must exceed to count. Below it are words such as
# "with", which translators often leave out.
FREE = 2.0
# An affix has variants that its trace lacks, and so seems less sure than it is.
FREE_FOR_AFFIX, MOST_FOR_AFFIX = 1.2, 0.5
DOUBT = 3  # sentences without the trace, which every cue is taken to have besides
FUNCTION_SHARE, FUNCTION_SENTENCES = 0.02, 100  # a function word is in more sentences than both
CACHED = 1 << 16  # words


class Trace(NamedTuple):
    """What the translation of a sentence has if the sentence has a cue: a word or an affix."""

    cue: str
    pieces: frozenset[str]  # a word with one of these is a carrier
    exceptions: frozenset[str]  # words that have such a piece by accident
    reliability: float  # the share of the cue's sentences with a carrier, beyond chance
    sentences: int  # that the reliability was measured on
    usual: str  # the commonest carrier
    affix: str = ""  # that makes a carrier of a word, if one often does
    forms: tuple[str, ...] = ()  # with an `affix`: all the carriers that were seen
    repeats: bool = False  # two cues leave it twice, as negations do and pronouns may not

    @property
    def cost(self) -> float:
        """How far a translation without it is from what translators do. It is 0 unless the trace
        is sure."""
        surprisal = -math.log(1 - self.reliability * self.sentences / (self.sentences + DOUBT))
        as_affix = min(surprisal - FREE_FOR_AFFIX, MOST_FOR_AFFIX) if self.affix else 0
        return max(surprisal - FREE, as_affix, 0)


@dataclass(frozen=True)
class TraceTable:
    """The traces of every cue, as arrays. A cue that is common enough may have none."""

    cues: Vocabulary
    offsets: Array  # of each cue's traces
    rows: Vocabulary  # for each trace its strings, with tabs between its fields
    reliabilities: Array
    sentences: Array
    repeats: Array
    pieces: Vocabulary  # all that any trace has

    @staticmethod
    def of(by_cue: Mapping[str, Sequence[Trace]]) -> "TraceTable":
        def row(trace: Trace) -> str:
            lists = sorted(trace.pieces), sorted(trace.exceptions), trace.forms
            return "\t".join([trace.usual, trace.affix, *map(" ".join, lists)])

        traces = [trace for some in by_cue.values() for trace in some]
        return TraceTable(
            cues=Vocabulary.of([*by_cue]),
            offsets=offsets_of([*map(len, by_cue.values())]),
            rows=Vocabulary.of([*map(row, traces)]),
            reliabilities=np.array([trace.reliability for trace in traces], np.float32),
            sentences=np.array([trace.sentences for trace in traces], np.int32),
            repeats=np.array([trace.repeats for trace in traces], bool),
            pieces=Vocabulary.of(sorted({piece for trace in traces for piece in trace.pieces})),
        )

    def __contains__(self, cue: str) -> bool:
        return cue in self._numbers

    def __getitem__(self, cue: str) -> list[Trace]:
        """The traces of a cue. An unknown one has none."""
        if (number := self._numbers.get(cue)) is None:
            return []
        return [self._trace(cue, row) for row in range(*self.offsets[number : number + 2].tolist())]

    def _trace(self, cue: str, row: int) -> Trace:
        usual, affix, pieces, exceptions, forms = self.rows[row].split("\t")
        return Trace(
            cue=cue,
            pieces=frozenset(pieces.split(" ")),
            exceptions=frozenset(filter(None, exceptions.split(" "))),
            reliability=float(self.reliabilities[row]),
            sentences=int(self.sentences[row]),
            usual=usual,
            affix=affix,
            forms=tuple(filter(None, forms.split(" "))),
            repeats=bool(self.repeats[row]),
        )

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {cue: number for number, cue in enumerate(self.cues.strings)}


class Affixed(NamedTuple):
    """A source word, read as an affix and a stem."""

    affix: str
    stem: str
    trace: Trace | None  # of the affix


@dataclass(frozen=True)
class Traces:
    """The traces of the source's words. With the sides swapped, the causes of the target's."""

    source: Affixes
    target: Affixes
    by_cue: TraceTable
    corpus_size: Array  # one number: its sentences
    meaningful: Vocabulary  # productive affixes without which a word is translated otherwise
    prefixes_inflect: Array  # one flag: the source language inflects at the start of its words

    def __getstate__(self) -> dict[str, Any]:
        """Leaves out the caches, which cannot be pickled."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def of_word(self) -> Callable[[str], Sequence[Trace]]:
        """The traces that a word leaves, in any letter case. A rare one has those of its ends."""
        return lru_cache(CACHED)(self._of_word)

    @cached_property
    def pieces(self) -> Callable[[str], frozenset[str]]:
        """Those pieces of a target word that some trace has."""
        used = frozenset(self.by_cue.pieces.strings)

        def pieces(word: str) -> frozenset[str]:
            return used & self.target.pieces(word.lower()) if is_counted(word) else frozenset()

        return lru_cache(CACHED)(pieces)

    @cached_property
    def meaningful_affixes(self) -> Callable[[str], Sequence[Affixed]]:
        """Each way to read a word as an affix that changes the meaning, and a stem. The stem must
        be known, unless the affix has a trace. Those with the surest trace come first."""
        return lru_cache(CACHED)(self._meaningful_affixes)

    def is_content(self, trace: Trace) -> bool:
        """Whether the trace is that of a word too rare to be a function word."""
        return trace.sentences <= max(FUNCTION_SHARE * self.corpus_size.item(), FUNCTION_SENTENCES)

    def is_carrier(self, word: str, trace: Trace) -> bool:
        has_piece = not trace.pieces.isdisjoint(self.pieces(word))
        return has_piece and word.lower() not in trace.exceptions

    def index(self, words: Sequence[str], wanted: frozenset[str]) -> dict[str, list[int]]:
        """For each of the wanted pieces, the positions of the target words that have it."""
        found = defaultdict(list)
        for position, pieces in enumerate(map(self.pieces, words)):
            for piece in pieces & wanted:
                found[piece].append(position)
        return found

    def changes_meaning(self, affix: str) -> bool:
        """Whether a word is translated otherwise without this affix, and not in another form."""
        if affix in self._meaningful:
            return self._meaningful[affix]
        return bool(affix.endswith("+") != self.prefixes_inflect.item())

    @cached_property
    def _meaningful(self) -> dict[str, bool]:
        found = dict.fromkeys(self.source.productive.strings, False)
        return found | dict.fromkeys(self.meaningful.strings, True)

    @cached_property
    def _of_affixes(self) -> dict[str, list[Trace]]:
        """The traces of each productive affix that has any, and of it on any stem."""
        cues = [
            cue for affix in self.source.productive.strings for cue in (affix, on_any_stem(affix))
        ]
        return {cue: traces for cue in cues if (traces := self.by_cue[cue])}

    def _of_word(self, word: str) -> Sequence[Trace]:
        if not is_counted(word := word.lower()):
            return ()
        cues = [cue for cue in map(on_any_stem, ends_of(word)) if cue in self._of_affixes]
        of_end = self._of_affixes[max(cues, key=len)] if cues else []
        if word not in self.by_cue:
            return of_end
        # All the words of an affix say more than one does about a trace that they share.
        return [
            max([own, *(x for x in of_end if x.pieces & own.pieces)], key=lambda x: x.cost)
            for own in self.by_cue[word]
        ]

    def _meaningful_affixes(self, word: str) -> Sequence[Affixed]:
        found = [
            Affixed(affix, stem, self._of_affixes[affix][0] if affix in self._of_affixes else None)
            for affix, stem in (cuts(word.lower()) if is_counted(word) else ())
            if self.changes_meaning(affix)
            and (affix in self._of_affixes or self.source.is_stem(stem))
        ]
        return sorted(found, key=lambda reading: -reading.trace.reliability if reading.trace else 0)
