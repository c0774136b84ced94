"""The tuning loop: decode, add to the pool, optimise; and keep the best iteration."""

import logging
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from treemt.model.stored import System
from treemt.model.stream import batches
from treemt.model.translator import active_features, make_decoder
from treemt.runtime.parallel import ordered_map
from treemt.runtime.progress import progress_bar
from treemt.runtime.workers import START_METHOD
from treemt.search.decoder import Decoder
from treemt.settings.config import TuneSettings
from treemt.settings.weights import DEFAULT_WEIGHTS
from treemt.storage.arrays import Array, Ragged, owners
from treemt.storage.vocabulary import keys_of
from treemt.syntax.tree import Tree
from treemt.tuning.bleu import References, bleu, length_ratio
from treemt.tuning.checkpoint import Checkpoint, Progress
from treemt.tuning.length import steadied
from treemt.tuning.pool import Pool
from treemt.tuning.risk import optimise

RETREAT = 0.1  # BLEU that an iteration may lose and still be built on
QUICK_BATCHES, QUICK_POPS = 10, 10
log = logging.getLogger("treemt")


@dataclass(frozen=True)
class Tuned:
    weights: dict[str, float]
    bleu: float
    iteration: int  # 0 is the untuned weights


def tune(
    system: System,
    trees: Sequence[Tree],
    references: Sequence[Sequence[Sequence[str]]],
    settings: TuneSettings,
    jobs: int,
    checkpoint: Checkpoint | None = None,
) -> Tuned:
    """Forests do not depend on the weights, so they are built once."""
    names = active_features(system)
    start = np.array([system.config.weights[name] for name in names])
    with ThreadPoolExecutor(jobs) as threads:  # most of the work is in kernels, without the GIL
        decoders = list(threads.map(partial(make_decoder, system), batches(trees)))
    decode = partial(_decode, system, decoders, References(references), names, settings.nbest)
    jobs = jobs if START_METHOD == "fork" else 1  # workers can inherit forests, not receive them
    length_of = partial(_quick_length, system, decoders, names)
    done = checkpoint.load() if checkpoint else None
    if done:
        log.info(f"resuming after iteration {len(done.scores) - 1}")
    with progress_bar("tune", "iterations", settings.iterations + 1) as advance:
        advance(len(done.scores) if done else 0)
        for iteration in range(len(done.scores) if done else 0, settings.iterations + 1):
            weights = _propose(done, start, names, length_of) if done else start
            parts = list(ordered_map(partial(decode, weights), range(len(decoders)), jobs))
            found = Pool(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))
            statistics = found.statistics[found.offsets[:-1]].sum(axis=0)
            score = bleu(statistics)
            ratio = length_ratio(statistics)
            log.info(f"iteration {iteration}: BLEU {score:.2f}, length ratio {ratio:.3f}")
            done = (
                Progress(
                    np.vstack([done.weights, weights]),
                    np.append(done.scores, score),
                    done.pool.merged(found),
                )
                if done
                else Progress(np.array([weights]), np.array([score]), found)
            )
            if checkpoint:
                checkpoint.save(done)
            advance(1)
    assert done
    best = int(np.argmax(done.scores))
    weights_by_name = dict(zip(names, done.weights[best].tolist(), strict=True))
    return Tuned({**system.config.weights, **weights_by_name}, float(done.scores[best]), best)


def _propose(
    done: Progress, start: Array, names: list[str], length: Callable[[Array], float]
) -> Array:
    """From the best so far. What a worse step has put in the pool warns against repeating it."""
    last = done.weights[np.argmax(done.scores + RETREAT * np.arange(len(done.scores)))]
    weights = optimise(done.pool, last, start)
    if "words" in names:
        known = length_ratio(done.pool.best_statistics(done.pool.features @ last)) / length(last)
        weights = steadied(weights, names.index("words"), lambda trial: known * length(trial))
    weights = np.round(weights, 4)
    return np.where(weights == 0, 1e-4, weights)  # 0 would turn a feature off


def _quick_length(
    system: System, decoders: list[Decoder], names: list[str], weights: Array
) -> float:
    """In proportion to the output's length."""
    all_weights = {**system.config.weights, **dict(zip(names, weights.tolist(), strict=True))}
    quick = replace(system.config.decode, pop_limit=QUICK_POPS)
    some = decoders[:: len(decoders) // QUICK_BATCHES + 1]
    return 1.0 + sum(
        len(decoder.search(all_weights, quick, proves=False).words.values) for decoder in some
    )


def _decode(
    system: System,
    decoders: list[Decoder],
    references: References,
    names: list[str],
    nbest: int,
    weights: Array,
    batch: int,
) -> Pool:
    decoder = decoders[batch]
    all_weights = {**system.config.weights, **dict(zip(names, weights.tolist(), strict=True))}
    settings = replace(system.config.decode, pop_limit=system.config.tune.pop_limit)
    results = decoder.search(all_weights, settings, nbest, proves=False)
    sentence = owners(results.offsets) + sum(len(d.forest.trees) for d in decoders[:batch])
    keys = np.append(system.target_words.keys, keys_of(decoder.forest.extra_words))
    text = Ragged(results.words.offsets, keys[results.words.values])
    features = decoder.features(results)[:, [list(DEFAULT_WEIGHTS).index(name) for name in names]]
    return Pool(sentence, features, references.statistics(text, sentence), text.keys())
