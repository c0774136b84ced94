"""Finds pairs that are no translations, since words lack the traces that they leave elsewhere."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import regex

from treemt.core.storage.arrays import Ragged, offsets_of
from treemt.core.storage.vocabulary import VocabularyBuilder
from treemt.data.text.forms import UNSPACED
from treemt.data.traces.table import Traces

LEAST_PAIRS, SAMPLE_BYTES = 500, 1_500_000  # that traces are learned from, and the most of a side
RELIABLE = 0.8  # a trace that counts
# So many traces, and such a share of them, are missing from a pair that is no translation.
BOTH_SIDES, ONE_SIDE = (8, 0.8), (12, 0.8)

# A script without spaces has a word at every letter, of two letters.
_WORD = regex.compile(rf"(?V1)(?=({UNSPACED}{{1,2}}))\X|([[\p{{L}}\p{{M}}']--{UNSPACED}]+)")
_MARKUP = regex.compile(r"<[^<>]*>")


@dataclass(frozen=True)
class PairJudge:
    traces: Traces
    causes: Traces

    @staticmethod
    def of(pairs: Iterable[tuple[str, str]]) -> "PairJudge | None":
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
        return PairJudge(learn_traces(*texts), learn_traces(*reversed(texts)))

    def is_unrelated(self, source: str, target: str) -> bool:
        sides = _words(source), _words(target)
        found = _missing(self.traces, *sides), _missing(self.causes, *reversed(sides))
        both = found[0][0] + found[1][0], found[0][1] + found[1][1]
        return _exceeds(both, BOTH_SIDES) or any(_exceeds(one, ONE_SIDE) for one in found)


def _words(text: str) -> list[str]:
    plain = _MARKUP.sub(" ", text).replace("’", "'").lower()
    return [unspaced or spaced for unspaced, spaced in _WORD.findall(plain)]


def _missing(traces: Traces, words: Sequence[str], others: Sequence[str]) -> tuple[int, int]:
    """Of the distinct words with a reliable trace, how many lack it, and how many there are. A word
    that the other side has too counts as one with its trace."""
    traced = [
        word
        for word in {*words} - {*others}
        if (own := traces.of_word(word)) and own[0].reliability >= RELIABLE
    ]
    lacking = (traces.of_word(traced[i])[0] is trace for i, trace in traces.missing(traced, others))
    return sum(lacking), len(traced) + len({*words} & {*others})


def _exceeds(found: tuple[int, int], limit: tuple[int, float]) -> bool:
    return found[0] >= max(limit[0], limit[1] * found[1])
