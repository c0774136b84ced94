"""The target words that a sentence's translation is likely to have, whatever the beams.

The networks normalise their scores over these. If they took the words of the forest or of the
n-best list instead, a wider beam would change the score of a translation that it keeps.
"""

from collections.abc import Callable

import numpy as np

from treemt.components.labeling.labeler import Labeler
from treemt.components.rules.fragments import VARIABLE
from treemt.core.storage.arrays import Array, Ragged, combine, find, offsets_of, ranges, ranks
from treemt.data.syntax.treebank import Treebank
from treemt.features.context import ModelParts

TRANSLATIONS = 8  # of each source word


def likely_words(model: ModelParts, trees: Treebank) -> list[list[str] | None]:
    """For each tree, the words of the commonest rules that translate one of its words alone.
    None for a model whose networks take the words at hand."""
    if not model.config.train.fixed_softmax:
        return [None] * len(trees)
    rules, words = model.rules, trees.symbols.keys[trees.word]
    sides_of: Callable[[Array], Ragged]
    if isinstance(rules, Labeler):
        keys, offsets, sides_of = rules.table.bare.keys, rules.table.bare.offsets, rules.table.sides
    else:
        keys, offsets, sides_of = rules.patterns, rules.rule_offsets, rules.sides.take
    at = find(keys, combine(np.zeros(len(words), np.uint64), words))
    sizes = np.where(at < 0, 0, offsets[at + 1] - offsets[at])
    found = Ragged(offsets_of(sizes), ranges(offsets[at], sizes))
    rank = ranks(found.owners, model.rule_count[found.values].astype(np.int64))[1]
    found = found.where(rank < TRANSLATIONS)
    sides = sides_of(found.values)
    by_tree = Ragged(sides.offsets[found.offsets[trees.word_offsets]], sides.values)
    by_tree, known = by_tree.where(by_tree.values < VARIABLE), model.target_words.strings
    return [[known[i] for i in np.unique(by_tree[n]).tolist()] for n in range(len(trees))]
