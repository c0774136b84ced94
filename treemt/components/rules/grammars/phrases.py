"""Phrase pairs (Och, Tillmann and Ney, 1999), and Hiero's rules over them (Chiang, 2005)."""

import numpy as np

from treemt.components.rules.fragments import Fragments
from treemt.components.rules.frontier import is_closed
from treemt.components.rules.grammars import _hiero
from treemt.components.rules.grammars.schema import UNLABELED, SpanPairs
from treemt.core.storage.arrays import Array, Ragged, offsets_of, owners, ranges
from treemt.data.syntax.treebank import Corpus


def phrase_pairs(corpus: Corpus, max_length: int, tight: bool) -> SpanPairs:
    """The phrase pairs of up to `max_length` words that are consistent with the alignment.

    If `tight`, all four edge words are aligned.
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
        if tight:
            kept &= (high[first] > 0) & (high[last - 1] > 0)
        found.append(np.array([first, last, start, end], np.int32)[:, kept])
    spans = np.concatenate(found, axis=1)
    spans = spans if tight else _with_unaligned_edges(corpus, spans, max_length)
    label = np.zeros(spans.shape[1], np.int32)
    return SpanPairs.of(corpus, list(np.ascontiguousarray(spans)), label, [UNLABELED])


def _with_unaligned_edges(corpus: Corpus, spans: Array, max_length: int) -> Array:
    """Every way to widen the target spans over unaligned words of their sentence."""
    linked, bounds = np.unique(corpus.link_target), corpus.target.offsets
    starts, ends = np.union1d(linked + 1, bounds), np.union1d(linked, bounds)
    for row, step in (2, -1), (3, 1):
        start, end = spans[2:]
        if step < 0:
            free = start - starts[np.searchsorted(starts, start, "right") - 1]
        else:
            free = ends[np.searchsorted(ends, end)] - end
        choices = 1 + np.minimum(free, max_length - (end - start))
        spans = np.repeat(spans, choices, axis=1)
        spans[row] += step * ranges(np.zeros_like(choices), choices)
    return spans


class HieroRules:
    """Cuts phrase pairs out of larger ones. No two variables are neighbours in the source, and a
    rule keeps a link between its words. With no variables, the rules are the phrase pairs."""

    def __init__(self, pairs: SpanPairs, max_symbols: int, max_variables: int) -> None:
        self.pairs = pairs.take(np.argsort(pairs.source.start, kind="stable"))
        source, target = self.pairs.source, self.pairs.target
        links = source.link_offsets[source.end] - source.link_offsets[source.start]
        columns = [source.start, source.end, target.start, target.end, links]
        self._table = np.stack(columns, axis=1).astype(np.int32)
        self._starting = offsets_of(np.bincount(source.start, minlength=len(source.text)))
        self._limits = max_symbols, max_variables

    def __call__(self, roots: Array) -> Fragments:
        node, lengths, variables = _hiero.cut(self._table, self._starting, roots, *self._limits)
        return Fragments(node, Ragged(offsets_of(lengths), variables))
