"""The tuning loop: passes over the tuning set, whose later weights are averaged."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from operator import methodcaller

import numpy as np

from treemt.model.stored import System
from treemt.model.stream import BATCH_TREES, batches
from treemt.model.translator import active_features, make_decoder, rescorers_of
from treemt.runtime.parallel import chunks
from treemt.runtime.progress import progress, progress_bar
from treemt.search.decoder import Results
from treemt.search.rescoring import opinions
from treemt.settings.config import DecodeSettings, TuneSettings
from treemt.settings.weights import DEFAULT_WEIGHTS, GUESSES, RESCORING, UNTUNED
from treemt.storage.arrays import Array, Ragged, offsets_of, owners
from treemt.storage.vocabulary import keys_of
from treemt.syntax.tree import Tree
from treemt.tuning.bleu import References, bleu, length_ratio
from treemt.tuning.checkpoint import Checkpoint, Progress
from treemt.tuning.letters import Letters
from treemt.tuning.rescoring import fit_rescoring, reordered
from treemt.tuning.risk import Ascent, Lists, quality

FIRST_RATE, LAST_RATE = 0.1, 0.03
LEAST_STEPS, LEAST_TREES = 16, 8  # of a pass, and of a step: a small set gets smaller batches
TOGETHER = 2  # batches that are searched with the same weights, however many cores there are
POP_LIMITS = (100, 300, 1000, 3000, 10_000)
PROBED, WORTHWHILE = 6, 0.008  # batches; what a wider search must gain, in score for each word
LENGTH, USUAL_SLOPE = 0.99, 0.25  # the ratio to aim at, and how it grows with `words`
GUARDED = ("template", "push_right", "push_left", "lm")
Texts = Sequence[Sequence[Sequence[str]]]  # each sentence's references
log = logging.getLogger("treemt")


@dataclass(frozen=True)
class Tuned:
    weights: dict[str, float]
    bleu: float
    iteration: int  # 0 is the untuned weights
    decode: dict[str, int]  # settings that the model needs changed


class _Trials:
    """Forests do not depend on the weights, so they are built once."""

    def __init__(
        self, system: System, trees: Sequence[Tree], references: Texts, threads: Executor
    ) -> None:
        self.system, self.threads = system, threads
        self.references, self.letters = References(references), Letters(references)
        self.names = [n for n in active_features(system) if n not in RESCORING + UNTUNED]
        size = min(max(len(trees) // LEAST_STEPS, LEAST_TREES), BATCH_TREES)
        self.decoders = list(threads.map(partial(make_decoder, system), batches(trees, size)))
        self.firsts = offsets_of([len(decoder.forest.trees) for decoder in self.decoders])
        self.settings = system.config.decode

    def widen(self, widest: int) -> None:
        """Takes the narrowest search that a wider one does not clearly beat. Between distant
        languages a narrow one errs much, and on the short side, which tuning would make up for."""
        probed = self.decoders[:: -(-len(self.decoders) // PROBED)]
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
        found = self._search(weights, 1, range(len(self.decoders)))
        return np.sum([lists.best_statistics for lists in found], axis=0)

    def learn(self, ascent: Ascent, iteration: int, settings: TuneSettings) -> tuple[Array, Array]:
        """One pass. Returns its later weights' mean, and the statistics of its translations."""
        order = np.random.default_rng([settings.seed, iteration]).permutation(len(self.decoders))
        rate = FIRST_RATE + (LAST_RATE - FIRST_RATE) * (iteration - 1) / settings.iterations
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
        decoder = self.decoders[batch]
        results = decoder.search(weights, self.settings, nbest, proves=False)
        columns = [list(DEFAULT_WEIGHTS).index(name) for name in self.names]
        return self._judged(batch, results, decoder.features(results)[:, columns])

    def rescoring_lists(self, weights: dict[str, float], names: list[str], batch: int) -> Lists:
        """Their features are the search's score, and then those `names`."""
        decoder, nbest = self.decoders[batch], self.system.config.decode.rescore
        settings = replace(self.settings, pop_limit=max(self.settings.pop_limit, nbest))
        results = decoder.search(weights, settings, nbest, proves=False)
        table = opinions(decoder, results, rescorers_of(self.system))
        columns = [RESCORING.index(name) for name in names]
        return self._judged(batch, results, np.column_stack([results.scores, table[:, columns]]))

    def _judged(self, batch: int, results: Results, features: Array) -> Lists:
        distinct, ids = np.unique(results.words.values, return_inverse=True)
        words, offsets = self.decoders[batch].spell(distinct), results.words.offsets
        sentences = owners(results.offsets) + self.firsts[batch]
        ngrams = self.references.statistics(Ragged(offsets, keys_of(words)[ids]), sentences)
        letters = self.letters.statistics(words, Ragged(offsets, ids), sentences)
        return Lists(results.offsets, features, np.hstack([ngrams, letters]))


