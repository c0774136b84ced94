"""Features of an edge's words, mostly against losing content, which the language models reward."""

import numpy as np

from treemt.components.lm.expectation import Expectation
from treemt.components.rules.lexicon import Lexicon
from treemt.core.storage.arrays import Array
from treemt.core.storage.vocabulary import Vocabulary
from treemt.decoding.forest import Forest
from treemt.settings.weights import EXPECTATIONS

FUNCTION_WORDS = 100  # about so many of the commonest carry little content
WEAK, STRONG = 1e-4, 1e-2  # strengths of a link that accounts for nothing, and for the whole word


def add_letters(forest: Forest, known: Vocabulary) -> None:
    written = forest.edges.words
    words, which = np.unique(written.values, return_inverse=True)
    text = known.text.take(words[words < len(known)])
    extra = [len(forest.extra_words[word - len(known)]) for word in words[len(text) :].tolist()]
    letters = np.append(text.sums(text.values & 0xC0 != 0x80), extra)  # UTF-8's first bytes
    forest.edges.set_sums("letters", written.owners, letters[which])


def content_of(keys: Array, source: Vocabulary) -> Array:
    """Near 0 for a function word, and near 1 for a rare one. `source` has the commonest first."""
    rank = source.ids(keys)
    return np.where(rank < 0, 1, rank / (rank + FUNCTION_WORDS + 1))


def add_dropped(forest: Forest, lexicon: Lexicon, source: Vocabulary) -> None:
    trees, edges = forest.trees, forest.edges
    content = content_of(trees.symbols.keys[trees.word], source)
    stored = np.flatnonzero(edges.rule >= 0)
    own = forest.nodes.own_words(edges.fragments.take(stored))
    edge, word = stored[own.owners], own.values
    partners, best = edges.words.take(edge), np.full(len(word), WEAK)
    keys, some = trees.symbols.keys[trees.word[word]], partners.lengths > 0
    strengths = lexicon.strength(keys[partners.owners], partners.values)
    best[some] = np.maximum.reduceat(strengths, partners.offsets[:-1][some])
    lost = np.log(STRONG / np.clip(best, WEAK, STRONG)) / np.log(STRONG / WEAK)
    edges.set_sums("dropped", edge, content[word] * lost)


def add_expectations(forest: Forest, expectation: Expectation) -> None:
    edges, written = forest.edges, forest.edges.words
    tree = forest.nodes.sentence[edges.fragments.node[written.owners]]
    odds = expectation.log_odds(forest.trees, tree, written.values)
    for name, values in zip(EXPECTATIONS, (odds, 1 / (1 + np.exp(-odds))), strict=True):
        edges.set_sums(name, written.owners, values)
