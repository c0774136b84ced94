"""Scores each rule by what the forward network makes of its words in their sentence.

These features need no output, so unlike rescoring they steer the search itself.
"""

from itertools import pairwise

import numpy as np

from treemt.learning.transducer import Glosses, Transducer
from treemt.rules.fragments import VARIABLE, fragment_nodes
from treemt.search._glosses import edge_features
from treemt.search.forest import Forest
from treemt.settings.weights import EDGE_FEATURES, GLOSSES
from treemt.storage.arrays import Array, offsets_of
from treemt.storage.vocabulary import Vocabulary
from treemt.syntax.heads import head_words

LONGEST = 300  # words of a sentence that the networks read: they take their square in memory
FLOOR = 1e-4  # of a probability
USUAL_COST = 3  # of an output word. It is given back, or untuned output would be short
SILENCE = 0.3  # how far it is believed that a word needs no translation


def add_glosses(forest: Forest, network: Transducer, known: Vocabulary) -> None:
    """A tree is read alone, so that no batch changes a result."""
    from threadpoolctl import threadpool_limits

    trees, sides, spans = forest.trees, forest.edges.sides, forest.trees.spans
    inner, is_variable = fragment_nodes(trees, forest.edges.fragments)
    shown = is_variable | trees.is_leaf[inner.values]
    nodes, starts = inner.values[shown], offsets_of(shown)[inner.offsets]
    columns = spans.first[nodes], spans.last[nodes], head_words(trees)[nodes], is_variable[shown]
    items, rows = np.column_stack(columns).astype(np.int32), list(map(EDGE_FEATURES.index, GLOSSES))
    symbols = -1 - (sides.values - VARIABLE).astype(np.int32)
    bounds = pairwise(forest.edge_offsets[trees.node_offsets].tolist())
    with threadpool_limits(1, "blas"):
        for (first, stop), (a, b) in zip(
            pairwise(trees.word_offsets.tolist()), bounds, strict=True
        ):
            if stop - first > LONGEST:
                continue
            items[starts[a] : starts[b], :3] -= first
            start, end = sides.offsets[[a, b]]
            at = start + np.flatnonzero(sides.values[start:end] < VARIABLE)
            ids, column = np.unique(sides.values[at], return_inverse=True)
            symbols[at] = column + 1
            source = [trees.symbols[word] for word in trees.word[first:stop].tolist()]
            found = network.glosses(source, forest.spell(ids, known))
            edges = starts[a : b + 1], items, sides.offsets[a : b + 1], symbols
            tables = found.gloss, found.companion, found.frequency, _order(found)
            forest.edges.features[rows, a:b] = edge_features(*edges, *tables, FLOOR, SILENCE)
            lengths = forest.edges.features[EDGE_FEATURES.index("words"), a:b]
            forest.edges.features[rows[1:3], a:b] += USUAL_COST * lengths


def _order(found: Glosses) -> Array:
    """Running sums over pairs of words, of their scores in the same order and changed. A score is
    a log-probability less its mean, so a word that is dropped gains nothing by it."""
    odds = found.swap.astype(float)
    changed = 0.5 + 0.5 * np.tanh(odds / 2)
    sums = np.zeros((2, len(odds) + 1, len(odds) + 1))
    sums[:, 1:, 1:] = (
        (np.array([-changed, 1 - changed]) * odds * found.nearness).cumsum(1).cumsum(2)
    )
    return sums
