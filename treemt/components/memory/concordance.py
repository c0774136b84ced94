"""Finds a word or a phrase in the corrections and the training pairs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import regex

from treemt.components.memory.segments import Segments, plain
from treemt.core.storage.arrays import Array
from treemt.data.formats.corrections import Correction
from treemt.data.text.forms import UNSPACED

MOST_READ = 3000  # training pairs that have the letters, and are read to see if they have the words
_LETTER = rf"[\w--{UNSPACED}]"


@dataclass(frozen=True)
class Occurrence:
    source: str
    target: str
    correction: int | None  # its number; None for a training pair


@dataclass(frozen=True)
class Concordance:
    count: int  # of the pairs
    is_whole: bool  # or else there may be more
    pairs: list[Occurrence]  # the latest corrections, and then the shortest training pairs


def concordance(
    text: str,
    translation: str,
    corrections: Sequence[Correction],
    segments: Segments | None,
    shown: int,
) -> Concordance:
    """The pairs whose source has `text`, and whose target has `translation`. Without that, `text`
    may be on either side, and may be the start of a word."""
    first, second = _pattern(text, is_whole=bool(translation)), _pattern(translation, is_whole=True)

    def fits(pair: Occurrence) -> bool:
        if translation:
            return bool(first.search(pair.source) and second.search(pair.target))
        return bool(first.search(pair.source) or first.search(pair.target))

    pairs = [Occurrence(x.source, x.target, x.number) for x in reversed(corrections)]
    rows = _rows(segments, text) if segments else np.zeros(0, int)
    if segments:
        rows = np.intersect1d(rows, _rows(segments, translation)) if translation else rows
        rows = rows[np.argsort(segments.text.lengths[rows], kind="stable")]
        pairs += [Occurrence(*segments.pairs(n, n + 1)[0], None) for n in rows[:MOST_READ].tolist()]
    found = [*filter(fits, pairs)]
    return Concordance(len(found), len(rows) <= MOST_READ, [*dict.fromkeys(found)][:shown])


def _pattern(text: str, is_whole: bool) -> regex.Pattern[str]:
    start = rf"(?<!{_LETTER}(?={_LETTER}))"
    end = rf"(?!(?<={_LETTER}){_LETTER})" if is_whole else ""
    return regex.compile(start + regex.escape(plain(text)) + end, regex.V1 | regex.IGNORECASE)


def _rows(segments: Segments, text: str) -> Array:
    """The pairs that have the text's letters, in one of the usual letter cases."""
    text, data = plain(text), segments.text.values.data
    spellings = {text, text.lower(), text.capitalize(), text.title(), text.upper()}
    places = [x.start() for one in spellings for x in re.finditer(re.escape(one.encode()), data)]
    return np.unique(np.searchsorted(segments.text.offsets, places, "right") - 1)
