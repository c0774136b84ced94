"""Weighs the edges of a forest, and searches it for each sentence's best translations.

It knows no feature by name: weights and values meet by the names that its caller gives them.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from treemt.components.labeling._history import History
from treemt.components.lm.recent import END_KEY, RecentNGrams
from treemt.components.lm.target import TargetModel
from treemt.components.rules.fragments import VARIABLE
from treemt.config import DecodeSettings
from treemt.core.storage.arrays import Array, Ragged, check_range, offsets_of, owners
from treemt.core.storage.vocabulary import Vocabulary, keys_of
from treemt.decoding.anytime import Outcome, explore, search
from treemt.decoding.forcing import Option, force
from treemt.decoding.forest import GLUE, Forest
from treemt.decoding.history_search import HistorySearch
from treemt.decoding.problem import Problem, spell_all
from treemt.decoding.span_search import chart_maker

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
    rescoring: Mapping[str, Array] = field(default_factory=dict)  # values, by feature

    def take(self, rows: Array) -> "Results":
        """Only these translations, which go by tree."""
        sizes = np.bincount(owners(self.offsets)[rows], minlength=len(self.bounds))
        return replace(
            self,
            offsets=offsets_of(sizes),
            scores=[self.scores[row] for row in rows.tolist()],
            derivations=self.derivations.take(rows),
            words=self.words.take(rows),
            rescoring={name: values[rows] for name, values in self.rescoring.items()},
        )

    def head(self, count: int) -> "Results":
        """Up to so many translations of each tree."""
        rank = np.arange(self.offsets[-1]) - self.offsets[owners(self.offsets)]
        return self.take(np.flatnonzero(rank < count))

    def with_gaps_of(self, other: "Results") -> "Results":
        """These results, with each bound as far above the winner as it is in `other`."""
        gaps = np.maximum(np.subtract(other.bounds, np.take(other.scores, other.offsets[:-1])), 0)
        return replace(self, bounds=(np.take(self.scores, self.offsets[:-1]) + gaps).tolist())


class SearchModel(NamedTuple):
    """A language model that the search runs over the output."""

    target: TargetModel
    recent: RecentNGrams | None = None  # mixed into it; only the first model may have any


def weighted_models(
    models: Mapping[str, SearchModel], ids: Mapping[str, Array], weights: Mapping[str, float]
) -> list[tuple[Any, Array, float]]:
    """The models that have a weight, in the form that a `Problem` takes."""
    used = filter(weights.get, models)
    return [(models[name].target.model.kernel, ids[name], weights[name] * LN_10) for name in used]


class Decoder:
    """Searches one forest, with any weights."""

    def __init__(
        self,
        forest: Forest,
        words: Vocabulary,
        models: Mapping[str, SearchModel],
        switches: Collection[str] = (),
        history: tuple[str, History] | None = None,
    ) -> None:
        """An edge that has one of the features in `switches` is not used while its weight is 0.
        `history` is a feature that reads earlier decisions, with its name."""
        self.history = history
        self.forest, self.known_words, self.models, self.switches = forest, words, models, switches
        self.edge_offsets, self.symbols = forest.edge_offsets, forest.symbols
        self._number_words()
        check_range(self.symbols.values[self.symbols.values < VARIABLE], 0, self.end_word)
        if not all(np.isfinite(values).all() for values in forest.edges.features.values()):
            raise ValueError("a rule's score is no number")

    def with_extra_words(self, extra_words: list[str]) -> "Decoder":
        """The same decoder, for translations that have further words after the forest's own."""
        other = copy(self)
        other.forest = replace(self.forest, extra_words=extra_words)
        vars(other.forest)["own_words"] = self.forest.own_words  # which takes time, and is the same
        other._number_words()
        return other

    def _number_words(self) -> None:
        forest, words, models = self.forest, self.known_words, self.models
        self.ids = {name: model.target.ids(forest.extra_words) for name, model in models.items()}
        for ids in self.ids.values():
            ids[list(forest.likes)] = ids[list(forest.likes.values())]
            ids[list(forest.copies)] = ids[[word for _, word in forest.copies.values()]]
        self.keys = words.keys
        if any(model.recent for model in models.values()):
            self.keys = np.concatenate([words.keys, keys_of(forest.extra_words), [END_KEY]])
            self.keys[list(forest.copies)] = self.keys[[w for _, w in forest.copies.values()]]
        self.end_word = len(words) + len(forest.extra_words)
        if any(len(ids) != self.end_word + 1 for ids in self.ids.values()):
            raise ValueError("a language model does not fit the target words")

    def search(
        self,
        weights: Mapping[str, float],
        settings: DecodeSettings,
        nbest: int = 1,
        proves: bool = True,
    ) -> Results:
        """Up to `nbest` distinct translations of each sentence. Unless it `proves`, the search is
        one pass of cube pruning, and gives no bound."""
        everyone = range(len(self.forest.trees))
        found = self.outcomes(self.problem(weights), everyone, weights, settings, nbest, proves)
        return self.results(found)

    def outcomes(
        self,
        problem: Problem,
        sentences: Iterable[int],
        weights: Mapping[str, float],
        settings: DecodeSettings,
        nbest: int,
        proves: bool,
    ) -> list[Outcome]:
        """As `search`, for some of the sentences and with the edge scores of `problem`."""
        nodes, context_free = (
            self.forest.nodes.offsets.tolist(),
            not any(map(weights.get, self.models)),
        )
        is_chart = bool((self.forest.edges.rule == GLUE).any())
        one: Callable[..., Outcome]
        one = partial(search, context_free=context_free, ambiguous=is_chart) if proves else explore
        if self.history and (weight := weights[self.history[0]]):
            one = partial(one, history=HistorySearch(problem, self.history[1], weight))
        new_chart = chart_maker(self.forest, settings)
        return [
            one(problem, nodes[i], nodes[i + 1] - nodes[i], settings, nbest, new_chart=new_chart)
            for i in sentences
        ]

    def forced(
        self,
        weights: Mapping[str, float],
        settings: DecodeSettings,
        sentence: int,
        words: list[str],
    ) -> list[int]:
        """The best derivation that writes just these words. Empty if there is none."""
        return force(
            self.forest, self.options(sentence, words), self.edge_scores(weights), sentence, words
        )

    def options(self, sentence: int, wanted: Sequence[str]) -> list[Option]:
        """The edges of a sentence that write only words among `wanted`, each with its symbols."""
        start, stop = self.edge_offsets[self.forest.nodes.offsets[sentence : sentence + 2]].tolist()
        symbols = self.symbols.take(np.arange(start, stop))
        ids = np.unique(symbols.values[symbols.values < VARIABLE])
        words = {i: w for i, w in zip(ids.tolist(), self.spell(ids), strict=True) if w in wanted}
        others = symbols.sums((symbols.values < VARIABLE) & ~np.isin(symbols.values, list(words)))
        return [
            (start + row, [words.get(s, s - int(VARIABLE)) for s in symbols[row].tolist()])
            for row in np.flatnonzero(others == 0).tolist()
        ]

    def problem(self, weights: Mapping[str, float], scores: Array | None = None) -> Problem:
        """The weighted forest in the form that the search kernels take. `scores` may replace those
        that the weights give its edges."""
        scores = self.edge_scores(weights) if scores is None else scores
        arrays = self.edge_offsets, self.symbols.offsets, self.symbols.values
        models = weighted_models(self.models, self.ids, weights)
        recent = next((model.recent for name, model in self.models.items() if weights[name]), None)
        return Problem(*arrays, scores, models, self.end_word, recent, self.keys)

    def edge_scores(self, weights: Mapping[str, float]) -> Array:
        """The weighted sum of each edge's features."""
        scores, features = np.zeros(len(self.symbols)), self.forest.edges.features
        for name, weight in weights.items():
            if name in features:
                is_off = not weight and name in self.switches
                scores += np.float64(FORBIDDEN if is_off else weight) * features[name]
        return scores

    def results(self, outcomes: Sequence[Outcome]) -> Results:
        found = [derivation for outcome in outcomes for derivation in outcome.derivations]
        return Results(
            offsets_of([len(outcome.derivations) for outcome in outcomes]),
            [outcome.bound for outcome in outcomes],
            [outcome.steps for outcome in outcomes],
            [score for score, _ in found],
            derivations := Ragged.of([edges for _, edges in found]),
            self.words_of(derivations),
        )

    def words_of(self, derivations: Ragged) -> Ragged:
        """The ids of the output words of each derivation."""
        return self._spelled(self.symbols, derivations)

    def writers(self, derivations: Ragged) -> Ragged:
        """For each output word of each derivation, the edge that writes it."""
        return self._spelled(self._edge_symbols, derivations)

    @cached_property
    def _edge_symbols(self) -> Ragged:
        """The symbols, with the number of its edge in place of each word."""
        values, edge = self.symbols.values, self.symbols.owners.astype(np.uint32)
        return Ragged(self.symbols.offsets, np.where(values < VARIABLE, edge, values))

    def _spelled(self, symbols: Ragged, derivations: Ragged) -> Ragged:
        arrays = symbols.offsets, symbols.values, derivations.offsets, derivations.values
        return Ragged(*spell_all(*arrays))

    def sums(self, derivations: Ragged) -> dict[str, Array]:
        """For each feature of the edges, its total in each derivation."""
        features = self.forest.edges.features.items()
        return {name: derivations.sums(values[derivations.values]) for name, values in features}

    def features(self, results: Results, names: Sequence[str]) -> Array:
        """The values of the named features, as (translations, names)."""
        edges = results.derivations
        columns = self.sums(edges) | dict(results.rescoring)
        if self.history:
            gains = self.history[1].gains(edges.offsets, edges.values)
            columns[self.history[0]] = edges.sums(gains)
        columns |= self.language_model_scores(results.words)
        table = [columns.get(name, np.zeros(len(edges))) for name in names]
        return np.reshape(table, (len(names), len(edges))).T

    def language_model_scores(self, words: Ragged) -> dict[str, Array]:
        """For each language model, the log-probability of each row of words."""
        found = {}
        for name, (target, recent) in self.models.items():
            scores = target.model.word_scores(Ragged(words.offsets, self.ids[name][words.values]))
            if recent:
                keys = np.insert(self.keys[words.values], words.offsets[1:], END_KEY)
                recent.mix(scores.offsets, keys, scores.values)
            found[name] = LN_10 * scores.sums(scores.values)
        return found

    def spell(self, words: Array) -> list[str]:
        return self.forest.spell(words, self.known_words)
