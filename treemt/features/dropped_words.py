"""A cost for each source word that no word of its rule accounts for.

Language models reward short output, so without it content words get lost."""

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
        trees, edges = forest.trees, forest.edges
        content = content_of(trees.symbols.keys[trees.word], batch.model.source.words)
        stored = np.flatnonzero(edges.rule >= 0)
        own = forest.nodes.own_words(edges.fragments.take(stored))
        edge, word = stored[own.owners], own.values
        partners, best = edges.words.take(edge), np.full(len(word), WEAK)
        keys, some = trees.symbols.keys[trees.word[word]], partners.lengths > 0
        strengths = batch.model.lexicon.strength(keys[partners.owners], partners.values)
        best[some] = np.maximum.reduceat(strengths, partners.offsets[:-1][some])
        lost = np.log(STRONG / np.clip(best, WEAK, STRONG)) / np.log(STRONG / WEAK)
        return {"dropped": edges.sums(edge, content[word] * lost)}
