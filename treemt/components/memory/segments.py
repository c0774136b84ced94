"""A translation memory of the raw training pairs, with exact and fuzzy matching.

A model's `segments.arrays` has the fields of `Segments`.
"""

import re
import unicodedata
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import regex
from xxhash import xxh3_64_intdigest

from treemt.core.runtime.parallel import chunks
from treemt.core.storage.arrays import Array, Ragged, combine, find, group, offsets_of
from treemt.core.storage.folder import Pieces
from treemt.core.storage.tally import run_starts
from treemt.core.storage.vocabulary import keys_of
from treemt.data.formats.corrections import Correction
from treemt.data.text.forms import is_unspaced

LEAST_PERCENT = 60
CHUNK, SHORTLIST = 50_000, 50  # pairs that are compared at once; those then compared word by word
_WORD = regex.compile(r"\w+|\S")
SORTED_BYTES = 24
_LEAD, _START = regex.compile(r"^\W+"), regex.compile(r"(?:^|\p{STerm})\W*+(?=\w)")
Pair = tuple[str, str]


@dataclass(frozen=True)
class Match:
    percent: int
    source: str
    target: str
    correction: int | None  # its number; None for a training pair


@dataclass(frozen=True)
class Starts:
    """Where the first word of each source sentence lies in the text, sorted by what follows."""

    places: Array


@dataclass(frozen=True)
class Segments:
    """The training pairs as they were written, indexed by source."""

    text: Ragged  # UTF-8: a row for each pair, of two lines
    keys: Array  # sorted keys of the sources that have exactly one translation
    rows: Array
    starts: Starts | None = None  # an older model has none, and its whole text is searched

    def translation(self, source: str) -> str | None:
        """The translation of `source` in the training pairs, if it has exactly one."""
        (at,) = find(self.keys, keys_of([plain(source)]))
        return None if at < 0 else self.pairs(self.rows[at], self.rows[at] + 1)[0][1]

    def is_contradicted(self, source: str, target: str) -> bool:
        """Whether a training line has the sentence `source`, but its translation lacks `target`."""
        whole = rf"(?:^|\p{{STerm}}\W*){regex.escape(plain(source))}(?!(?<=\w)\w)"
        for row in self._rows_with(plain(source)):
            ((line, translation),) = self.pairs(row, row + 1)
            if target not in translation and regex.search(whole, line):
                return True
        return False

    def _rows_with(self, sentence: str) -> Iterator[int]:
        """Yields every pair in whose source a sentence begins so, and perhaps some others."""
        text, wanted = self.text.values.data, _LEAD.sub("", sentence).encode()
        if self.starts and wanted:
            places, key = self.starts.places, wanted[:SORTED_BYTES]

            def beginning(at: int) -> bytes:
                return text[at : at + len(key)].tobytes()

            first, stop = (x(places, key, key=beginning) for x in (bisect_left, bisect_right))
            found: Iterable[int] = places[first:stop].tolist()
            found = (at for at in found if text[at : at + len(wanted)] == wanted)
        else:
            found = (x.start() for x in re.finditer(re.escape(sentence.encode()), text))
        return (int(np.searchsorted(self.text.offsets, at, "right")) - 1 for at in found)

    def pairs(self, start: int, stop: int) -> list[Pair]:
        first, last = self.text.offsets[[start, min(stop, len(self.text))]]
        lines = self.text.values[first:last].tobytes().decode(errors="replace").split("\n")
        return list(zip(lines[:-1:2], lines[1::2], strict=True))


def plain(text: str) -> str:
    """The form in which segments are compared: stripped, and in NFC."""
    return unicodedata.normalize("NFC", text.strip())


def segment_arrays(pairs: Callable[[], Iterable[Pair]]) -> dict[str, Array | Pieces]:
    """The arrays of a `Segments`. `pairs` is read twice, and no side may have a line feed."""

    def rows() -> Iterator[tuple[bytes, bytes]]:
        tidy = ((plain(source), plain(target)) for source, target in pairs())
        return ((a.encode(), b.encode()) for a, b in tidy if a and b)

    def text() -> Iterator[Array]:
        for some in chunks(rows(), CHUNK):
            yield np.frombuffer(b"\n".join(chain(*some, [b""])), np.uint8)

    found, places, beginnings, size = array("Q"), array("q"), bytearray(), 0
    for a, b in rows():
        line = a.decode()
        for at in (len(line[: x.end()].encode()) for x in _START.finditer(line)):
            places.append(size + at)
            beginnings += (a[at : at + SORTED_BYTES] + b"\n")[:SORTED_BYTES].ljust(SORTED_BYTES)
        size += len(a) + len(b) + 2
        found.extend((xxh3_64_intdigest(a), xxh3_64_intdigest(b), len(a) + len(b) + 2))
    source, target, sizes = np.array(found, np.uint64).reshape(-1, 3).T.copy()
    distinct = group(combine(source, target))[0]
    distinct = distinct[np.argsort(source[distinct])]
    starts = run_starts(source[distinct])
    alone = distinct[starts[np.diff(starts, append=len(distinct)) == 1]]
    offsets = offsets_of(sizes.astype(np.int64))
    values = Pieces(np.dtype(np.uint8), (int(offsets[-1]),), text)
    order = np.argsort(np.frombuffer(beginnings, f"S{SORTED_BYTES}"), kind="stable")
    index = {"keys": source[alone], "rows": alone, "starts.places": np.array(places)[order]}
    return {"text.offsets": offsets, "text.values": values, **index}


def near_matches(
    sentence: str,
    corrections: Sequence[Correction],
    segments: Segments | None,
    count: int = 3,
    least: int = LEAST_PERCENT,
) -> list[Match]:
    """Up to `count` fuzzy matches of at least `least` percent, best first.

    Among equals, corrections come before training pairs, and later corrections first.
    """
    from rapidfuzz import fuzz, process

    sentence, found = plain(sentence), dict[Pair, Match]()
    latest = [*{plain(entry.source): entry for entry in corrections}.values()][::-1]
    starts = range(0, len(segments.text) if segments else 0, CHUNK)
    trained = (segments.pairs(start, start + CHUNK) for start in starts if segments)
    for part, pairs in enumerate(chain([[(x.source, x.target) for x in latest]], trained)):
        sources, lower = [source.lower() for source, _ in pairs], sentence.lower()
        likely = process.extract(lower, sources, scorer=fuzz.ratio, limit=SHORTLIST + count)
        for row in sorted(row for *_, row in likely):
            if (percent := likeness(sentence, plain(pairs[row][0]))) >= least:
                number = None if part else latest[row].number
                found.setdefault(pairs[row], Match(percent, *pairs[row], number))
    return sorted(found.values(), key=lambda match: -match.percent)[:count]


def likeness(first: str, second: str) -> int:
    """The percentage of words and marks that need no edit. Only equal texts get 100."""
    from rapidfuzz.distance import Levenshtein

    sides = [
        [x for word in _WORD.findall(text.lower()) for x in (word if is_unspaced(word) else [word])]
        for text in (first, second)
    ]
    size = max(*map(len, sides), 1)
    return min(100 * (size - Levenshtein.distance(*sides)) // size, 99 + (first == second))
