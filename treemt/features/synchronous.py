"""The features of the models that need no classifier: phrase tables and synchronous grammars."""

from collections.abc import Iterable, Mapping

import numpy as np

from treemt.components.rules.grammars.stored import ORIENTATIONS, Grammar
from treemt.config import PHRASE, TREE_LABELING, Config
from treemt.core.storage.array_file import release_large_files
from treemt.core.storage.arrays import Array
from treemt.decoding.chart import Estimates, parse_forest, parser_of
from treemt.decoding.decoder import SearchModel
from treemt.decoding.derivation import spell
from treemt.decoding.forest import GLUE, Forest
from treemt.decoding.phrases import Reordering
from treemt.features.context import Batch, ModelParts, Output
from treemt.features.interface import Evidence, FeatureFunction

USUAL_LETTERS = 5  # of a word


class SynchronousGrammar(FeatureFunction):
    """The features that a phrase table or a grammar stores with its rules, and the glue count."""

    name = "synchronous_grammar"
    weights = {
        # Log relative frequencies and lexical weights
        "frequency": 0.3,
        "reverse_frequency": 0.2,
        "lexical": 0.1,
        "reverse_lexical": 0.18,
        "singletons": -0.2,  # rules seen once
        "glue": -0.3,
        "rareness": -0.3,  # 1 / a rule's count
        "unlabeled": -0.3,  # SAMT's rules without their labels
        "pcfg": 0.03,  # the log-probability of a rule's piece of the target tree
        "fifth_score": 0.0,  # of a Moses table that has five
    }
    origins = {"glue": "glue, which keeps the order", "order": "the order of the phrases"}

    @classmethod
    def applies_to(cls, config: Config) -> bool:
        return config.extract.grammar != TREE_LABELING

    def features(self, model: ModelParts) -> Iterable[str]:
        stored = [name for name in _grammar(model).names.strings if name in self.weights]
        return stored if model.config.extract.grammar == PHRASE else [*stored, "glue"]

    def score(self, forest: Forest, batch: Batch) -> dict[str, Array]:
        found = _stored_values(forest, _grammar(batch.model), self.weights)
        return found | {"glue": forest.edges.rule == GLUE}

    def explain(self, output: Output) -> Iterable[Evidence]:
        question = "How often did the corpus translate this side so?"
        for place, edge in output.rule_edges():
            if (rule := output.derivation.rules[place]).count:
                answers = [(spell(rule.target), min(float(np.exp(edge["frequency"][0])), 1))]
                yield Evidence(place, question, answers, is_rule_probability=True)


class PhraseReordering(FeatureFunction):
    """Distortion and lexicalised reordering. They depend on the order of the phrases, so the
    phrase-based search adds them up."""

    name = "phrase_reordering"
    # Minus the words jumped, and the log-probabilities of the orientations that are taken
    weights = {"distortion": 0.15, **dict.fromkeys(ORIENTATIONS, 0.2)}

    @classmethod
    def applies_to(cls, config: Config) -> bool:
        return config.extract.grammar == PHRASE


def reordering_of(forest: Forest, batch: Batch) -> Reordering:
    """What the phrase-based search needs to know of each edge's place in the output."""
    stored = _stored_values(forest, _grammar(batch.model), ORIENTATIONS)
    nothing = np.zeros(len(forest.edges), np.float32)
    scores = np.column_stack([stored.get(name, nothing) for name in ORIENTATIONS])
    walls = batch.guard.walls() if batch.guard else np.zeros(len(batch.words), bool)
    return Reordering("distortion", ORIENTATIONS, scores, walls)


def chart_forest(batch: Batch, models: Mapping[str, SearchModel], usable: Array | None) -> Forest:
    """The grammar's rules over the spans of the batch's sentences. `usable` may mask the target
    words that they are allowed to write."""
    grammar, words, config = _grammar(batch.model), batch.model.target_words, batch.model.config
    weights = config.weights
    rule, word = weights["rules"], weights["words"] + USUAL_LETTERS * weights["letters"]
    estimates = Estimates(
        stored=[0 if name in ORIENTATIONS else weights[name] for name in grammar.names.strings],
        rule=rule,
        word=word,
        glue=rule + weights["glue"],
        copy=rule + word + weights["unknown"],
    )
    parser = parser_of(grammar, words, models, estimates, config, usable)
    admits = batch.guard.admits if batch.guard else None
    return parse_forest(batch.trees, grammar, parser, words, config, admits)


def _grammar(model: ModelParts) -> Grammar:
    assert isinstance(model.rules, Grammar)
    return model.rules


def _stored_values(forest: Forest, grammar: Grammar, wanted: Iterable[str]) -> dict[str, Array]:
    """Those of the wanted features that the grammar stores. An edge from elsewhere gets 0."""
    rule, names = forest.edges.rule, grammar.names.strings
    found = {}
    for name in (name for name in wanted if name in names):
        values = grammar.features[names.index(name)][np.maximum(rule, 0)]
        found[name] = np.where(rule >= 0, values, 0)
        release_large_files()
    return found
