"""The steps of tuning: the search's width, weights, length, forests, preferences, rescoring.

1. Choose the pop limit.
2. Tune the search's weights by minimum risk or PRO. Only this step depends on the method.
3. Fit the output's length. The untuned weights are kept if the result is no better.
4. Turn off the kinds of guess that do harm.
5. If the model has its own parser, try forests, which repeats steps 2 to 4.
6. If they are asked for, try preferences for target words.
7. Tune the weights of rescoring, and then those of word forms, by minimum risk on fixed lists. Each
   is turned off if it does not help.
"""

import logging
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from treemt.config import CHRF, PRO, Config, DecodeSettings, TuneSettings
from treemt.core.runtime.progress import progress, progress_bar
from treemt.core.storage.arrays import Array, owners
from treemt.data.syntax.tree import Tree
from treemt.features.parses import uses_parses
from treemt.features.preferences import PREFERRED, Preferences
from treemt.features.registry import (
    active_features,
    declared_weights,
    rescoring_features,
    rewording_features,
)
from treemt.features.word_pairs import WordPairs
from treemt.model.system import System
from treemt.training.tuning.bleu import bleu
from treemt.training.tuning.checkpoint import Checkpoint, Progress
from treemt.training.tuning.judge import Texts
from treemt.training.tuning.objective import Objective, objective_for
from treemt.training.tuning.preferences import LEAST_SENTENCES, cross_validated
from treemt.training.tuning.rescoring import fit_rescoring, reordered
from treemt.training.tuning.risk import Lists
from treemt.training.tuning.trials import Trials
from treemt.translation.search import rescores

USUAL_SLOPE = 0.25  # how the length ratio grows with `words`
PROBED_WORDS, FORESTS_GAIN = 5000, 0.5  # of the source; the BLEU that makes up for their time
SWITCHED_NBEST, LEAST_PROVED = 30, 0.5
REWORDING_GAIN = 1.005  # a factor of quality, which fitting alone does not reach
FURTHER_GAIN = 1.004  # that makes up for the time of inflecting more than the best translation
log = logging.getLogger("treemt")


@dataclass(frozen=True)
class Tuned:
    weights: dict[str, float]
    bleu: float
    score: float  # by the metric that it was tuned for
    iteration: int  # 0 is the untuned weights
    decode: dict[str, int]  # settings that the model needs changed
    word_pairs: WordPairs | None = None  # the sparse weights that go with `weights`
    preferences: Preferences | None = None  # likewise


def tune(
    system: System,
    trees: Sequence[Tree],
    references: Texts,
    settings: TuneSettings,
    jobs: int,
    checkpoint: Checkpoint | None = None,
) -> Tuned:
    """Tunes the weights, and chooses the search's width, the number of parses and whether to
    rescore."""
    with ThreadPoolExecutor(jobs) as threads:  # most of the work is in kernels, without the GIL
        trials = Trials(system, trees, references, threads)
        decode = _search_for(trials, settings)
        if settings.method != PRO:
            trials.objective = objective_for(settings.metric, trials.untuned_statistics())
        if trials.objective.metric == CHRF and settings.metric != CHRF:
            log.info("too few words are right for BLEU to tell much, so this tunes for chrF")
        tuned = replace(_passes(trials, settings, checkpoint), decode=decode)
        if not (settings.pro_iterations if settings.method == PRO else settings.iterations):
            return tuned
        can_parse = system.labeler and system.forest_parser and uses_parses(system)
        if can_parse and settings.parses > 1 and "parse" not in trials.names:
            tuned = _with_forests(trials, references, tuned, settings)
        if settings.preferences and len(trees) >= LEAST_SENTENCES and not system.domains:
            tuned = _with_preferences(trials, references, tuned)
        tuned = _with_rescoring(trials, tuned, settings) if rescores(system) else tuned
        rewords = {*rewording_features()} & {*active_features(system)}
        is_on = rewords and trials.settings.inflect
        return _with_rewording(trials, tuned, settings) if is_on else tuned


