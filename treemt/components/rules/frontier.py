"""The frontier set (Galley, Hopkins, Knight and Marcu, 2004, section 2.3), in linear time."""

from dataclasses import dataclass

import numpy as np

from treemt.components.rules import _fragments
from treemt.core.storage.arrays import Array, offsets_of
from treemt.data.syntax.treebank import Corpus


@dataclass(frozen=True)
class Frontier:
    """The target words start[n] .. end[n] - 1 translate node n. Both are -1 off the frontier."""

    start: Array
    end: Array

    @property
    def members(self) -> Array:
        return self.start >= 0


def frontier_set(corpus: Corpus) -> Frontier:
    """The frontier nodes and their target spans.

    A node is on the frontier if it has links, and no other link lands between them. Spans are
    tight, so an unaligned target word falls to the highest rule that can hold it. The root takes
    the whole sentence.
    """
    trees = corpus.trees
    start = np.full(len(trees.parent), len(corpus.target.values), np.int32)
    end = np.zeros(len(trees.parent), np.int32)
    leaves = trees.leaves[corpus.link_source]
    np.minimum.at(start, leaves, corpus.link_target)
    np.maximum.at(end, leaves, corpus.link_target + 1)
    _fragments.widen_upwards(trees.parent, start, end)
    outside = ~is_closed(corpus, trees.spans.first, trees.spans.last, start, end)
    start[outside] = end[outside] = -1
    roots = trees.node_offsets[:-1]
    start[roots], end[roots] = corpus.target.offsets[:-1], corpus.target.offsets[1:]
    return Frontier(start, end)


def is_closed(corpus: Corpus, first: Array, last: Array, start: Array, end: Array) -> Array:
    """Whether each pair of spans is consistent with the word alignment.

    That is: the source words first .. last - 1 have links, and no other word's land in start .. end
    - 1. The caller must make sure that all of their own do.
    """
    leaving = offsets_of(np.bincount(corpus.link_source, minlength=len(corpus.trees.word)))
    landing = offsets_of(np.bincount(corpus.link_target, minlength=len(corpus.target.values)))
    links = leaving[last] - leaving[first]
    return (links > 0) & (links == landing[end] - landing[start])
