"""Parts of a forest with their words spelled out, for the few words that need a closer look."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from treemt.core.storage.arrays import Array, Ragged, distinct, ranges
from treemt.decoding.forest import GUESS, Forest
from treemt.features.context import Batch


def word_translations(
    forest: Forest, batch: Batch, words: Sequence[int]
) -> dict[int, list[list[str]]]:
    """For each of these source words, what the edges write that translate it alone. Guesses are
    left out, since a weight may turn them off."""
    edges, leaves = forest.edges, forest.nodes.leaves[np.array(words, int)]
    rows = np.flatnonzero(edges.rule > GUESS)
    node = edges.fragments.node[rows]
    starts, stops = node.searchsorted(leaves), node.searchsorted(leaves, "right")
    written = edges.words.take(rows[ranges(starts, stops - starts)])
    texts = forest.spell(written.values, batch.model.target_words)
    sides = iter([texts[start:stop] for start, stop in pairwise(written.offsets.tolist())])
    sizes = zip(words, (stops - starts).tolist(), strict=True)
    return {word: [next(sides) for _ in range(size)] for word, size in sizes}


class SentenceEdges:
    """The edges of one sentence. They and its source words are counted from its start."""

    def __init__(self, forest: Forest, batch: Batch, sentence: int) -> None:
        nodes = forest.nodes.offsets[sentence : sentence + 2]
        self.first, stop = forest.edges.fragments.node.searchsorted(nodes).tolist()
        rows = np.arange(self.first, stop)
        self.forest, self.known, self.written = (
            forest,
            batch.model.target_words,
            forest.edges.words.take(rows),
        )
        own = forest.own_words.take(rows)
        self.own = Ragged(own.offsets, own.values - forest.trees.word_offsets[sentence])

    def owning(self, word: int) -> Array:
        """The edges that translate this source word."""
        return self.own.owners[self.own.values == word]

    def writing(self, rows: Array, is_wanted: Callable[[str], bool]) -> Array:
        """Those of the edges `rows` that write a wanted word."""
        written = self.written.take(rows)
        ids, which = distinct(written.values)
        wanted = np.array([*map(is_wanted, self.forest.spell(ids, self.known))], bool)
        return rows[written.sums(wanted[which]) > 0]
