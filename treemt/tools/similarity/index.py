"""An index of trees, for finding those most similar to a query.

`by_production` is the paper's table of productions. In place of its table of subpaths, which would
have an entry for each node and each of its ancestors, `by_path` sorts the nodes by the names on
their way to the root. The nodes at which a subpath ends are then one stretch of it.

All three measures are exact. Unlike in the paper, the tree kernel uses the index too, and so is
about as fast as the other two.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from treemt.core.storage.arrays import Array, Ragged, check_range, find
from treemt.data.syntax.binarize import binarize
from treemt.data.syntax.tree import Tree
from treemt.data.syntax.treebank import Treebank
from treemt.tools.similarity._measures import Matcher
from treemt.tools.similarity.nodes import Nodes

KERNEL, OVERLAP, SUBPATH = MEASURES = "kernel", "overlap", "subpath"


@dataclass(frozen=True)
class Match:
    number: int
    score: float
    nodes: Nodes  # of its tree
    pair: tuple[int, int]  # the query's node and its own at which the score was found


@dataclass(frozen=True)
class Index:
    nodes: Nodes
    numbers: Array  # by which the trees are known, rising
    productions: Array  # sorted keys
    by_production: Ragged  # the nodes of each, rising
    by_path: Array

    @staticmethod
    def of(trees: Sequence[Tree], numbers: Iterable[int]) -> "Index":
        return Index.of_nodes(Nodes.of(Treebank.of(trees)), np.fromiter(numbers, np.int64))

    @staticmethod
    def of_nodes(nodes: Nodes, numbers: Array) -> "Index":
        order = np.argsort(nodes.production, kind="stable").astype(np.int32)
        order = order[nodes.production[order] > 0]
        keys, starts = np.unique(nodes.production[order], return_index=True)
        bare = Nodes(nodes.names, nodes.name, nodes.parent)  # without what it has cached
        by_production = Ragged(np.append(starts, len(order)), order)
        return Index(bare, numbers, keys, by_production, _by_path(nodes.name, nodes.parent))

    def check(self) -> None:
        """Raises ValueError unless the kernels can trust the arrays."""
        nodes, size = self.nodes, len(self.nodes.name)
        nodes.names.check()
        check_range(nodes.name, 0, len(nodes.names))
        for values in self.by_production.values, self.by_path:
            check_range(values, 0, size)
        check_range(self.by_production.offsets, 0, len(self.by_production.values) + 1)
        sizes = len(nodes.end), len(nodes.offsets) - 1, len(self.by_production)
        if not size or sizes != (size, len(self.numbers), len(self.productions)):
            raise ValueError("the index's arrays do not fit together")

    def best(self, query: Nodes, measure: str, count: int) -> list[Match]:
        """Up to `count` trees that share anything with the query, best first, ties in order."""
        scores, pairs = self._scores(query, measure)
        least = np.partition(scores, -count)[-count] if count < len(scores) else 0
        trees = np.flatnonzero(scores >= max(least, 1))
        return [
            Match(int(self.numbers[n]), float(scores[n]), self.nodes.one(n), (ours, theirs - start))
            for n in trees[np.argsort(-scores[trees], kind="stable")[:count]].tolist()
            for ours, theirs, start in [(*pairs[n].tolist(), int(self.nodes.offsets[n]))]
        ]

    def _scores(self, query: Nodes, measure: str) -> tuple[Array, Array]:
        if measure == SUBPATH:
            name = self.nodes.names.ids(query.names.keys)[query.name]
            scores = self._matcher.subpaths(name, query.parent, _by_path(query.name, query.parent))
            return scores, np.zeros((len(scores), 2), np.int32)
        at, offsets = find(self.productions, query.production), self.by_production.offsets
        starts, stops = (np.where(at < 0, 0, offsets[at + n]).astype(np.int64) for n in (0, 1))
        if measure == KERNEL:
            return self._matcher.kernel(query.end, starts, stops)
        return self._matcher.overlap(query.parent, starts, stops)

    @cached_property
    def _matcher(self) -> Matcher:
        return Matcher(self.nodes, self.by_production.values, self.by_path)


def query_of(tree: Tree, binarization: str = "none") -> Nodes:
    return Nodes.of(binarize(Treebank.of([tree]), binarization))


def merged(matches: Iterable[Match], count: int) -> list[Match]:
    """The `count` best of the matches from several indexes."""
    return sorted(matches, key=lambda match: (-match.score, match.number))[:count]


def _by_path(name: Array, parent: Array) -> Array:
    """The nodes, sorted by the names on their way to the root, by prefix doubling."""
    rank, above = np.append(name, -1).astype(np.int64), np.append(parent, -1)
    while above.max() >= 0:
        rank = np.unique((rank << 32) + rank[above] + 1, return_inverse=True)[1]
        above = above[above]
    return np.argsort(rank[:-1], kind="stable").astype(np.int32)
