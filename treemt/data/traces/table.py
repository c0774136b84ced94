"""The traces of one language's words in another, and which of them a sentence lacks."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from treemt.core.storage.arrays import Array
from treemt.core.storage.vocabulary import Vocabulary
from treemt.data.traces.pieces import Affixes, cuts, ends_of, is_counted, on_any_stem

# The surprisal in nats that a missing trace must exceed to count. Below it are words such as "with",
# which translators often leave out. An affix has variants that its trace lacks, and so seems less sure.
FREE, FREE_FOR_AFFIX, MOST_FOR_AFFIX = 2.0, 1.2, 0.5
DOUBT = 3  # sentences without the trace, which every cue is taken to have besides
FUNCTION_WORD = 0.02  # the share of the sentences from which a word may be one
CACHED = 1 << 17  # words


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

    @property
    def cost(self) -> float:
        """How far a translation without it is from what translators do. It is 0 unless the trace
        is sure."""
        surprisal = -math.log(1 - self.reliability * self.sentences / (self.sentences + DOUBT))
        as_affix = min(surprisal - FREE_FOR_AFFIX, MOST_FOR_AFFIX) if self.affix else 0
        return max(surprisal - FREE, as_affix, 0)


NONE = Trace("", frozenset(), frozenset(), 0.0, 0, "")


@dataclass(frozen=True)
class Traces:
    """The traces of the source's words. With the sides swapped, the causes of the target's."""

    source: Affixes
    target: Affixes
    rows: Vocabulary  # the strings of each `Trace`, with tabs between its fields
    reliabilities: Array
    sentences: Array
    corpus_size: Array  # one number: its sentences
    untraced: Vocabulary  # words that were seen often enough, and have no trace
    meaningful: Vocabulary  # productive affixes without which a word is translated otherwise
    prefixes_inflect: Array  # one flag: the source language inflects at the start of its words

    @staticmethod
    def stored(traces: Sequence[Trace]) -> dict[str, Any]:
        """The fields that hold the traces themselves."""
        lists = ((sorted(x.pieces), sorted(x.exceptions), x.forms) for x in traces)
        rows = (
            [x.cue, x.usual, x.affix, *map(" ".join, y)] for x, y in zip(traces, lists, strict=True)
        )
        return {
            "rows": Vocabulary.of([*map("\t".join, rows)]),
            "reliabilities": np.array([trace.reliability for trace in traces], np.float32),
            "sentences": np.array([trace.sentences for trace in traces], np.int32),
        }

    @cached_property
    def by_cue(self) -> dict[str, list[Trace]]:
        found = defaultdict[str, list[Trace]](list, {word: [] for word in self.untraced.strings})
        numbers = zip(self.reliabilities.tolist(), self.sentences.tolist(), strict=True)
        for row, measured in zip(self.rows.strings, numbers, strict=True):
            cue, usual, affix, pieces, exceptions, forms = row.split("\t")
            sets = frozenset(pieces.split()), frozenset(exceptions.split())
            found[cue].append(Trace(cue, *sets, *measured, usual, affix, (*forms.split(),)))
        return dict(found)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def of_word(self, word: str) -> tuple[Trace, ...]:
        """The traces that a word leaves, in any letter case. A rare one has those of its ends."""
        found: tuple[Trace, ...] = self._of_word(word)
        return found

    def is_content(self, trace: Trace) -> bool:
        """Whether the trace is that of a word too rare to be a function word."""
        return bool(trace.sentences <= FUNCTION_WORD * self.corpus_size[0])

    def carried(self, trace: Trace, word: str) -> frozenset[str]:
        """The pieces by which a target word carries the trace. Empty if it does not."""
        pieces: frozenset[str] = trace.pieces & self._pieces(word)
        return frozenset() if pieces and word.lower() in trace.exceptions else pieces

    def index(self, words: Sequence[str]) -> dict[str, list[int]]:
        """For each piece that some trace has, the positions of the target words with it."""
        found = defaultdict(list)
        for position, word in enumerate(words):
            for piece in self._pieces(word):
                found[piece].append(position)
        return found

    def missing(self, source: Sequence[str], target: Sequence[str]) -> Iterator[tuple[int, Trace]]:
        """Yields the position and the trace of each source word that has no carrier."""
        present = frozenset[str]().union(*map(self._pieces, target))
        for position, word in enumerate(source):
            for trace in self._of_word(word):
                if trace.pieces.isdisjoint(present) or (
                    trace.exceptions and not any(self.carried(trace, other) for other in target)
                ):
                    yield position, trace

    def changes_meaning(self, affix: str) -> bool:
        """Whether a word is translated otherwise without this affix, and not just in another form."""
        return self._meaningful.get(affix, affix.endswith("+") != self.prefixes_inflect[0])

    def meaningful_affixes(self, word: str) -> list[tuple[str, str]]:
        """Each way to read a word as an affix that changes the meaning, and a stem. The stem must
        be known, unless the affix has a trace. Those with the surest trace come first."""
        found = [
            (affix, stem)
            for affix, stem in cuts(word.lower())
            if self.changes_meaning(affix) and (affix in self.by_cue or self.source.is_stem(stem))
        ]
        return sorted(
            found, key=lambda x: -max(t.reliability for t in self.by_cue.get(x[0], [NONE]))
        )

    @cached_property
    def _meaningful(self) -> dict[str, bool]:
        found = dict.fromkeys(self.source.productive.strings, False)
        return found | dict.fromkeys(self.meaningful.strings, True)

    @cached_property
    def _of_word(self) -> Any:
        def traces(word: str) -> tuple[Trace, ...]:
            if not is_counted(word := word.lower()):
                return ()
            cues = sorted(map(on_any_stem, ends_of(word)), key=len, reverse=True)
            of_end = next((self.by_cue[cue] for cue in cues if cue in self.by_cue), [])
            if word not in self.by_cue:
                return (*of_end,)
            # All the words of an affix say more than one does about a trace that they share.
            return tuple(
                max([own, *(x for x in of_end if x.pieces & own.pieces)], key=lambda x: x.cost)
                for own in self.by_cue[word]
            )

        return lru_cache(CACHED)(traces)

    @cached_property
    def _pieces(self) -> Any:
        used = frozenset[str]().union(*(x.pieces for some in self.by_cue.values() for x in some))

        def pieces(word: str) -> frozenset[str]:
            return used & self.target.pieces(word.lower()) if is_counted(word) else frozenset()

        return lru_cache(CACHED)(pieces)
