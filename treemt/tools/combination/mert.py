"""Minimum error rate training (Och, 2003): exact line searches for the BLEU of n-best lists.

Each search is along one axis. There are no random restarts, which would multiply the time.
"""

from collections.abc import Callable

import numpy as np

from treemt.core.runtime.progress import progress
from treemt.core.storage.arrays import Array, Ragged, group, offsets_of, owners
from treemt.core.storage.tally import run_starts
from treemt.training.tuning.bleu import REFERENCE_LENGTH, bleu
from treemt.training.tuning.risk import Lists

ITERATIONS, SWEEPS = 10, 2  # of decoding; over all the axes, in each
DIGITS = 4  # of a feature. Rounding noise would let two equal slopes cross
BEYOND, NARROWEST = 0.1, 1e-5  # how far into an unbounded interval a step goes; the least width


def mert(decode: Callable[[Array], Lists], start: Array) -> Array:
    """The weights that decoded best, from `start` on. The lists of all iterations are pooled."""
    weights, pool, tried = start, None, list[tuple[float, Array]]()
    for iteration in progress(range(ITERATIONS), "tune", "iterations"):
        lists = decode(weights)
        tried.append((float(bleu(lists.best_statistics)), weights))
        before, pool = pool, _pooled([pool, lists] if pool else [lists])
        if iteration == ITERATIONS - 1 or (before and len(before.features) == len(pool.features)):
            break
        weights = _optimised(pool, weights)
    return max(tried, key=lambda pair: pair[0])[1]


def line_search(lists: Lists, scores: Array, slopes: Array) -> float:
    """The step at which the best translations by `scores + step * slopes` have the highest BLEU.

    It is in the middle of its interval, or 0 if that is as good.
    """
    sentence = owners(lists.offsets)
    best = np.lexsort((-scores, slopes, sentence))[lists.offsets[:-1]]  # for a very low step
    points, changes = [np.zeros(0)], [lists.statistics[best].sum(axis=0, keepdims=True)]
    rows = np.arange(len(scores))
    # Each round follows every sentence's upper envelope to its next corner.
    while len(rows := rows[slopes[rows] > slopes[best[sentence[rows]]]]):
        leader = best[sentence[rows]]
        crossing = (scores[leader] - scores[rows]) / (slopes[rows] - slopes[leader])
        starts = run_starts(sentence[rows])
        corners = np.minimum.reduceat(crossing, starts)
        at = np.flatnonzero(crossing == np.repeat(corners, np.diff(starts, append=len(rows))))
        at = at[run_starts(sentence[rows[at]])]
        points.append(corners)
        changes.append(lists.statistics[rows[at]] - lists.statistics[leader[at]])
        best[sentence[rows[at]]] = rows[at]
    if not len(corners := np.concatenate(points)):
        return 0.0
    order = np.argsort(corners, kind="stable")
    totals, corners = np.concatenate(changes)[np.append(0, order + 1)].cumsum(0), corners[order]
    ends = np.r_[corners[0] - 2 * BEYOND, corners, corners[-1] + 2 * BEYOND]
    merits = np.where(np.diff(ends) > NARROWEST, bleu(totals), -1)
    steps = (ends[:-1] + ends[1:]) / 2
    if np.abs(corners).min() > NARROWEST:
        steps[np.searchsorted(corners, 0)] = 0
    return float(steps[np.lexsort((np.abs(steps), -merits))[0]])


def _optimised(pool: Lists, start: Array) -> Array:
    """The weights after line searches along each axis. They stay as large as `start`, since a
    beam is a distance between scores."""
    weights, scores = start.astype(float), pool.features @ start
    for axis in [*range(len(start))] * SWEEPS:
        step = line_search(pool, scores, slopes := pool.features[:, axis].copy())
        weights[axis] += step
        scores += step * slopes
    return weights * (np.abs(start).sum() / np.abs(weights).sum())


def _pooled(parts: list[Lists]) -> Lists:
    """Each sentence's distinct translations in any of the lists, with BLEU's statistics alone."""
    sentence = np.concatenate([owners(part.offsets) for part in parts])
    features = np.vstack([part.features for part in parts]).astype(float).round(DIGITS)
    statistics = np.vstack([part.statistics[:, : REFERENCE_LENGTH + 1] for part in parts])
    table = np.column_stack([sentence, features, statistics]).astype(float) + 0.0  # and no -0.0
    rows = group(Ragged.of_bytes([row.tobytes() for row in table]).keys())[0]
    rows = rows[np.argsort(sentence[rows], kind="stable")]
    return Lists(offsets_of(np.bincount(sentence[rows])), features[rows], statistics[rows])
