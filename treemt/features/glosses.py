"""Scores each rule by what the forward network makes of its words in their sentence.

These features need no output, so unlike rescoring they steer the search itself.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from treemt.components.rules.fragments import VARIABLE
from treemt.core.learning import inference
from treemt.core.storage.arrays import Array, Ragged, combine, group, offsets_of
from treemt.decoding.derivation import spell
from treemt.decoding.forest import LEARNED, LISTED, Forest
from treemt.features._glosses import edge_features
from treemt.features.context import Batch, ModelParts, Output
from treemt.features.interface import Evidence, FeatureFunction
from treemt.features.network_input import LONGEST, NetworkInput
from treemt.features.networks import forward_network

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
        with network.products.on_one_thread():
            table = gloss_table(forest, batch, network)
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


def gloss_table(forest: Forest, batch: Batch, network: inference.Inference) -> Array:
    """The values of the gloss features, as (features, edges)."""
    trees, nodes, sides = forest.trees, forest.nodes, forest.edges.sides
    found, is_variable = nodes.items(forest.edges.fragments)
    columns = (column[found.values] for column in (nodes.first, nodes.last, nodes.head))
    items, starts = np.column_stack([*columns, is_variable]).astype(np.int32), found.offsets
    bounds = forest.edge_offsets[nodes.offsets]
    asked, symbols = _columns(Ragged(sides.offsets[bounds], sides.values))
    sentences = np.flatnonzero(np.diff(trees.word_offsets) <= LONGEST)
    text = NetworkInput.of(batch, forest, sentences, asked.take(sentences))
    outputs = text.outputs
    wanted = Ragged(text.ended(outputs).offsets, np.insert(outputs.values, outputs.offsets[:-1], 0))
    likely = text.likely(np.arange(len(sentences) + 1))
    glosses = network.glosses(network.words(text.words), text.ended(text.source), wanted, likely)
    table = np.zeros((len(Glosses.weights), len(sides)), np.float32)
    sizes = forest.edges.words.lengths.astype(np.float32)
    for sentence, said in zip(sentences.tolist(), glosses, strict=True):
        a, b = bounds[sentence : sentence + 2]
        items[starts[a] : starts[b], :3] -= trees.word_offsets[sentence]
        edges = starts[a : b + 1], items, sides.offsets[a : b + 1], symbols
        tables = said.gloss, said.companion, said.frequency, _order(said)
        table[:, a:b] = edge_features(*edges, *tables, FLOOR, SILENCE)
        table[1:3, a:b] += USUAL_COST * sizes[a:b]
    return table


def _columns(symbols: Ragged) -> tuple[Ragged, Array]:
    """The distinct words among each sentence's symbols, and the symbols as `edge_features` reads
    them: a word is its place among those, from 1."""
    at = np.flatnonzero(symbols.values < VARIABLE)
    sentence, words = symbols.owners[at], symbols.values[at]
    firsts, number = group(combine(sentence, words))
    offsets = offsets_of(np.bincount(sentence[firsts], minlength=len(symbols)))
    found = -1 - (symbols.values - VARIABLE).astype(np.int32)
    found[at] = number - offsets[sentence] + 1
    return Ragged(offsets, words[firsts]), found


def _order(found: inference.Glosses) -> Array:
    """Running sums over pairs of words, of their scores in the same order and changed. A score is
    a log-probability less its mean, so a word that is dropped gains nothing by it."""
    odds = found.swap.astype(float)
    changed = 0.5 + 0.5 * np.tanh(odds / 2)
    sums = np.zeros((2, len(odds) + 1, len(odds) + 1))
    scores = np.array([-changed, 1 - changed]) * odds * found.nearness
    sums[:, 1:, 1:] = scores.cumsum(1).cumsum(2)
    return sums
