"""Trees as the measures see them: named nodes in preorder, of which the words are the leaves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from treemt.core.storage.arrays import Array, Ragged, combine, offsets_of, owners
from treemt.core.storage.vocabulary import Vocabulary
from treemt.data.syntax import _treebank
from treemt.data.syntax.tree import Tree
from treemt.data.syntax.treebank import Treebank


@dataclass(frozen=True)
class Nodes:
    names: Vocabulary
    name: Array
    parent: Array  # -1 starts a new tree

    @staticmethod
    def of(trees: Treebank) -> "Nodes":
        at = np.arange(len(trees.parent)) + trees.spans.first
        name, parent = np.zeros((2, len(at) + len(trees.word)), np.int32)
        tags = at[trees.leaves]
        name[at], name[tags + 1] = trees.label, trees.word
        parent[at], parent[tags + 1] = np.append(at, -1)[trees.parent], tags
        return Nodes(trees.symbols, name, parent)

    @cached_property
    def offsets(self) -> Array:
        return np.append(np.flatnonzero(self.parent < 0), len(self.parent))

    @cached_property
    def tree(self) -> Array:
        return owners(self.offsets)

    @cached_property
    def end(self) -> Array:
        """The descendants of node n are the nodes n + 1 .. end[n] - 1."""
        end: Array = _treebank.spans(self.parent)[0]
        return end

    @cached_property
    def children(self) -> Ragged:
        below = np.argsort(self.parent, kind="stable")[len(self.offsets) - 1 :]
        return Ragged(offsets_of(np.bincount(self.parent[below], minlength=len(self.name))), below)

    @cached_property
    def production(self) -> Array:
        """A key for a node's name with its children's, or 0 for a word."""
        keys, children = self.names.keys[self.name], self.children
        below = Ragged(children.offsets, keys[children.values]).keys()
        return np.where(children.lengths > 0, combine(keys, below), np.uint64(0))

    def one(self, tree: int) -> "Nodes":
        start, stop = self.offsets[tree : tree + 2].tolist()
        return Nodes(
            self.names,
            self.name[start:stop].copy(),
            np.maximum(self.parent[start:stop] - start, -1),
        )

    def as_tree(self) -> Tree:
        """The nodes as a `Tree`. They must be those of a single tree."""
        is_word, names = self.children.lengths == 0, [self.names[n] for n in self.name]
        number = np.append(np.cumsum(~is_word) - 1, -1)
        labels, words = ([names[n] for n in np.flatnonzero(x)] for x in (~is_word, is_word))
        return Tree(labels, number[self.parent[~is_word]].tolist(), words)
