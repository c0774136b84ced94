"""The sentences of a batch as the networks read them.

The networks normalise their scores over the words that a sentence's translation is likely to have,
whatever the beams. If they took the words of the forest or of the n-best list instead, a wider beam
would change the score of a translation that it keeps.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from treemt.components.labeling.labeler import Labeler
from treemt.components.rules.fragments import VARIABLE
from treemt.core.learning.encoder_decoder import END
from treemt.core.storage.arrays import (
    Array,
    Ragged,
    combine,
    distinct,
    find,
    offsets_of,
    ranges,
    ranks,
)
from treemt.core.storage.vocabulary import VocabularyBuilder
from treemt.data.syntax.treebank import Treebank
from treemt.decoding.forest import Forest
from treemt.features.context import Batch, ModelParts

LONGEST = 300  # words of a sentence that the networks read: they take their square in memory
TRANSLATIONS = 8  # of each source word, that count as likely


@dataclass(frozen=True)
class NetworkInput:
    """Rows of indices into `words`, in which END is 0."""

    words: list[str]
    source: Ragged  # for each sentence
    outputs: Ragged
    usual: Ragged | None  # for each sentence its likely words, if the model has a fixed softmax

    @staticmethod
    def of(batch: Batch, forest: Forest, sentences: Array, outputs: Ragged) -> "NetworkInput":
        """Some of the batch's `sentences`, and rows of their output words."""
        trees, builder, known = forest.trees, VocabularyBuilder(), batch.model.target_words
        builder.add([[END]])

        def numbered(text: Ragged, spell: Callable[[Array], list[str]]) -> Ragged:
            used, which = distinct(text.values)
            return Ragged(text.offsets, builder.add([spell(used)])[which])

        def spell_output(ids: Array) -> list[str]:  # a protected word is read as its class
            masked = [forest.copies.get(i, (0, i))[1] for i in ids.tolist()]
            return forest.spell(np.array(masked, int), known)

        source = Ragged(trees.word_offsets, trees.word).take(sentences)
        source = numbered(source, lambda ids: trees.symbols.take(ids).strings)
        outputs, usual = numbered(outputs, spell_output), None
        if batch.model.config.train.fixed_softmax:
            usual = numbered(_likely_words(batch.model, trees).take(sentences), spell_output)
        return NetworkInput(builder.strings, source, outputs, usual)

    @staticmethod
    def ended(text: Ragged) -> Ragged:
        """The rows with END after each."""
        offsets = text.offsets + np.arange(len(text.offsets))
        return Ragged(offsets, np.insert(text.values, text.offsets[1:], 0))

    def likely(self, offsets: Array) -> Ragged:
        """The words of each sentence's softmax. Its outputs are those from offsets[i] on."""
        at_hand = Ragged(self.outputs.offsets[offsets], self.outputs.values)
        return self.ended(at_hand if self.usual is None else self.usual).distinct()


def _likely_words(model: ModelParts, trees: Treebank) -> Ragged:
    """For each tree, the usual translations of its words."""
    found = usual_translations(model, trees.symbols.keys[trees.word], TRANSLATIONS)
    return Ragged(found.offsets[trees.word_offsets], found.values)


def usual_translations(model: ModelParts, words: Array, count: int) -> Ragged:
    """For the key of each source word, the words of the commonest rules that translate it alone."""
    rules = model.rules
    sides_of: Callable[[Array], Ragged]
    if isinstance(rules, Labeler):
        keys, offsets, sides_of = rules.table.bare.keys, rules.table.bare.offsets, rules.table.sides
    else:
        keys, offsets, sides_of = rules.patterns, rules.rule_offsets, rules.sides.take
    at = find(keys, combine(np.zeros(len(words), np.uint64), words))
    sizes = np.where(at < 0, 0, offsets[at + 1] - offsets[at])
    found = Ragged(offsets_of(sizes), ranges(offsets[at], sizes))
    rank = ranks(found.owners, model.rule_count[found.values].astype(np.int64))[1]
    found = found.where(rank < count)
    sides = sides_of(found.values)
    by_word = Ragged(sides.offsets[found.offsets], sides.values)
    return by_word.where(by_word.values < VARIABLE)
