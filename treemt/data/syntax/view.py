"""What features can see of a treebank: columns of keys and of pointers.

Every column has one extra item at its end, so that the pointer -1 ("there is none") leads to
the key 0 or, in a column of pointers, to -1 again. `view.form[view.governor[view.head[node]]]`
is then safe for any node.
"""

import numpy as np

from treemt.core.storage.arrays import Array, combine, owners
from treemt.data.syntax.heads import head_words
from treemt.data.syntax.treebank import Treebank


class View:
    """The columns of a treebank that features read. See the module's docstring for -1."""

    def __init__(self, trees: Treebank) -> None:
        self.trees = trees
        spans, bounds = trees.spans, trees.word_offsets
        words, nodes = np.arange(len(trees.word)), np.arange(len(trees.parent))

        def keys(ids: Array) -> Array:
            return np.append(trees.symbols.keys[ids], np.uint64(0))

        # Per word: keys
        self.form, self.lemma = keys(trees.word), keys(trees.lemma)
        self.relation, self.morphology = keys(trees.relation), keys(trees.morphology)
        self.spelling = np.append(trees.symbols.text.keys()[trees.word], np.uint64(0))  # with case
        self.tag = keys(trees.label[trees.leaves])

        # Per word: pointers to other words
        sentence = owners(bounds)
        start, stop = bounds[sentence], bounds[sentence + 1] - 1
        self.opening, self.closing = _pointers(start), _pointers(stop)
        self.previous = _pointers(np.where(words > start, words - 1, -1))
        self.next = _pointers(np.where(words < stop, words + 1, -1))
        self.governor = _pointers(trees.governor)
        left, right = words[trees.governor > words], words[trees.governor < words]
        self.far_left = self._dependent(left[::-1])  # its leftmost dependent
        self.near_left = self._dependent(left)
        self.near_right = self._dependent(right[::-1])
        self.far_right = self._dependent(right)

        # Per node: pointers to words
        self.head = _pointers(head_words(trees))
        self.first, self.last = _pointers(spans.first), _pointers(spans.last - 1)
        self.main = _pointers(self.head[trees.node_offsets[sentence]])  # per word: the root's head

        # Per node: pointers to other nodes
        self.parent = _pointers(trees.parent)
        followed = (trees.parent >= 0) & (spans.end < spans.end[trees.parent])
        self.right_sibling = _pointers(np.where(followed, spans.end, -1))
        self.left_sibling = _pointers(np.full(len(nodes), -1))
        self.left_sibling[spans.end[followed]] = nodes[followed]
        self.child = _pointers(np.where(trees.is_leaf, -1, nodes + 1))  # the first

        # Per node: keys and numbers
        self.size = np.append(spans.last - spans.first, 0)
        self.function = keys(trees.function)
        self.category = combine(keys(trees.label), self.child >= 0)
        self.first_form = self.form[self.first]
        self.is_root = (self.parent < 0).astype(np.uint64)
        self.domain = None
        if trees.corpus is not None:
            corpus = np.append(trees.corpus[owners(trees.node_offsets)], -1)
            self.domain = combine(corpus + 1, corpus + 1)

    def _dependent(self, words: Array) -> Array:
        """For each word, the last of `words` that depends on it."""
        found = np.full(len(self.governor), -1, np.int32)
        np.maximum.at(found, self.governor[words], np.arange(len(words), dtype=np.int32))
        found[-1] = -1
        return _pointers(words)[found]


def _pointers(values: Array) -> Array:
    return np.append(values, -1).astype(np.int32)
