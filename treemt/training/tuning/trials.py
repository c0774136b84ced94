"""The tuning set's forests, which are searched with one set of weights after another."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import chain
from operator import methodcaller

import numpy as np

from treemt.config import PHRASE, TREE_LABELING, DecodeSettings, TuneSettings
from treemt.core.runtime.parallel import chunks
from treemt.core.storage.arrays import Array, Ragged, offsets_of
from treemt.data.syntax.tree import Tree
from treemt.decoding.decoder import Decoder, Results
from treemt.decoding.rescoring import opinions
from treemt.model.domains import in_domain
from treemt.model.stored import System
from treemt.settings.weights import DEFAULT_WEIGHTS, RESCORING, UNTUNED
from treemt.training.tuning.judge import Candidates, Judge, Texts
from treemt.training.tuning.risk import Ascent, Lists
from treemt.translation.forests import active_features, make_decoder, parse_count, rescorers_of
from treemt.translation.stream import BATCH_TREES, batches

FIRST_RATE, LAST_RATE = 0.1, 0.03
LEAST_STEPS, LEAST_TREES = 16, 8  # of a pass, and of a step: a small set gets smaller batches
TOGETHER = 2  # batches that are searched with the same weights, however many cores there are
POP_LIMITS = (100, 300, 1000, 3000, 10_000)
PROBED, WORTHWHILE = 6, 0.008  # batches; what a wider search must gain, in score for each word
GUARDED = ("template", "push_right", "push_left", "lm")


def batch_size(sentences: int) -> int:
    return min(max(sentences // LEAST_STEPS, LEAST_TREES), BATCH_TREES)


class Trials:
    """Only a chart's forests depend on the weights, so the others are built once.

    A batch is a step of learning. With many parses it has several parts, each with a decoder."""

    def __init__(
        self, system: System, trees: Sequence[Tree], references: Texts, threads: Executor
    ) -> None:
        self.threads, self.settings = threads, system.config.decode
        self.judge = Judge(references)
        self.batches = list(batches(trees, batch_size(len(trees))))
        self.firsts, self.decoders = offsets_of([*map(len, self.batches)]), list[list[Decoder]]()
        self.rebuild(system)

    def rebuild(self, system: System) -> None:
        self._build(system)
        is_packed = any(decoder.forest.origins for decoder in chain(*self.decoders))
        fixed = RESCORING + UNTUNED + ("parse",) * (not is_packed)
        self.system, self.names = system, [n for n in active_features(system) if n not in fixed]
        self.start = np.array([system.config.weights[name] for name in self.names])

    def _build(self, system: System) -> None:
        def decoders(batch: Sequence[Tree]) -> list[Decoder]:
            return [make_decoder(system, x) for x in batches(batch, parses=parse_count(system))]

        self.decoders.clear()
        self.decoders += self.threads.map(decoders, self.batches)

    def follow(self, weights: Array) -> None:
        """A chart is pruned as it is parsed, so it is parsed again when the weights have moved."""
        if self.system.config.extract.grammar not in (TREE_LABELING, PHRASE):
            config = replace(self.system.config, weights=self.named(weights))
            self._build(replace(self.system, config=config))

    def widen(self, widest: int) -> None:
        """Takes the narrowest search that a wider one does not clearly beat. Between distant
        languages a narrow one errs much, and on the short side, which tuning would make up for."""
        probed = [*chain(*self.decoders[:: -(-len(self.decoders) // PROBED)])]
        words = sum(len(decoder.forest.trees.word) for decoder in probed)
        weights, best = self.system.config.weights, -math.inf
        for limit in sorted({min(limit, widest) for limit in POP_LIMITS}):
            settings = replace(self.settings, pop_limit=limit)
            search = methodcaller("search", weights, settings, proves=False)
            score = sum(sum(found.scores) for found in self.threads.map(search, probed)) / words
            if score < best + WORTHWHILE:
                break
            self.settings, best = settings, score

    def named(self, weights: Array) -> dict[str, float]:
        return {
            **self.system.config.weights,
            **dict(zip(self.names, weights.tolist(), strict=True)),
        }

    def statistics(self, weights: Array) -> Array:
        found = self._search(weights, 1, range(len(self.batches)))
        return np.sum([lists.best_statistics for lists in found], axis=0)

    def learn(self, weights: Array, iteration: int, settings: TuneSettings) -> tuple[Array, Array]:
        """One pass. Returns its later weights' mean, and the statistics of its translations."""
        order = np.random.default_rng([settings.seed, iteration]).permutation(len(self.batches))
        rate = FIRST_RATE + (LAST_RATE - FIRST_RATE) * (iteration - 1) / settings.iterations
        ascent = Ascent(weights, self.start, np.isin(self.names, GUARDED))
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
        columns = [list(DEFAULT_WEIGHTS).index(name) for name in self.names]

        def features(decoder: Decoder, results: Results) -> Array:
            return decoder.features(results)[:, columns]

        return self._judged(batch, weights, self.settings, nbest, features)

    def rescoring_lists(self, weights: dict[str, float], names: list[str], batch: int) -> Lists:
        """Their features are the search's score, and then those `names`."""
        nbest, columns = self.system.config.decode.rescore, [*map(RESCORING.index, names)]
        settings = replace(self.settings, pop_limit=max(self.settings.pop_limit, nbest))
        networks = rescorers_of(in_domain(self.system, self.batches[batch][0].domain))

        def features(decoder: Decoder, results: Results) -> Array:
            table = opinions(decoder, results, networks)
            return np.column_stack([results.scores, table[:, columns]])

        return self._judged(batch, weights, settings, nbest, features)

    def _judged(
        self,
        batch: int,
        weights: dict[str, float],
        settings: DecodeSettings,
        nbest: int,
        features: Callable[[Decoder, Results], Array],
    ) -> Lists:
        first, lists = self.firsts[batch], []
        for decoder in self.decoders[batch]:
            results = decoder.search(weights, settings, nbest, proves=False)
            distinct, ids = np.unique(results.words.values, return_inverse=True)
            text, words = Ragged(results.words.offsets, ids), decoder.spell(distinct)
            found = Candidates(results.offsets, features(decoder, results), text, words)
            lists.append(self.judge.lists(found, first))
            first += len(decoder.forest.trees)
        return Lists.join(lists)
