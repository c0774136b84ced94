"""Scores each rule by what the forward network makes of its words in their sentence.

These features need no output, so unlike rescoring they steer the search itself.
"""

from itertools import pairwise

import numpy as np

from treemt.components.rules.fragments import VARIABLE
from treemt.core.learning.encoder_decoder import EncoderDecoder, Glosses
from treemt.core.storage.arrays import Array
from treemt.core.storage.vocabulary import Vocabulary
from treemt.decoding.forest import Forest
from treemt.features._glosses import edge_features
from treemt.settings.weights import GLOSSES

LONGEST = 300  # words of a sentence that the networks read: they take their square in memory
FLOOR = 1e-4  # of a probability
USUAL_COST = 3  # of an output word. It is given back, or untuned output would be short
SILENCE = 0.3  # how far it is believed that a word needs no translation


def add_glosses(forest: Forest, network: EncoderDecoder, known: Vocabulary) -> None:
    """A tree is read alone, so that no batch changes a result."""
    from threadpoolctl import threadpool_limits

    trees, nodes, sides = forest.trees, forest.nodes, forest.edges.sides
    found, is_variable = nodes.items(forest.edges.fragments)
    columns = (column[found.values] for column in (nodes.first, nodes.last, nodes.head))
    items, starts = np.column_stack([*columns, is_variable]).astype(np.int32), found.offsets
    symbols = -1 - (sides.values - VARIABLE).astype(np.int32)
    table = np.zeros((len(GLOSSES), len(sides)), np.float32)
    bounds = pairwise(forest.edge_offsets[nodes.offsets].tolist())
    sentences = zip(pairwise(trees.word_offsets.tolist()), bounds, strict=True)
    with threadpool_limits(1, "blas"):
        for (first, stop), (a, b) in sentences:
            if stop - first > LONGEST:
                continue
            items[starts[a] : starts[b], :3] -= first
            start, end = sides.offsets[[a, b]]
            at = start + np.flatnonzero(sides.values[start:end] < VARIABLE)
            ids, column = np.unique(sides.values[at], return_inverse=True)
            symbols[at] = column + 1
            source = [trees.symbols[word] for word in trees.word[first:stop].tolist()]
            said = network.glosses(source, forest.spell(ids, known))
            edges = starts[a : b + 1], items, sides.offsets[a : b + 1], symbols
            tables = said.gloss, said.companion, said.frequency, _order(said)
            table[:, a:b] = edge_features(*edges, *tables, FLOOR, SILENCE)
            table[1:3, a:b] += USUAL_COST * forest.edges["words"][a:b]
    forest.edges.features.update(zip(GLOSSES, table, strict=True))


def _order(found: Glosses) -> Array:
    """Running sums over pairs of words, of their scores in the same order and changed. A score is
    a log-probability less its mean, so a word that is dropped gains nothing by it."""
    odds = found.swap.astype(float)
    changed = 0.5 + 0.5 * np.tanh(odds / 2)
    sums = np.zeros((2, len(odds) + 1, len(odds) + 1))
    scores = np.array([-changed, 1 - changed]) * odds * found.nearness
    sums[:, 1:, 1:] = scores.cumsum(1).cumsum(2)
    return sums
