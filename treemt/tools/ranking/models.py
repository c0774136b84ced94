"""The paper's preference models. Each is a function of the counts of preferences.

`counts[a, b]` has a's ties with b, its wins and its losses, so each comparison is there twice. In
the item-response models the items' qualities are integrated out for each comparison, which leaves
a posterior whose mode takes milliseconds to find. That is what makes a bootstrap affordable.
gibbs.py has the paper's estimator.

So that each model has a perplexity, two depart from the paper: `adjusted-uniform` adds 1 to its
counts, and `students-geometric` is scaled to sum to 1.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from treemt.core.storage.arrays import Array
from treemt.data.formats.judgements import FIRST, SECOND, TIE

NEGATED = [TIE, SECOND, FIRST]
PRIOR, ITEM, NOISE, RADIUS = 1.0, 0.5, 1.0, 0.4  # the paper's σ0, σa, σobs and decision radius
SPREAD = np.sqrt(2 * ITEM**2 + 2 * NOISE**2)  # of the difference that a judge sees
LEVELS, LEVEL_PRIOR, ROUNDS = 8, 0.5, 100


class Fit(NamedTuple):
    """A fitted preference model: each outcome's probability, and each system's ability."""

    chances: Array  # in the shape of the counts
    abilities: Array


def uniform(counts: Array) -> Fit:
    return _by_wins(np.ones(counts.shape))


def adjusted_uniform(counts: Array) -> Fit:
    return _by_wins(np.broadcast_to(counts.sum(axis=(0, 1)) + 1, counts.shape))


def independent_pairs(counts: Array) -> Fit:
    return _by_wins(counts + 1)


def independent_students(merge: Callable[[Array, Array], Array], counts: Array) -> Fit:
    """The model that merges two systems' own shares of ties, wins and losses against everyone."""
    own = _normalised(counts.sum(axis=1) + 1)
    return _by_wins(np.broadcast_to(merge(own[:, None], own[None, :, NEGATED]), counts.shape))


def gaussian(counts: Array, radius: float | None = None) -> Fit:
    """The item-response model with Gaussian abilities, fitted by Fisher scoring.

    Judges tie more in some years, so unless the decision radius is given, its logarithm is fitted
    too, with a standard normal prior round the paper's.
    """
    size, totals = len(counts), counts.sum(axis=2, keepdims=True)
    values, precision = np.zeros(size + 1), np.append(np.full(size, PRIOR**-2), 1)
    for _ in range(ROUNDS):
        gaps, reach = values[:-1, None] - values[:-1], radius or RADIUS * np.exp(values[-1])
        ends = np.array([gaps - reach, -gaps - reach]) / SPREAD
        wins, losses = ndtr(ends)
        chances = np.maximum(np.dstack([1 - wins - losses, wins, losses]), 1e-12)
        up, down = np.exp(-(ends**2) / 2) / np.sqrt(2 * np.pi) / SPREAD
        by_gap = np.dstack([down - up, up, -down])
        by_reach = np.dstack([up + down, -up, -down]) * reach * (radius is None)
        slope = np.append(
            (counts * by_gap / chances).sum(axis=(1, 2)), (counts * by_reach / chances).sum() / 2
        )
        pairs = (totals * by_gap**2 / chances).sum(axis=2)
        curvature = np.diag(precision)
        curvature[:-1, :-1] += np.diag(pairs.sum(axis=1)) - pairs
        curvature[-1, -1] += (totals * by_reach**2 / chances).sum() / 2
        curvature[-1, :-1] = curvature[:-1, -1] = (totals * by_gap * by_reach / chances).sum((1, 2))
        step = np.linalg.solve(curvature, slope - precision * values)
        if (largest := np.abs(step).max()) < 1e-7:
            break
        values += step / max(largest, 1)
    return Fit(chances, values[:-1])


def categorical(counts: Array) -> Fit:
    """The item-response model with LEVELS discrete levels of quality, fitted by EM.

    A system's ability is its mean level, less the middle one.
    """
    levels, (seen, cases) = np.arange(LEVELS), level_tables()
    outcomes = seen @ cases @ seen.T
    shares, each = np.full((len(counts), LEVELS), 1 / LEVELS), counts.transpose(2, 0, 1)
    for _ in range(10 * ROUNDS):
        against = outcomes @ shares.T  # [preference, own level, opponent]
        pull = (each / (shares @ against) @ against.transpose(0, 2, 1)).sum(axis=0)
        shares, old = _normalised(LEVEL_PRIOR + shares * pull), shares
        if np.abs(shares - old).max() < 3e-5:
            break
    return Fit((shares @ outcomes @ shares.T).transpose(1, 2, 0), shares @ levels - levels.mean())


def level_tables() -> tuple[Array, Array]:
    """The chance that a judge sees a level, as [true, seen]; and a mask of the two seen levels that
    give each preference, as [preference, first, second]."""
    gaps = np.arange(LEVELS)[:, None] - np.arange(LEVELS)
    return _normalised(np.exp(-((gaps / NOISE) ** 2) / 2)), np.array(
        [gaps == 0, gaps > 0, gaps < 0]
    )


MODELS: dict[str, Callable[[Array], Fit]] = {
    "irt-gaussian": gaussian,
    "irt-categorical": categorical,
    "students-geometric": partial(independent_students, lambda a, b: np.sqrt(a * b)),
    "students-arithmetic": partial(independent_students, np.add),
    "students-asymmetric": partial(independent_students, lambda a, _: a),
    "pairs": independent_pairs,
    "adjusted-uniform": adjusted_uniform,
    "uniform": uniform,
}


def model_named(name: str, radius: float | None = None) -> Callable[[Array], Fit]:
    """One of MODELS. `radius` fixes the decision radius of the Gaussian one."""
    return partial(gaussian, radius=radius) if MODELS[name] is gaussian else MODELS[name]


def _by_wins(weights: Array) -> Fit:
    """A fit from unnormalised chances. Ability is the mean chance of a win, ties aside."""
    shares = weights[..., FIRST] / (weights[..., FIRST] + weights[..., SECOND])
    return Fit(_normalised(weights), (shares.sum(axis=1) - shares.diagonal()) / (len(shares) - 1))


def _normalised(weights: Array) -> Array:
    return weights / weights.sum(axis=-1, keepdims=True)
