"""Finds pairs that are no translations, since words lack the traces that they leave elsewhere."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial, reduce
from operator import or_

import regex

from treemt.core.runtime.parallel import ordered_map
from treemt.core.storage.arrays import Ragged, offsets_of
from treemt.core.storage.vocabulary import VocabularyBuilder
from treemt.data.text.forms import UNSPACED
from treemt.data.traces.table import CACHED, Trace, Traces

LEAST_PAIRS, SAMPLE_BYTES = 500, 1_500_000  # that traces are learned from, and the most of a side
RELIABLE = 0.8  # a trace that counts
# So many traces, and such a share of them, are missing from a pair that is no translation.
BOTH_SIDES, ONE_SIDE = (8, 0.8), (12, 0.8)

# A script without spaces has a word at every letter, of two letters.
_WORD = regex.compile(rf"(?V1)(?=({UNSPACED}{{1,2}}))\X|([[\p{{L}}\p{{M}}']--{UNSPACED}]+)")
_MARKUP = regex.compile(r"<[^<>]*>")


class _Check:
    """The reliable traces of one side. A set of them is an integer, with a bit for each."""

    def __init__(self, traces: Traces) -> None:
        self.traces, self.bits = traces, dict[Trace, int]()
        self.by_piece = defaultdict[str, list[Trace]](list)
        for cue in traces.by_cue.cues.strings:
            for trace in (x for x in traces.by_cue[cue] if x.reliability >= RELIABLE):
                self.bits[trace] = 1 << len(self.bits)
                for piece in trace.pieces:
                    self.by_piece[piece].append(trace)
        self.left_by, self.carried_by = map(lru_cache(CACHED), (self._left_by, self._carried_by))

    def missing(self, words: set[str], others: set[str]) -> tuple[int, int]:
        """Of the words with a reliable trace, how many lack it, and how many there are. A word that
        the other side has too counts as one with its trace."""
        due = reduce(or_, map(self.left_by, words - others), 0)
        present = reduce(or_, map(self.carried_by, others), 0)
        return (due & ~present).bit_count(), due.bit_count() + len(words & others)

    def _left_by(self, word: str) -> int:
        return sum(self.bits.get(trace, 0) for trace in self.traces.of_word(word)[:1])

    def _carried_by(self, word: str) -> int:
        found = (x for piece in self.traces.pieces(word) for x in self.by_piece.get(piece, ()))
        return reduce(or_, (self.bits[x] for x in found if word not in x.exceptions), 0)


@dataclass(frozen=True)
class PairJudge:
    traces: _Check
    causes: _Check

    @staticmethod
    def of(pairs: Iterable[tuple[str, str]], jobs: int = 1) -> "PairJudge | None":
        """Learns from a sample of a corpus. None if it is too small to tell."""
        sides = [(_words(source), _words(target)) for source, target in pairs]
        if len(sides) < LEAST_PAIRS:
            return None
        from treemt.data.traces.learning import learn_traces  # scipy is slow to import
        from treemt.data.traces.text import Text

        texts = []
        for rows in zip(*sides, strict=True):
            builder = VocabularyBuilder()
            ids = Ragged(offsets_of([*map(len, rows)]), builder.add([*rows]))
            texts.append(Text.of(ids, builder.build().strings))
        found = ordered_map(partial(_in_direction, learn_traces, texts), (1, -1), jobs)
        return PairJudge(*map(_Check, found))

    def is_unrelated(self, source: str, target: str) -> bool:
        sides = {*_words(source)}, {*_words(target)}
        found = self.traces.missing(*sides), self.causes.missing(*reversed(sides))
        both = found[0][0] + found[1][0], found[0][1] + found[1][1]
        return _exceeds(both, BOTH_SIDES) or any(_exceeds(one, ONE_SIDE) for one in found)


def _in_direction(learn: Callable[..., Traces], texts: Sequence[object], step: int) -> Traces:
    return learn(*texts[::step])


def _words(text: str) -> list[str]:
    plain = _MARKUP.sub(" ", text).replace("’", "'").lower()
    return [unspaced or spaced for unspaced, spaced in _WORD.findall(plain)]


def _exceeds(found: tuple[int, int], limit: tuple[int, float]) -> bool:
    return found[0] >= max(limit[0], limit[1] * found[1])
