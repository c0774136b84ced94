"""The head word of each node, from dependencies or, failing those, from the shape of the tree."""

from dataclasses import replace

import numpy as np

from treemt.core.storage.arrays import Array, owners
from treemt.data.syntax import _treebank
from treemt.data.syntax.treebank import Treebank

STEM_LENGTH = 5


def head_words(trees: Treebank) -> Array:
    """For each node, its word that is nearest to the root of the dependency tree.

    Where that leaves a choice, the head child is the last one of the best kind:
    a word whose tag starts like the parent's label (VBZ in VP, N in NP), another word,
    a phrase with the parent's label, another phrase, punctuation. No label is named,
    so any treebank will do.
    """
    strings, parent, leaf = trees.symbols.strings, trees.parent, trees.is_leaf
    initial = np.array([ord(string[:1] or " ") for string in strings])[trees.label]
    priority = np.where(
        leaf,
        np.where(trees.is_wordlike[trees.spans.first], 3 + (initial == initial[parent]), 0),
        1 + (trees.label == trees.label[parent]),
    ).astype(np.int64)
    return _treebank.heads(parent, trees.spans.first, priority, -8 * depths(trees.governor))


def guess_annotations(trees: Treebank) -> Treebank:
    """Gives the trees that came without dependencies the ones that their heads imply.

    A relation is the labels of a phrase and of its parent, and the side that it stands on.
    A lemma is the start of the word, and the morphology is the tag.
    """
    missing = ~trees.annotated[owners(trees.word_offsets)]
    if not missing.any():
        return trees
    head, parent = head_words(trees), trees.parent
    tops = np.flatnonzero((parent < 0) | (head != head[parent]))
    top = np.empty(len(trees.word), np.int64)  # each word's largest phrase
    top[head[tops]] = tops
    above = parent[top]
    governor = np.where(above < 0, -1, head[above]).astype(np.int32)
    side = np.where(above < 0, 0, 1 + (governor < np.arange(len(governor))))
    size, strings = len(trees.symbols), trees.symbols.strings
    outer = np.where(above < 0, 0, trees.label[above]).astype(np.int64)
    kinds, relation = np.unique((outer * size + trees.label[top]) * 3 + side, return_inverse=True)
    names = [
        f"{strings[kind // 3 % size]}{'^<>'[kind % 3]}{strings[kind // 3 // size]}"
        for kind in kinds.tolist()
    ]
    stem = trees.word
    trees, ids = trees.with_symbols([string[:STEM_LENGTH] for string in strings] + names)
    return replace(
        trees,
        governor=np.where(missing, governor, trees.governor),
        relation=np.where(missing, ids[size + relation], trees.relation),
        lemma=np.where(missing, ids[stem], trees.lemma),
        morphology=np.where(missing, trees.label[trees.leaves], trees.morphology),
    )


def depths(governor: Array) -> Array:
    """Each item's distance from its root, by pointer doubling."""
    depth, above = np.append(governor >= 0, 0).astype(np.int64), np.append(governor, -1)
    for _ in range(len(governor).bit_length()):
        if above.max() < 0:
            break
        depth, above = depth + depth[above], above[above]
    return depth[:-1]