def _passes(
    trials: Trials,
    settings: TuneSettings,
    checkpoint: Checkpoint | None = None,
    is_probe: bool = False,
) -> Tuned:
    """Tunes the weights of the search by the chosen method, and then fits the output's length."""
    system, start, objective = trials.system, trials.start, trials.objective
    report = partial(_reported, objective, is_quiet=is_probe)
    if settings.method == PRO:
        from treemt.training.tuning.pro_loop import pro_iterations  # scipy is slow to import

        weights, scores = pro_iterations(trials, settings, checkpoint, report)
    else:
        weights, scores = _risk_iterations(trials, settings, checkpoint, report)
    if not (last := len(scores) - 1):
        return _result(trials, start, trials.untuned_statistics(), 0)
    trials.follow(weights)
    weights, statistics = _with_fitting_length(trials.statistics, weights, trials.names, objective)
    name = "with its length fitted" if settings.method == PRO else "the average"
    if not (is_better := report(name, statistics) > scores[0]):
        if trials.system is not system:  # it has learned word pairs
            trials.rebuild(system)
        weights, statistics = start, trials.untuned_statistics()
    if not is_probe:
        weights, statistics = _without_harm(trials, weights, statistics)
    return _result(trials, weights, statistics, last if is_better else 0)


def _result(trials: Trials, weights: Array, statistics: Array, iteration: int) -> Tuned:
    return Tuned(
        weights=trials.named(weights),
        bleu=float(bleu(statistics)),
        score=trials.objective.score(statistics),
        iteration=iteration,
        decode={},
        word_pairs=trials.system.function(WordPairs),
    )


