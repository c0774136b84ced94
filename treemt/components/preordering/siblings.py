"""Pairs of sibling nodes: what swapping them does to the links, and the best swaps.

The search for a node's best permutation is the depth-first branch-and-bound of Jehl and others
(2014). It also drops a path whose set of children has already been placed as cheaply. It has no
limit on the nodes that it visits, which the paper tries as a way to save time, so it is exact.
"""

from dataclasses import dataclass

import numpy as np

from treemt.components.preordering import _orders
from treemt.core.storage.arrays import Array, offsets_of, ranges
from treemt.data.syntax.treebank import Corpus, Treebank

MAX_CHILDREN = 16  # a wider node keeps its order: exact search is exponential at worst


@dataclass(frozen=True)
class Siblings:
    """All pairs of siblings, parent by parent, in the order (0, 1), (0, 2), ..., (1, 2), ..."""

    children: Array  # how many each node has
    left: Array
    right: Array

    @staticmethod
    def of(trees: Treebank) -> "Siblings":
        permuted = np.append((trees.arity > 1) & (trees.arity <= MAX_CHILDREN), False)
        nodes = np.flatnonzero(permuted[trees.parent])
        nodes = nodes[np.argsort(trees.parent[nodes], kind="stable")]
        children = trees.arity[permuted[:-1]]
        following = np.arange(1, len(nodes) + 1)
        later = np.repeat(np.cumsum(children), children) - following
        return Siblings(children, np.repeat(nodes, later), nodes[ranges(following, later)])

    def savings(self, corpus: Corpus) -> Array:
        """For each pair, how many fewer links cross if it is swapped."""
        spans = corpus.trees.spans
        bounds = offsets_of(np.bincount(corpus.link_source, minlength=len(corpus.trees.word)))
        ends = [
            bounds[x[node]] for node in (self.left, self.right) for x in (spans.first, spans.last)
        ]
        return _orders.savings(corpus.link_target, np.stack(ends, axis=1))

    def best_swaps(self, gains: Array) -> Array:
        """Which pairs are swapped by each node's permutation with the highest sum of `gains`.
        With log-odds as gains, that is the permutation with the highest probability."""
        return _orders.best_swaps(self.children, gains.astype(float)).view(bool)

    def places(self, trees: Treebank, swapped: Array) -> Array:
        """Each word's new position, once the pairs in the mask `swapped` are swapped."""
        first, last = trees.spans.first, trees.spans.last
        steps = np.zeros(len(trees.word) + 1, np.int64)
        left, right = self.left[swapped], self.right[swapped]
        for node, other, way in (left, right, 1), (right, left, -1):
            distance = way * (last[other] - first[other]).astype(np.int64)
            np.add.at(steps, first[node], distance)
            np.add.at(steps, last[node], -distance)
        return np.arange(len(trees.word)) + np.cumsum(steps[:-1])
