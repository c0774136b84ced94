"""Spanmaps: the labels that parses give to spans (Hopkins, Langmead and Vo, 2011, section 3.3)."""

from dataclasses import dataclass

import numpy as np

from treemt.components.rules.grammars.programs import FOREST, FUZZY, SAMT_LABELS
from treemt.components.rules.grammars.samt import samt_labels
from treemt.components.rules.grammars.schema import UNLABELED, span_keys
from treemt.core.storage.arrays import Array, owners, ranges
from treemt.data.corpus.parses import Parses
from treemt.data.syntax.treebank import Treebank


@dataclass(frozen=True)
class Labels:
    """Each distinct label of each of some spans. A span may have none, or several."""

    span: Array  # ascending
    label: Array
    parses: Array  # bit n is set if the sentence's parse n gives the span that label
    names: list[str]

    @staticmethod
    def one_each(label: Array, names: list[str]) -> "Labels":
        return Labels(np.arange(len(label)), label, np.ones(len(label), np.int32), names)

    def parses_with_span(self, spans: int) -> Array:
        """For each of the `spans`, the bits of the parses that give it any label."""
        bits = np.zeros(spans, np.int32)
        np.bitwise_or.at(bits, self.span, self.parses)
        return bits


def labels_of(spanmap: str, parses: Parses | None, first: Array, last: Array) -> Labels:
    """The labels of the spans first .. last - 1. With no `spanmap`, each has just X."""
    if not spanmap:
        return Labels.one_each(np.zeros(len(first), np.int32), [UNLABELED])
    assert parses
    if spanmap == SAMT_LABELS:
        return Labels.one_each(*samt_labels(parses.best, first, last))
    keys, label, bits, names = _constituents(parses if spanmap == FOREST else Parses(parses.best))
    wanted = span_keys(first, last)
    start = np.searchsorted(keys, wanted)
    counts = np.searchsorted(keys, wanted, "right") - start
    if spanmap == FUZZY:  # a span that is no constituent gets one more row, which has X
        names = names if UNLABELED in names else [*names, UNLABELED]
        label, bits = np.append(label, names.index(UNLABELED)), np.append(bits, np.int32(1))
        start, counts = np.where(counts, start, len(keys)), np.maximum(counts, 1)
    rows = ranges(start, counts)
    return Labels(np.repeat(np.arange(len(first)), counts), label[rows], bits[rows], names)


def node_labels(trees: Treebank) -> tuple[Array, list[str]]:
    """Each node's label, as an index into the list of the labels that occur."""
    used, label = np.unique(trees.label, return_inverse=True)
    return label, [trees.symbols[i] for i in used.tolist()]


def _constituents(parses: Parses) -> tuple[Array, Array, Array, list[str]]:
    """The distinct labeled spans, sorted: their keys, labels and parses; and the labels' names."""
    trees, sentence = parses.best, np.arange(len(parses.best))
    rank = np.zeros_like(sentence)
    if others := parses.others:
        trees = Treebank.join([trees, others.trees])
        rank = np.append(rank, ranges(np.ones_like(sentence), others.counts))
        sentence = np.append(sentence, np.repeat(sentence, others.counts))
    tree = owners(trees.node_offsets)
    shift = (parses.best.word_offsets[sentence] - trees.word_offsets[:-1])[tree]
    keys = span_keys(trees.spans.first + shift, trees.spans.last + shift)
    label, names = node_labels(trees)
    order = np.lexsort((label, keys))
    keys, label = keys[order], label[order]
    firsts = np.flatnonzero(np.append(True, (keys[1:] != keys[:-1]) | (label[1:] != label[:-1])))
    bits = np.bitwise_or.reduceat(1 << rank[tree[order]], firsts)
    return keys[firsts], label[firsts], bits.astype(np.int32), names
