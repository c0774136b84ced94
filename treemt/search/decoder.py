"""Translates batches of trees: builds their forest, weighs it, and searches each tree."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from treemt.lm.target import TargetModel
from treemt.rules.fragments import VARIABLE
from treemt.search.anytime import explore, search
from treemt.search.forest import Forest
from treemt.search.problem import Problem
from treemt.settings.config import DecodeSettings
from treemt.settings.weights import DEFAULT_WEIGHTS, EDGE_FEATURES, GUESSES, RESCORING
from treemt.storage.arrays import Array, Ragged, check_range, offsets_of
from treemt.storage.vocabulary import Vocabulary

LN_10, FORBIDDEN = math.log(10), -1e9


@dataclass(frozen=True)
class Results:
    """The translations of a forest's trees, each tree's best first."""

    offsets: Array  # of each tree's translations
    bounds: list[float]  # of a tree
    steps: list[int]
    scores: list[float]  # of a translation
    derivations: Ragged  # edges in preorder, variables in target order
    words: Ragged
    rescoring: Array | None = None  # a column for each of RESCORING


class Decoder:
    def __init__(
        self, forest: Forest, words: Vocabulary, models: Mapping[str, TargetModel]
    ) -> None:
        self.forest, self.known_words, self.models = forest, words, models
        self.edge_offsets, self.symbols = forest.edge_offsets, forest.symbols
        self.ids = {name: model.ids(forest.extra_words) for name, model in models.items()}
        for ids in self.ids.values():
            ids[list(forest.likes)] = ids[list(forest.likes.values())]
            ids[list(forest.copies)] = ids[[word for _, word in forest.copies.values()]]
        self.end_word = len(words) + len(forest.extra_words)
        check_range(self.symbols.values[self.symbols.values < VARIABLE], 0, self.end_word)
        if any(len(ids) != self.end_word + 1 for ids in self.ids.values()):
            raise ValueError("a language model does not fit the target words")
        if not np.isfinite(forest.edges.features).all():
            raise ValueError("a rule's score is no number")

    def search(
        self,
        weights: Mapping[str, float],
        settings: DecodeSettings,
        nbest: int = 1,
        proves: bool = True,
    ) -> Results:
        edge_scores = np.zeros(len(self.symbols))
        for name, values in zip(EDGE_FEATURES, self.forest.edges.features, strict=True):
            # A kind of guess without weight is not offered, in a forest that has it too.
            edge_scores += np.float64(weights[name] or FORBIDDEN * (name in GUESSES)) * values
        models = [
            (model.model.kernel, self.ids[name], weights[name] * LN_10)
            for name, model in self.models.items()
            if weights[name]
        ]
        symbols = self.symbols
        problem = Problem(
            self.edge_offsets, symbols.offsets, symbols.values, edge_scores, models, self.end_word
        )
        nodes = self.forest.trees.node_offsets.tolist()
        one = partial(search, context_free=not models) if proves else explore
        outcomes = [
            one(problem, root, stop - root, settings, nbest)
            for root, stop in zip(nodes, nodes[1:], strict=False)
        ]
        found = [derivation for outcome in outcomes for derivation in outcome.derivations]
        return Results(
            offsets_of([len(outcome.derivations) for outcome in outcomes]),
            [outcome.bound for outcome in outcomes],
            [outcome.steps for outcome in outcomes],
            [score for score, _ in found],
            derivations := Ragged.of([edges for _, edges in found]),
            Ragged(*problem.spell_all(derivations.offsets, derivations.values)),
        )

    def features(self, results: Results) -> Array:
        """A row for each translation, and a column for each of DEFAULT_WEIGHTS."""
        edges, words = results.derivations, results.words
        rows = self.forest.edges.features.T.copy()[edges.values]
        sums = np.add.reduceat(rows, edges.offsets[:-1], dtype=float)
        columns = dict(zip(EDGE_FEATURES, sums.T, strict=True))
        for name, model in self.models.items():
            scores = model.model.word_scores(Ragged(words.offsets, self.ids[name][words.values]))
            columns[name] = LN_10 * scores.sums(scores.values)
        if results.rescoring is not None:
            columns |= zip(RESCORING, results.rescoring.T, strict=True)
        return np.array([columns.get(name, np.zeros(len(edges))) for name in DEFAULT_WEIGHTS]).T

    def spell(self, words: Array) -> list[str]:
        return self.forest.spell(words, self.known_words)
