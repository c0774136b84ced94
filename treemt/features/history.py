"""How much likelier each template is, given the rules that were decided before it.

With this feature at the weight of `template`, their sum is the template's log-probability given
the tree and the history. components/labeling/history.py says what is read. The model is trained
and stored with the classifiers, whose template distribution it changes.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from treemt.components.labeling._history import History
from treemt.components.labeling.history import HistoryModel, Rules, history_of
from treemt.components.rules.fragments import VARIABLE
from treemt.config import TREE_LABELING, Config
from treemt.core.storage.arrays import Ragged
from treemt.data.syntax.view import View
from treemt.decoding.derivation import spell
from treemt.decoding.forest import Edges, Forest
from treemt.features.context import Batch, ModelParts, Output
from treemt.features.interface import Evidence, FeatureFunction

HISTORY = "history"
# Columns beside the features: an edge's match and template in `Forest.shortlists`, plus 1
MATCH, SHORTLISTED = "match", "shortlisted"
QUESTION = "How likely is this template, given the rules that were decided before?"


class DecisionHistory(FeatureFunction):
    name = "decision_history"
    weights = {HISTORY: 0.0}

    @classmethod
    def applies_to(cls, config: Config) -> bool:
        return config.extract.grammar == TREE_LABELING

    def features(self, model: ModelParts) -> Iterable[str]:
        return self.weights if model.labeler and model.labeler.history else ()

    def history(self, forest: Forest, batch: Batch) -> tuple[str, History]:
        assert batch.model.labeler and forest.shortlists
        model, lists = batch.model.labeler.history, forest.shortlists
        assert model
        edges, nodes = forest.edges, forest.nodes
        _check(model, edges)
        symbols = edges.sides.values.copy()
        for copy, (_, word) in forest.copies.items():
            symbols[edges.sides.values == copy] = word
        sides, words = Ragged(edges.sides.offsets, symbols), nodes.own_words(edges.fragments)
        rules = Rules(edges.fragments, sides, words, nodes.head, nodes.first, nodes.last - 1)
        found = history_of(View(forest.trees), rules, model.features, model.endings)
        match, template = (edges[name].astype(np.int32) - 1 for name in (MATCH, SHORTLISTED))
        found.score_with(
            lists.offsets, lists.scores, lists.facts, match, template, model.weights, model.unit[0]
        )
        return HISTORY, found

    def explain(self, output: Output) -> Iterator[Evidence]:
        assert output.decoder.history
        edges = np.array(output.derive()[1], np.int32)
        gains = output.decoder.history[1].gains(np.array([0, len(edges)]), edges)
        for place, edge in output.rule_edges():
            if edge[MATCH][0]:
                side = spell(output.derivation.rules[place].target)
                chance = float(np.exp(edge["template"][0] + gains[place]))
                yield Evidence(place, QUESTION, [(side, chance)])


def wants_history(config: Config) -> bool:
    """Whether a model with these settings learns to read the history."""
    return bool(config.weights.get(HISTORY))


def _check(model: HistoryModel, edges: Edges) -> None:
    """Raises ValueError unless the kernels can trust what a model's folder gave."""
    if len(model.weights).bit_count() != 1 or len(model.endings) < 2 or not 0 < model.unit[0] < 1:
        raise ValueError("the history's arrays do not fit together")
    variables, below = edges.sides.where(edges.sides.values >= VARIABLE), edges.fragments.variables
    places = below.offsets[variables.owners] + (variables.values - VARIABLE)
    if not np.array_equal(np.sort(places), np.arange(len(below.values))):
        raise ValueError("a rule's two sides have different variables")
