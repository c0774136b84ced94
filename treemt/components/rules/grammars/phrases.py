"""The spans that an alignment admits, and their projections (Hopkins, Langmead and Vo, 2011).

Here a span pair is a column of an array. Its rows are the source span's start and end, and then the
target span's. Any further rows are carried along.
"""

import numpy as np

from treemt.components.rules.frontier import is_closed
from treemt.components.rules.grammars.schema import UNLABELED, SpanPairs
from treemt.core.storage.arrays import Array, owners, ranges, sorted_set
from treemt.data.syntax.treebank import Corpus


def phrase_pairs(corpus: Corpus, max_length: int, tight: bool) -> SpanPairs:
    """The phrase pairs (Och, Tillmann and Ney, 1999) of up to `max_length` words a side.

    If `tight`, all four edge words are aligned.
    """
    spans = frontier_spans(corpus, max_length)
    spans = spans[:, is_tight(corpus, spans)] if tight else projections(corpus, spans, max_length)
    label = np.zeros(spans.shape[1], np.int32)
    return SpanPairs.of(corpus, list(np.ascontiguousarray(spans)), label, [(UNLABELED, UNLABELED)])


def frontier_spans(corpus: Corpus, max_length: int) -> Array:
    """The source spans that have links, and in whose minimal projection no other link lands.

    Each comes with that projection, and neither is over `max_length` words. The shortest are first.
    """
    bounds, targets = corpus.trees.word_offsets, len(corpus.target.values)
    low, high = np.full(bounds[-1], targets), np.zeros(bounds[-1], np.int64)
    np.minimum.at(low, corpus.link_source, corpus.link_target)
    np.maximum.at(high, corpus.link_source, corpus.link_target + 1)
    stop, found = bounds[1:][owners(bounds)], []
    first, start, end = np.arange(bounds[-1]), low, high
    for length in range(1, min(max_length, np.diff(bounds).max()) + 1):
        fits = first + length <= stop[first]
        first, last = first[fits], first[fits] + length
        start, end = np.minimum(start[fits], low[last - 1]), np.maximum(end[fits], high[last - 1])
        kept = is_closed(corpus, first, last, start, end) & (end - start <= max_length)
        found.append(np.array([first, last, start, end], np.int32)[:, kept])
    return np.concatenate(found, axis=1)


def is_tight(corpus: Corpus, spans: Array) -> Array:
    """Whether the four words at the edges of each span pair are aligned."""
    source = np.bincount(corpus.link_source, minlength=len(corpus.trees.word)) > 0
    target = np.bincount(corpus.link_target, minlength=len(corpus.target.values)) > 0
    return source[spans[0]] & source[spans[1] - 1] & target[spans[2]] & target[spans[3] - 1]


def projections(corpus: Corpus, spans: Array, max_length: int) -> Array:
    """Every way to widen minimal projections over unaligned words, up to `max_length` words."""
    linked, bounds = sorted_set(corpus.link_target), corpus.target.offsets
    starts, ends = sorted_set(linked + 1, bounds), sorted_set(linked, bounds)
    for row, step in (2, -1), (3, 1):
        start, end = spans[2:4]
        if step < 0:
            free = start - starts[np.searchsorted(starts, start, "right") - 1]
        else:
            free = ends[np.searchsorted(ends, end)] - end
        choices = 1 + np.minimum(free, max_length - (end - start))
        spans = np.repeat(spans, choices, axis=1)
        spans[row] += step * ranges(np.zeros_like(choices), choices)
    return spans