def tune(
    system: System,
    trees: Sequence[Tree],
    references: Texts,
    settings: TuneSettings,
    jobs: int,
    checkpoint: Checkpoint | None = None,
) -> Tuned:
    with (
        ThreadPoolExecutor(jobs) as threads,  # most of the work is in kernels, without the GIL
        progress_bar("tune", "iterations", settings.iterations + 1) as advance,
    ):
        trials = _Trials(system, trees, references, threads)
        decode = _search_for(trials, settings)
        start = np.array([system.config.weights[name] for name in trials.names])
        if done := checkpoint.load() if checkpoint else None:
            log.info(f"resuming after iteration {len(done.scores) - 1}")
        else:
            score = _reported("iteration 0", trials.statistics(start))
            done = Progress(np.array([start]), np.array([score]))
        advance(len(done.scores))
        for iteration in range(len(done.scores), settings.iterations + 1):
            ascent = Ascent(done.weights[-1], start, np.isin(trials.names, GUARDED))
            weights, statistics = trials.learn(ascent, iteration, settings)
            score = _reported(f"iteration {iteration}", statistics)
            done = Progress(np.vstack([done.weights, weights]), np.append(done.scores, score))
            if checkpoint:
                checkpoint.save(done)
            advance(1)
        tuned = Tuned(trials.named(start), float(done.scores[0]), 0, decode)
        if last := len(done.scores) - 1:
            weights = np.round(done.weights[last // 2 + 1 :].mean(axis=0), 4)
            weights[weights == 0] = 1e-4  # 0 would turn a feature off
            weights, statistics = _with_fitting_length(trials.statistics, weights, trials.names)
            if not (is_better := _reported("the average", statistics) > done.scores[0]):
                weights, statistics = start, trials.statistics(start)
            weights, statistics = _without_harm(trials, weights, statistics)
            tuned = Tuned(
                trials.named(weights), float(bleu(statistics)), last if is_better else 0, decode
            )
        return _with_rescoring(trials, tuned, settings) if last and rescorers_of(system) else tuned


def _without_harm(trials: _Trials, weights: Array, statistics: Array) -> tuple[Array, Array]:
    """Turns off each kind of guess without which the translations are better."""
    for kind in filter(trials.names.__contains__, GUESSES):
        fewer = np.where(np.equal(trials.names, kind), 0, weights)
        if quality(found := trials.statistics(fewer)) > quality(statistics):
            log.info(f"{kind} words do not help here, so their weight becomes 0")
            weights, statistics = fewer, found
    return weights, statistics


def _with_rescoring(trials: _Trials, tuned: Tuned, settings: TuneSettings) -> Tuned:
    """It is turned off where it does not help."""
    names = [name for name in active_features(trials.system) if name in RESCORING]
    listed = partial(trials.rescoring_lists, tuned.weights, names)
    found = trials.threads.map(listed, range(len(trials.decoders)))
    lists = list(progress(found, "rescore", "batches", len(trials.decoders)))

    def statistics(weights: Array) -> Array:
        return np.sum([reordered(some, weights).best_statistics for some in lists], axis=0)

    weights = fit_rescoring(lists, np.array([1, *map(tuned.weights.get, names)]), settings.seed)
    weights, totals = _with_fitting_length(statistics, weights, ["", *names])
    if (score := _reported("rescored", totals)) <= tuned.bleu:
        log.info("rescoring does not help here, so the model's `rescore` becomes 0")
        return replace(tuned, decode=tuned.decode | {"rescore": 0})
    named = dict(zip(names, weights[1:].tolist(), strict=True))
    return replace(tuned, weights=tuned.weights | named, bleu=score)


def _with_fitting_length(
    trial: Callable[[Array], Array], weights: Array, names: Sequence[str]
) -> tuple[Array, Array]:
    """BLEU hardly minds output that is a little short, but what it lacks is content. So the
    weight of `words` moves by the secant method, as long as that costs next to nothing."""
    found = [(weights, trial(weights))]
    words, slope = np.isin(names, ["words", "rescored_words"]), USUAL_SLOPE
    while words.any() and len(found) < 3:
        weights, statistics = found[-1]
        if abs(gap := LENGTH - length_ratio(statistics)) < 0.008:
            break
        step = round(float(np.clip(gap / slope, -0.3, 0.3)), 4)
        moved = np.round(weights + step * words, 4)
        moved[moved == 0] = 1e-4
        found.append((moved, trial(moved)))
        slope = max((length_ratio(found[-1][1]) - length_ratio(statistics)) / step, 0.05)
    good = [pair for pair in found if bleu(pair[1]) >= 0.99 * bleu(found[0][1])]
    return min(good, key=lambda pair: abs(LENGTH - length_ratio(pair[1])))


def _search_for(trials: _Trials, settings: TuneSettings) -> dict[str, int]:
    """Decoding is widened with tuning, unless the user has set its width."""
    given, usual = trials.settings, DecodeSettings()
    is_free = (given.pop_limit, given.steps) == (usual.pop_limit, usual.steps)
    trials.widen(settings.pop_limit if is_free else min(settings.pop_limit, given.pop_limit))
    if (limit := trials.settings.pop_limit) <= given.pop_limit:
        return {}
    log.info(f"a wider search pays here, so the model's pop_limit becomes {limit}")
    return {"pop_limit": limit, "steps": limit * given.steps // given.pop_limit}


def _reported(name: str, statistics: Array) -> float:
    log.info(f"{name}: BLEU {bleu(statistics):.2f}, length ratio {length_ratio(statistics):.3f}")
    return float(bleu(statistics))
