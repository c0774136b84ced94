"""Features against losing content, which the language models reward."""

import numpy as np

from treemt.rules.fragments import VARIABLE, fragment_nodes
from treemt.rules.lexicon import Lexicon
from treemt.search.forest import Forest
from treemt.storage.arrays import Ragged, offsets_of
from treemt.storage.vocabulary import Vocabulary

FUNCTION_WORDS = 100  # about so many of the commonest carry little content
WEAK, STRONG = 1e-4, 1e-2  # strengths of a link that accounts for nothing, and for the whole word


def add_letters(forest: Forest, known: Vocabulary) -> None:
    sides = forest.edges.sides
    at = np.flatnonzero(sides.values < VARIABLE)
    words, which = np.unique(sides.values[at], return_inverse=True)
    text = known.text.take(words[words < len(known)])
    extra = [len(forest.extra_words[word - len(known)]) for word in words[len(text) :].tolist()]
    letters = np.append(text.sums(text.values & 0xC0 != 0x80), extra)  # UTF-8's first bytes
    forest.edges.set_sums("letters", sides.owners[at], letters[which])


def add_dropped(forest: Forest, lexicon: Lexicon, source: Vocabulary) -> None:
    """`source` has its commonest words first."""
    trees, edges = forest.trees, forest.edges
    rank = source.ids(trees.symbols.keys[trees.word])
    content = np.where(rank < 0, 1, rank / (rank + FUNCTION_WORDS + 1))
    stored = np.flatnonzero(edges.rule >= 0)
    inner, is_variable = fragment_nodes(trees, edges.fragments.take(stored))
    own = ~is_variable & trees.is_leaf[inner.values]
    edge, word = stored[inner.owners[own]], trees.spans.first[inner.values[own]]
    is_word = edges.sides.values < VARIABLE
    written = Ragged(offsets_of(is_word)[edges.sides.offsets], edges.sides.values[is_word])
    partners, best = written.take(edge), np.full(len(word), WEAK)
    keys, some = trees.symbols.keys[trees.word[word]], partners.lengths > 0
    strengths = lexicon.strength(keys[partners.owners], partners.values)
    best[some] = np.maximum.reduceat(strengths, partners.offsets[:-1][some])
    lost = np.log(STRONG / np.clip(best, WEAK, STRONG)) / np.log(STRONG / WEAK)
    edges.set_sums("dropped", edge, content[word] * lost)
