"""The tuning set's forests, which are searched with one set of weights after another."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from treemt.config import PHRASE, TREE_LABELING, DecodeSettings, TuneSettings
from treemt.core.runtime.parallel import chunks
from treemt.core.storage.arrays import Array, Ragged, offsets_of
from treemt.data.syntax.tree import Tree
from treemt.decoding.decoder import Results
from treemt.decoding.rescoring import rescored
from treemt.features.interface import FeatureFunction
from treemt.features.parses import Parses
from treemt.features.registry import (
    active_features,
    declared_weights,
    rescoring_features,
    rewording_features,
)
from treemt.model.system import System
from treemt.training.tuning.forests import Forests
from treemt.training.tuning.judge import Candidates, Judge, Texts
from treemt.training.tuning.objective import Objective
from treemt.training.tuning.risk import Ascent, Lists
from treemt.translation.confidence import LISTED_TRANSLATIONS
from treemt.translation.forests import SearchSpace
from treemt.translation.search import BATCH_TREES, batches

FIRST_RATE, LAST_RATE = 0.1, 0.03
LEAST_STEPS, LEAST_TREES = 16, 8  # of a pass, and of a step: a small set gets smaller batches
TOGETHER = 2  # batches that are searched with the same weights, however many cores there are
POP_LIMITS = (40, 100, 300, 1000, 3000, 10_000)
WORTHWHILE = 0.008  # what a pop limit must gain over the one before, in score for each word
PROBED = 6  # batches


def batch_size(sentences: int) -> int:
    return min(max(sentences // LEAST_STEPS, LEAST_TREES), BATCH_TREES)


class Trials:
    """Translates the tuning set with one set of weights after another.

    Only a chart's forests depend on the weights, so the others are built once, if they fit in
    memory. A batch is a step of learning."""

    def __init__(
        self, system: System, trees: Sequence[Tree], references: Texts, threads: Executor
    ) -> None:
        self.threads, self.settings = threads, system.config.decode
        self.judge, self.objective = Judge(references), Objective()
        self.batches = list(batches(trees, batch_size(len(trees))))
        self.firsts = offsets_of([*map(len, self.batches)])
        self.spaces = Forests(system, [], threads)
        self._rescored: dict[int, list[tuple[Results, dict[str, Array]]]] = {}  # by batch
        self.rebuild(system)

    def rebuild(self, system: System) -> None:
        self._build(system)
        self.system, self.declared = system, declared_weights(system.config)
        fixed = {name for name, weight in self.declared.items() if not weight.is_tuned}
        fixed.update(rescoring_features(system.config), rewording_features())
        if not any(space.decoder.forest.origins for _, space in self.spaces.in_memory()):
            fixed.update(Parses.weights)
        self.names = [name for name in active_features(system) if name not in fixed]
        self.start = np.array([system.config.weights[name] for name in self.names])

    def _build(self, system: System) -> None:
        self._untuned: tuple[DecodeSettings, Array] | None = None
        self.spaces.kept.clear()
        self.spaces = Forests(system, self.batches, self.threads)

    def follow(self, weights: Array) -> None:
        """Parses a chart model's forests again with these weights, since parsing prunes by them."""
        if self.system.config.extract.grammar not in (TREE_LABELING, PHRASE):
            config = replace(self.system.config, weights=self.named(weights))
            self._build(replace(self.system, config=config))

    def widen(self, widest: int) -> None:
        """Takes the narrowest search that a wider one does not clearly beat. Between distant
        languages a narrow one errs much, and on the short side, which tuning would make up for."""
        probed, best = self._probed(), -math.inf
        words = sum(len(tree.words) for batch in probed for tree in self.batches[batch])
        for limit in POP_LIMITS:
            settings = replace(self.settings, pop_limit=min(limit, widest))
            score = sum(sum(found.scores) for found in self._probe(probed, settings, False)) / words
            if score < best + WORTHWHILE:
                break
            self.settings, best = settings, score
            if limit >= widest:
                break

    def proved_share(self, settings: DecodeSettings) -> float:
        """The share of some sentences whose best translation such a search proves optimal."""
        found = self._probe(self._probed()[::2], settings, True)
        return float(np.concatenate([np.less_equal(x.bounds, x.scores) for x in found]).mean())

    def _probed(self) -> range:
        return range(0, len(self.batches), math.ceil(len(self.batches) / PROBED))

    def _probe(self, some: range, settings: DecodeSettings, proves: bool) -> list[Results]:
        """The best translations of these batches, under the untuned weights."""

        def search(batch: int) -> list[Results]:
            weights = self.system.config.weights
            return [x.decoder.search(weights, settings, proves=proves) for x in self.spaces[batch]]

        return [found for parts in self.threads.map(search, some) for found in parts]

    def named(self, weights: Array) -> dict[str, float]:
        """All the model's weights by name, with the tuned ones taken from the vector `weights`."""
        return {
            **self.system.config.weights,
            **dict(zip(self.names, weights.tolist(), strict=True)),
        }

    def statistics(self, weights: Array, fixed: Mapping[str, float] | None = None) -> Array:
        """The summed statistics of the tuning set's best translations under `weights`. `fixed` may
        change some that are not tuned."""
        search = partial(self._lists, {**self.named(weights), **(fixed or {})}, 1)
        found = self.threads.map(search, range(len(self.batches)))
        return np.sum([lists.best_statistics for lists in found], axis=0)

    def lists(self, weights: Array, nbest: int) -> Lists:
        """The n-best lists of the whole tuning set."""
        return Lists.join([*self._search(weights, nbest, range(len(self.batches)))])

    def untuned_statistics(self) -> Array:
        """As `statistics`, for the weights that tuning starts from."""
        if self._untuned is None or self._untuned[0] != self.settings:
            self._untuned = self.settings, self.statistics(self.start)
        return self._untuned[1]

    def learn(self, weights: Array, iteration: int, settings: TuneSettings) -> tuple[Array, Array]:
        """Makes one pass over the tuning set. Returns the mean of the weights of its second half,
        and the statistics of the translations that it met while the weights moved."""
        order = np.random.default_rng([settings.seed, iteration]).permutation(len(self.batches))
        rate = FIRST_RATE + (LAST_RATE - FIRST_RATE) * (iteration - 1) / settings.iterations
        guarded = np.array([self.declared[name].is_guarded for name in self.names], bool)
        ascent = Ascent(weights, self.start, guarded, self.objective)
        path, statistics = [], []
        for some in chunks(order.tolist(), TOGETHER):
            for lists in self._search(ascent.weights, settings.nbest, some):
                ascent.step(lists, rate)
                path.append(ascent.weights)
                statistics.append(lists.best_statistics)
        return np.mean(path[len(path) // 2 :], axis=0), np.sum(statistics, axis=0)

    def _search(self, weights: Array, nbest: int, some: Sequence[int]) -> Iterator[Lists]:
        return self.threads.map(partial(self._lists, self.named(weights), nbest), some)

    def _lists(self, weights: dict[str, float], nbest: int, batch: int) -> Lists:
        def features(space: SearchSpace, results: Results) -> Array:
            return space.decoder.features(results, self.names)

        return self._judged(batch, weights, self.settings, nbest, features)

    def rescoring_lists(self, weights: dict[str, float], names: list[str], batch: int) -> Lists:
        """A batch's n-best lists, whose features are the search's score and then `names`."""
        nbest, kept = self.system.config.decode.rescore, self._rescored.setdefault(batch, [])
        settings = replace(self.settings, pop_limit=max(self.settings.pop_limit, nbest))
        kept.clear()

        def features(space: SearchSpace, results: Results) -> Array:
            kept.append((results, values := space.rescoring_features(results)))
            return np.column_stack([results.scores, *(values[name] for name in names)])

        return self._judged(batch, weights, settings, nbest, features)

    def rewording_lists(
        self, weights: dict[str, float], rescores: bool, count: int, batch: int
    ) -> Lists:
        """The wordings of a batch's `count` best translations. Their features are the score so far,
        and then `rewording_features`. If the model `rescores`, they are those of
        `rescoring_lists`."""
        first, parts = self.firsts[batch], []
        for part, space in enumerate(self.spaces[batch]):
            if rescores:
                results, values = self._rescored[batch][part]
                listed = rescored(results, values, weights, len(results.scores))
            else:
                listed = space.search(weights, self.settings, LISTED_TRANSLATIONS, proves=False)
            found, values = space.reworded(listed, weights, count)
            columns = [values[name] for name in rewording_features()]
            table = np.column_stack([found.results.scores, *columns])
            space = replace(space, decoder=found.decoder)
            parts.append(self.judge.lists(candidates_of(space, found.results, table), first))
            first += len(space.decoder.forest.trees)
        return Lists.join(parts)

    def _judged(
        self,
        batch: int,
        weights: dict[str, float],
        settings: DecodeSettings,
        nbest: int,
        features: Callable[[SearchSpace, Results], Array],
    ) -> Lists:
        return Lists.join(
            [
                self.judge.lists(candidates_of(space, results, features(space, results)), first)
                for space, results, first in self.searched(batch, weights, settings, nbest)
            ]
        )

    def searched(
        self, batch: int, weights: dict[str, float], settings: DecodeSettings, nbest: int
    ) -> Iterator[tuple[SearchSpace, Results, int]]:
        """Each part of a batch, with its n-best lists and the number of its first sentence."""
        first = int(self.firsts[batch])
        for space in self.spaces[batch]:
            yield space, space.search(weights, settings, nbest, proves=False), first
            first += len(space.decoder.forest.trees)


def with_function(system: System, function: FeatureFunction) -> System:
    """The system with this function in place of its own of that name."""
    return replace(system, functions={**system.functions, function.name: function})


def candidates_of(space: SearchSpace, results: Results, features: Array) -> Candidates:
    """The results of a search, spelled out. `features` has a row for each translation."""
    distinct, ids = np.unique(results.words.values, return_inverse=True)
    text = Ragged(results.words.offsets, ids)
    return Candidates(results.offsets, features, text, space.decoder.spell(distinct))
