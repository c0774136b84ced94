"""Binarization: smaller nodes give smaller rules, which match more trees."""

from dataclasses import replace

import numpy as np

from treemt.core.storage.arrays import Array, owners
from treemt.data.syntax import _treebank
from treemt.data.syntax.heads import guess_annotations, head_words
from treemt.data.syntax.treebank import Treebank


def prepare(trees: Treebank, binarization: str) -> Treebank:
    """Fills in missing dependencies and binarises, as both training and decoding must."""
    return binarize(guess_annotations(trees), binarization)


def binarize(trees: Treebank, binarization: str, keep_unary: bool = False) -> Treebank:
    """Gives every phrase below the root exactly two children.

    `right` groups A B C D as A (B (C D)), and `left` as ((A B) C) D. `head` joins the head
    with its right siblings and then its left ones, nearest first. `auto` is `head` for
    trees made of dependencies, and `right` for others. A new node takes its phrase's label and
    an apostrophe. A chain of only children becomes one node, labeled as its top or, above a
    single word, as that word's tag. With `keep_unary` it stays, as it does in other decoders.
    """
    if binarization == "none":
        return trees
    # Children before a node's pivot are split off to the left, then the others to the right.
    end = trees.spans.end
    pivot = np.zeros_like(end) if binarization == "left" else end.copy()
    by_head = _is_shallow(trees) if binarization == "auto" else np.array(binarization == "head")
    if by_head.any():
        head = head_words(trees)
        heads = np.flatnonzero(by_head & (trees.parent >= 0) & (head == head[trees.parent]))
        pivot[trees.parent[heads]] = heads
    origin, parent, added = _treebank.binarize(trees.parent, end, pivot, keep_unary)
    split, which = np.unique(trees.label[origin[added > 0]], return_inverse=True)
    trees, marked = trees.with_symbols([trees.symbols.strings[i] + "'" for i in split.tolist()])
    label = trees.label[origin]
    label[added > 0] = marked[which]
    return replace(trees, label=label, function=trees.function[origin], parent=parent)


def _is_shallow(trees: Treebank) -> Array:
    """For each node, whether every phrase of its tree has the tag of one of its own words.
    Such trees have no verb phrases and the like, so binarization has to supply them."""
    parent, tree = trees.parent, owners(trees.node_offsets)
    phrases = (parent >= 0) & ~trees.is_leaf
    others = phrases.copy()
    others[parent[trees.is_leaf & (parent >= 0) & (trees.label == trees.label[parent])]] = False
    return ((np.bincount(tree, phrases) > 0) & (np.bincount(tree, others) == 0))[tree]
