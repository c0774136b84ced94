"""Scores each rule by what the forward network makes of its words in their sentence.

These features need no output, so unlike rescoring they steer the search itself.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from treemt.components.rules.fragments import VARIABLE
from treemt.core.learning import encoder_decoder
from treemt.core.storage.arrays import Array
from treemt.core.storage.vocabulary import Vocabulary
from treemt.decoding.derivation import spell
from treemt.decoding.forest import LEARNED, LISTED, Forest
from treemt.features._glosses import edge_features
from treemt.features.context import Batch, ModelParts, Output
from treemt.features.interface import Evidence, FeatureFunction
from treemt.features.likely_words import likely_words
from treemt.features.networks import LONGEST, forward_network

FLOOR = 1e-4  # of a probability
USUAL_COST = 3  # of an output word. It is given back, or untuned output would be short
SILENCE = 0.3  # how far it is believed that a word needs no translation


class Glosses(FeatureFunction):
    name = "glosses"
    weights = {
        "gloss": 0.3,  # that each source word is aligned to a word of its rule
        "reverse_gloss": 0.07,  # that each output word is aligned to a source word of its rule
        "companion": 0.15,  # the same, or that it stands unaligned beside a translation
        "order": 0.4,  # that pairs of words change places, or do not
    }

    def features(self, model: ModelParts) -> Iterable[str]:
        return self.weights if forward_network(model) else ()

    def score(self, forest: Forest, batch: Batch) -> dict[str, Array]:
        network, edges = forward_network(batch.model), forest.edges
        assert network
        likely = likely_words(batch.model, forest.trees)
        table = gloss_table(forest, network, batch.model.target_words, likely)
        # The network knows neither corrections nor the dictionary, so their words get at least
        # the values of a usual word.
        rows = np.flatnonzero(np.isin(edges.rule, (LEARNED, LISTED)))
        for values, least in zip(table, (-USUAL_COST, 0, 0), strict=False):
            values[rows] = np.maximum(values[rows], least * edges.words.lengths[rows])
        return dict(zip(self.weights, table, strict=True))

    def explain(self, output: Output) -> Iterator[Evidence]:
        question = "The network: how likely is this for these words, in this sentence?"
        for place, edge in output.rule_edges():
            if edge["gloss"][0]:
                side = spell(output.derivation.rules[place].target)
                yield Evidence(place, question, [(side, min(float(np.exp(edge["gloss"][0])), 1))])


def gloss_table(
    forest: Forest,
    network: encoder_decoder.EncoderDecoder,
    known: Vocabulary,
    likely: list[list[str] | None],
) -> Array:
    """The values of the gloss features, as (features, edges). Each tree is scored alone, so that no
    batch changes a result."""
    from threadpoolctl import threadpool_limits

    trees, nodes, sides = forest.trees, forest.nodes, forest.edges.sides
    found, is_variable = nodes.items(forest.edges.fragments)
    columns = (column[found.values] for column in (nodes.first, nodes.last, nodes.head))
    items, starts = np.column_stack([*columns, is_variable]).astype(np.int32), found.offsets
    symbols = -1 - (sides.values - VARIABLE).astype(np.int32)
    table = np.zeros((len(Glosses.weights), len(sides)), np.float32)
    sizes = forest.edges.words.lengths.astype(np.float32)
    bounds = pairwise(forest.edge_offsets[nodes.offsets].tolist())
    sentences = zip(pairwise(trees.word_offsets.tolist()), bounds, likely, strict=True)
    with threadpool_limits(1, "blas"):
        for (first, stop), (a, b), usual in sentences:
            if stop - first > LONGEST:
                continue
            items[starts[a] : starts[b], :3] -= first
            start, end = sides.offsets[[a, b]]
            at = start + np.flatnonzero(sides.values[start:end] < VARIABLE)
            ids, column = np.unique(sides.values[at], return_inverse=True)
            symbols[at] = column + 1
            source = [trees.symbols[word] for word in trees.word[first:stop].tolist()]
            wanted = forest.spell(ids, known)
            said = network.glosses(source, wanted, wanted if usual is None else usual)
            edges = starts[a : b + 1], items, sides.offsets[a : b + 1], symbols
            tables = said.gloss, said.companion, said.frequency, _order(said)
            table[:, a:b] = edge_features(*edges, *tables, FLOOR, SILENCE)
            table[1:3, a:b] += USUAL_COST * sizes[a:b]
    return table


def _order(found: encoder_decoder.Glosses) -> Array:
    """Running sums over pairs of words, of their scores in the same order and changed. A score is
    a log-probability less its mean, so a word that is dropped gains nothing by it."""
    odds = found.swap.astype(float)
    changed = 0.5 + 0.5 * np.tanh(odds / 2)
    sums = np.zeros((2, len(odds) + 1, len(odds) + 1))
    scores = np.array([-changed, 1 - changed]) * odds * found.nearness
    sums[:, 1:, 1:] = scores.cumsum(1).cumsum(2)
    return sums
