"""Spans of characters in a text: where each starts, and where it stops."""

import re
from collections.abc import Iterable
from os.path import commonprefix

Span = tuple[int, int]


def moved(span: Span, distance: int) -> Span:
    return span[0] + distance, span[1] + distance


def before_removal(span: Span, removed: Span) -> Span:
    """Where a span lay before the characters `removed` were taken out of its text."""
    (start, stop), (at, length) = span, (removed[0], removed[1] - removed[0])
    return start + (length if start >= at else 0), stop + (length if stop > at else 0)


def removed_span(before: str, after: str) -> Span:
    """The one run of characters whose removal has made the first text into the second."""
    at = len(commonprefix([before, after]))
    return at, at + len(before) - len(after)


def spans_of_joined(words: Iterable[str]) -> list[Span]:
    """The span of each word, when they are joined by single spaces."""
    spans, start = [], 0
    for word in words:
        spans.append((start, start + len(word)))
        start += len(word) + 1
    return spans


def spans_of_tokens(line: str) -> list[Span]:
    """The span of each word of a tokenised line, whose words are parted by spaces and tabs."""
    # As in `split_lines`, a byte-order mark is dropped only at the start, and CR only at the end.
    start, stop = len(line) - len(line.lstrip("\ufeff")), len(line.rstrip(" \t\r"))
    return [found.span() for found in re.compile(r"[^ \t]+").finditer(line, start, stop)]
