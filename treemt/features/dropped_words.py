"""A cost for each source word that no word of its rule accounts for.

Language models reward short output, so without it content words get lost."""

from typing import NamedTuple

import numpy as np

from treemt.components.rules.content import content_of
from treemt.core.storage.arrays import Array
from treemt.decoding.forest import Forest
from treemt.features.context import Batch
from treemt.features.interface import FeatureFunction

WEAK, STRONG = 1e-4, 1e-2  # strengths of a link that accounts for nothing, and for the whole word


class DroppedWords(FeatureFunction):
    name = "dropped"
    weights = {"dropped": -1.0}

    def score(self, forest: Forest, batch: Batch) -> dict[str, Array]:
        trees, (edge, word, dropped) = forest.trees, dropped_words(forest, batch)
        content = content_of(trees.symbols.keys[trees.word], batch.model.source.words)
        return {"dropped": forest.edges.sums(edge, content[word] * dropped)}


class Dropped(NamedTuple):
    """Columns, with a row for each source word of each edge that has a trained rule."""

    edge: Array
    word: Array
    degree: Array  # from 0 if a word of the rule translates it, to 1 if none does


def dropped_words(forest: Forest, batch: Batch) -> Dropped:
    """How far the rules of a finished forest drop their words. It is worked out once."""
    if Dropped not in batch.cache:
        trees, edges = forest.trees, forest.edges
        stored = np.flatnonzero(edges.rule >= 0)
        own = forest.own_words.take(stored)
        edge, word = stored[own.owners], own.values
        partners, best = edges.words.take(edge), np.full(len(word), WEAK)
        keys, some = trees.symbols.keys[trees.word[word]], partners.lengths > 0
        strengths = batch.model.lexicon.strength(keys[partners.owners], partners.values)
        best[some] = np.maximum.reduceat(strengths, partners.offsets[:-1][some])
        degree = np.log(STRONG / np.clip(best, WEAK, STRONG)) / np.log(STRONG / WEAK)
        batch.cache[Dropped] = Dropped(edge, word, degree)
    found: Dropped = batch.cache[Dropped]
    return found
