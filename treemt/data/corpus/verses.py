"""Pairs the verses of scripture, which a translation may join or number otherwise."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from statistics import pvariance

from treemt.data.documents.passages import Passage, joined_lines
from treemt.data.documents.prose.usfm import Usfm
from treemt.data.formats.units import DOUBTFUL, Unit

Chapter = list[tuple[range, Passage]]  # its passages of verses, each with their numbers
MOST_SHIFT = 2  # verses by which two traditions number a chapter differently


def verse_pairs(original: Usfm, translation: Usfm) -> Iterator[Unit]:
    """Also pairs the titles of the book. Headings and notes are a translation's own."""
    sources, targets = _chapters(original), _chapters(translation)
    titles = {x.key: x for x in translation.passages if x.key[1] == "0"}
    for passage in (x for x in original.passages if x.has_words and (x.key[3] or x.key[2] == "0")):
        if (title := titles.get(passage.key)) and passage.key[3].startswith(("h", "toc", "mt")):
            yield Unit(passage.row, passage.plain_line, title.plain_line)
        else:
            yield Unit(passage.row, passage.plain_line, "", "a heading or note")
    for key, chapter in sources.items():
        units = [*_joined(chapter, targets.get(key, []))]
        is_shifted = _is_shifted(chapter, targets.get(key, []))
        yield from (x._replace(left_out=DOUBTFUL) if is_shifted else x for x in units)


def _chapters(book: Usfm) -> dict[tuple[str, ...], Chapter]:
    found = defaultdict[tuple[str, ...], Chapter](list)
    for passage in book.passages:
        numbers = [*map(int, re.findall(r"\d{1,3}", passage.key[2]))]
        if passage.has_words and not passage.key[3] and any(numbers):
            found[passage.key[:2]].append((range(numbers[0], max(numbers) + 1), passage))
    return found


def _joined(source: Chapter, target: Chapter) -> Iterator[Unit]:
    """Verses that either side has as one make one pair."""
    goes_on = {n for numbers, _ in (*source, *target) for n in numbers[1:]}
    groups = defaultdict[int, tuple[list[Passage], list[Passage]]](lambda: ([], []))
    for side, chapter in enumerate([source, target]):
        for numbers, passage in chapter:
            first = next(n for n in range(numbers.start, -1, -1) if n not in goes_on)
            groups[first][side].append(passage)
    for sides in groups.values():
        texts = [joined_lines([passage.plain_line for passage in side]) for side in sides]
        yield Unit(sides[0][0].row if sides[0] else 0, texts[0], texts[1])


def _is_shifted(source: Chapter, target: Chapter) -> bool:
    """Whether the chapters end with different numbers, and their verses' lengths fit better so."""
    lengths = [
        {
            n: math.log(sum(len(x.line) for _, x in some))
            for n, some in groupby(chapter, lambda x: x[0].start)
        }
        for chapter in (source, target)
    ]
    shift = max(lengths[1], default=0) - max(lengths[0], default=0)

    def misfit(by: int) -> float:
        ratios = [lengths[1][n + by] - x for n, x in lengths[0].items() if n + by in lengths[1]]
        return pvariance(ratios) if ratios[1:] else math.inf

    return 0 < abs(shift) <= MOST_SHIFT and misfit(shift) < misfit(0)