def _risk_iterations(
    trials: Trials,
    settings: TuneSettings,
    checkpoint: Checkpoint | None,
    report: Callable[[str, Array], float],
) -> tuple[Array, Array]:
    """The mean of the later passes' weights, and every pass's score."""
    with progress_bar("tune", "iterations", settings.iterations + 1) as advance:
        if not (done := checkpoint.load(Progress) if checkpoint else None):
            score = report("iteration 0", trials.untuned_statistics())
            done = Progress(np.array([trials.start]), np.array([score]))
        advance(len(done.scores))
        for iteration in range(len(done.scores), settings.iterations + 1):
            if iteration > 1:
                trials.follow(done.weights[-1])
            weights, statistics = trials.learn(done.weights[-1], iteration, settings)
            score = report(f"iteration {iteration}", statistics)
            done = Progress(np.vstack([done.weights, weights]), np.append(done.scores, score))
            if checkpoint:
                checkpoint.save(done)
            advance(1)
    if not (last := len(done.scores) - 1):
        return trials.start, done.scores
    weights = np.round(done.weights[last // 2 + 1 :].mean(axis=0), 4)
    weights[weights == 0] = 1e-4  # 0 would turn a feature off
    return weights, done.scores


def _with_forests(trials: Trials, references: Texts, tuned: Tuned, settings: TuneSettings) -> Tuned:
    """Tunes again with n-best parses, and returns that result if it is clearly better.

    More parses gain nothing under weights that were tuned without them. For a large set, a part of
    it is tried first."""
    system, config = trials.system, trials.system.config
    wider = replace(config, decode=replace(config.decode, parses=settings.parses))
    trees = [tree for batch in trials.batches for tree in batch]
    step = round(sum(len(tree.words) for tree in trees) / PROBED_WORDS)

    def probed(config: Config) -> float:
        part = trees[::step], references[::step]
        probe = Trials(replace(system, config=config), *part, trials.threads)
        probe.settings, probe.objective = trials.settings, trials.objective
        return _passes(probe, settings, is_probe=True).score

    log.info(f"trying forests of {settings.parses} parses")
    if step > 1 and probed(wider) < probed(config) + FORESTS_GAIN:
        return tuned
    trials.rebuild(replace(system, config=wider))
    if (found := _passes(trials, settings)).score < tuned.score + FORESTS_GAIN:
        trials.rebuild(system)
        return tuned
    log.info(f"they pay here, so the model's `parses` becomes {settings.parses}")
    return replace(found, decode=tuned.decode | {"parses": settings.parses})


def _without_harm(trials: Trials, weights: Array, statistics: Array) -> tuple[Array, Array]:
    """Turns off each kind of guess without which the translations are better. The kinds are
    tried on n-best lists, and then together in the search. A kind to which most lists have no
    alternative is tried in the search by itself."""
    quality, lists = trials.objective.quality, trials.lists(weights, SWITCHED_NBEST)
    sentence, is_barred = owners(lists.offsets), np.zeros(len(lists.features), bool)

    def best_rows(barred: Array) -> Array:
        """Each list's best translation that is not barred, if it has one."""
        return np.lexsort((barred, sentence))[lists.offsets[:-1]]

    harmful, untried = [], []
    for column in (n for n, name in enumerate(trials.names) if trials.declared[name].is_switch):
        uses = lists.features[:, column] > 0
        before, after = best_rows(is_barred), best_rows(is_barred | uses)
        if quality(lists.statistics[after].sum(axis=0)) > quality(
            lists.statistics[before].sum(axis=0)
        ):
            harmful.append(column)
            is_barred |= uses
        elif 2 * (uses[before] & uses[after]).sum() > uses[before].sum():
            untried.append([column])
    for columns in filter(None, [harmful, *untried]):
        fewer = weights.copy()
        fewer[columns] = 0
        if quality(found := trials.statistics(fewer)) > quality(statistics):
            weights, statistics = fewer, found
            for column in columns:
                log.info(
                    f"{trials.names[column]} words do not help here, so their weight becomes 0"
                )
    return weights, statistics


def _with_preferences(trials: Trials, references: Texts, tuned: Tuned) -> Tuned:
    """The result with a weight for each target word, if that helps. Its score is
    cross-validated."""
    objective, weights = trials.objective, tuned.weights | {PREFERRED: 0.0}
    preferences, before, after = cross_validated(trials, references, weights)
    vector, fixed = np.array([weights[name] for name in trials.names]), {PREFERRED: 1.0}
    if objective.quality(after) <= objective.quality(before):
        log.info("the dev set's choice of words does not help on its other half, so it is not kept")
        return replace(tuned, weights=weights)
    trial = partial(trials.statistics, fixed=fixed)
    vector, totals = _with_fitting_length(trial, vector, trials.names, objective, after)
    return replace(
        tuned,
        weights=trials.named(vector) | fixed,
        bleu=float(bleu(totals)),
        score=_reported(objective, "with the dev set's choice of words", totals),
        preferences=preferences,
    )


def _with_rescoring(trials: Trials, tuned: Tuned, settings: TuneSettings) -> Tuned:
    """The result with tuned rescoring weights, or with rescoring off if it does not help."""
    later = rescoring_features(trials.system.config)
    names = [name for name in active_features(trials.system) if name in later]
    listed = partial(trials.rescoring_lists, tuned.weights, names)
    found = trials.threads.map(listed, range(len(trials.batches)))
    lists = list(progress(found, "rescore", "batches", len(trials.batches)))

    objective, start = trials.objective, np.array([1, *map(tuned.weights.get, names)])
    slow = [name for name in names if trials.declared[name].is_slow]
    weights, totals = _fitted_rescoring(lists, names, start, slow, settings.seed, objective)
    if (score := _reported(objective, "rescored", totals)) <= tuned.score:
        log.info("rescoring does not help here, so the model's `rescore` becomes 0")
        return replace(tuned, decode=tuned.decode | {"rescore": 0})
    named = dict(zip(names, weights[1:].tolist(), strict=True))
    return replace(tuned, weights=tuned.weights | named, bleu=float(bleu(totals)), score=score)


def _fitted_rescoring(
    lists: Sequence[Lists],
    names: list[str],
    start: Array,
    slow: list[str],
    seed: int,
    objective: Objective,
) -> tuple[Array, Array]:
    """The weights of the search's score and of `names`, and their statistics. Those of the `slow`
    features are 0 if the rest do as well alone."""

    def statistics(weights: Array) -> Array:
        return np.sum([reordered(some, weights).best_statistics for some in lists], axis=0)

    def fitted(left_out: list[str]) -> tuple[Array, Array]:
        is_used = ~np.isin(["", *names], left_out)
        masked = [replace(some, features=some.features * is_used) for some in lists]
        weights = np.where(is_used, fit_rescoring(masked, start * is_used, seed, objective), 0)
        return _with_fitting_length(statistics, weights, ["", *names], objective)

    whole = fitted([])
    if slow and objective.quality((fewer := fitted(slow))[1]) >= objective.quality(whole[1]):
        log.info(f"{', '.join(slow)} does not help here, so its weight becomes 0")
        return fewer
    return whole


def _with_rewording(trials: Trials, tuned: Tuned, settings: TuneSettings) -> Tuned:
    """The result with tuned weights for word forms, or with those off if they do not help."""
    names, objective = rewording_features(), trials.objective
    rescore = rescores(trials.system) and tuned.decode.get("rescore") != 0
    start = np.array([1, *map(tuned.weights.get, names)])

    def lists_of(count: int) -> list[Lists]:
        listed = partial(trials.rewording_lists, tuned.weights, rescore, count)
        found = trials.threads.map(listed, range(len(trials.batches)))
        return list(progress(found, "forms", "batches", len(trials.batches)))

    def statistics(lists: list[Lists], weights: Array) -> Array:
        return np.sum([reordered(some, weights).best_statistics for some in lists], axis=0)

    lists = lists_of(count := trials.settings.inflect)
    weights = fit_rescoring(lists, start, settings.seed, objective) * (start != 0)
    before = np.sum([some.best_statistics for some in lists], axis=0)
    totals, decode = statistics(lists, weights), tuned.decode
    _reported(objective, "with forms chosen anew", totals)
    if objective.quality(totals) <= REWORDING_GAIN * objective.quality(before):
        log.info("that does not help here, so the weights of word forms become 0")
        return replace(tuned, weights=tuned.weights | dict.fromkeys(names, 0.0))
    if count == DecodeSettings.inflect:
        of_best = statistics(lists_of(1), weights)
        if objective.quality(totals) <= FURTHER_GAIN * objective.quality(of_best):
            log.info("the best translation's forms are enough, so the model's `inflect` becomes 1")
            totals, decode = of_best, decode | {"inflect": 1}
    named = dict(zip(names, weights[1:].tolist(), strict=True))
    tuned = replace(tuned, weights=tuned.weights | named, decode=decode)
    return replace(tuned, bleu=float(bleu(totals)), score=objective.score(totals))


def _with_fitting_length(
    trial: Callable[[Array], Array],
    weights: Array,
    names: Sequence[str],
    objective: Objective,
    known: Array | None = None,
) -> tuple[Array, Array]:
    """Weights whose output is about as long as the reference, and their statistics.

    BLEU hardly minds output that is a little short, but what it lacks is content. So the weight of
    `words` moves by the secant method, as long as that costs next to nothing. The statistics
    of `weights` may be `known`."""
    found = [(weights, trial(weights) if known is None else known)]
    length_ratio = objective.length_ratio
    lengths = [name for name, weight in declared_weights().items() if weight.is_length]
    words, slope = np.isin(names, lengths), USUAL_SLOPE
    while words.any() and len(found) < 3:
        weights, statistics = found[-1]
        if abs(gap := objective.length - length_ratio(statistics)) < 0.008:
            break
        step = round(float(np.clip(gap / slope, -0.3, 0.3)), 4)
        moved = np.round(weights + step * words, 4)
        moved[moved == 0] = 1e-4
        found.append((moved, trial(moved)))
        slope = max((length_ratio(found[-1][1]) - length_ratio(statistics)) / step, 0.05)
    least = 0.99 * objective.score(found[0][1])
    good = [pair for pair in found if objective.score(pair[1]) >= least]
    return min(good, key=lambda pair: abs(objective.length - length_ratio(pair[1])))


def _search_for(trials: Trials, settings: TuneSettings) -> dict[str, int]:
    """Chooses the pop limit for tuning, and returns the settings that make decoding match. A width
    that the user has set stays, and so does one that mostly proves its translations optimal."""
    given, usual = trials.settings, DecodeSettings()
    is_free = (given.pop_limit, given.steps) == (usual.pop_limit, usual.steps)
    trials.widen(settings.pop_limit if is_free else min(settings.pop_limit, given.pop_limit))
    if (limit := trials.settings.pop_limit) > given.pop_limit:
        log.info(f"a wider search pays here, so the model's pop_limit becomes {limit}")
    elif is_free and limit < given.pop_limit and trials.proved_share(given) < LEAST_PROVED:
        log.info(f"a narrower search does as well here, so the model's pop_limit becomes {limit}")
    else:
        return {}
    return {"pop_limit": limit, "steps": limit * given.steps // given.pop_limit}


def _reported(objective: Objective, name: str, statistics: Array, is_quiet: bool = False) -> float:
    score, ratio = objective.score(statistics), objective.length_ratio(statistics)
    letters = f", letter score {score:.2f}" if objective.metric == CHRF else ""
    if not is_quiet:
        log.info(f"{name}: BLEU {bleu(statistics):.2f}{letters}, length ratio {ratio:.3f}")
    return score
