"""The item-response models with the paper's own estimator, Gibbs sampling (its section 7).

An item is one system's translation of one segment. It has one quality, which all the comparisons of
that translation share. A sweep draws what the judges saw, the qualities and the abilities.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from treemt.core.storage.arrays import Array
from treemt.data.formats.judgements import SECOND, TIE
from treemt.tools.ranking.models import (
    ITEM,
    LEVEL_PRIOR,
    LEVELS,
    NOISE,
    PRIOR,
    RADIUS,
    SPREAD,
    Fit,
    level_tables,
)
from treemt.tools.ranking.tally import Tally

BURN_IN, DRAWS = 50, 150  # of the paper's 200 sweeps
Chain = Callable[[Tally, np.random.Generator], Iterator[Fit]]  # a draw after each sweep, for ever


class Posterior(NamedTuple):
    mean: Fit
    abilities: Array  # [draw, system]


def posterior(chain: Chain, tally: Tally, seed: int, draws: int = DRAWS) -> Posterior:
    """The mean of `draws` sweeps of a chain after its burn-in, and the abilities in each."""
    chances, abilities = np.zeros(()), []
    for fit in islice(chain(tally, np.random.default_rng(seed)), BURN_IN, BURN_IN + draws):
        chances = chances + fit.chances / draws
        abilities.append(fit.abilities)
    return Posterior(Fit(chances, np.mean(abilities, axis=0)), np.array(abilities))


def gaussian_chain(
    tally: Tally, random: np.random.Generator, radius: float = RADIUS
) -> Iterator[Fit]:
    """Yields draws of the Gaussian model. Only differences count, so abilities have the mean 0."""
    options, author, preference = _items(tally)
    size, views = len(tally.systems), np.bincount(options.ravel())
    # A judge who prefers the second item is one who prefers the first, with the two exchanged.
    options = np.where(preference == SECOND, options[::-1], options)
    low, high = np.where(preference == TIE, [[-radius], [radius]], [[radius], [np.inf]])
    deviation, quality = np.sqrt(2) * NOISE, np.zeros(len(author))
    item_precision = 1 / ITEM**2 + views / NOISE**2
    weight = 1 / (ITEM**2 + NOISE**2 / views)  # of an item's mean observation, given its author
    precision = 1 / PRIOR**2 + np.bincount(author, weight, size)
    while True:
        # The sum and the difference of two observations are independent, and only one is judged.
        first, second = quality[options]
        gap = _truncated_normal(first - second, deviation, low, high, random)
        total = random.normal(first + second, deviation)
        seen = np.bincount(options.ravel(), np.append(total + gap, total - gap) / 2)
        # Abilities are drawn with the qualities integrated out, which mixes faster.
        pull = np.bincount(author, weight * seen / views, size)
        ability = random.normal(pull / precision, precision**-0.5)
        mean = (ability[author] / ITEM**2 + seen / NOISE**2) / item_precision
        quality = random.normal(mean, item_precision**-0.5)
        wins = ndtr((ability[:, None] - ability - radius) / SPREAD)
        chances = np.maximum(np.dstack([1 - wins - wins.T, wins, wins.T]), 1e-12)
        yield Fit(chances, ability - ability.mean())


def categorical_chain(tally: Tally, random: np.random.Generator) -> Iterator[Fit]:
    """Yields draws of the categorical model. An ability is a mean level, less the middle one."""
    options, author, preference = _items(tally)
    size, levels, (seen, cases) = len(tally.systems), np.arange(LEVELS), level_tables()
    # For each preference and two qualities, the chance of each two observations that fit it
    joint = np.einsum("ax,by,pxy->pabxy", seen, seen, cases).reshape(-1, LEVELS**2)
    outcomes = joint.sum(axis=1).reshape(3, LEVELS, LEVELS)
    # Row r rises from r to r + 1, so one search draws from any rows.
    running = joint.cumsum(axis=1)
    ladder = (running / running[:, -1:] + np.arange(len(joint))[:, None]).ravel()
    quality, shares = random.integers(LEVELS, size=len(author)), np.full((size, LEVELS), 1 / LEVELS)
    while True:
        row = np.ravel_multi_index((preference, *quality[options]), outcomes.shape)
        drawn = np.searchsorted(ladder, row + random.random(len(row)), "right") % LEVELS**2
        views = _counts(options.ravel(), np.append(*np.divmod(drawn, LEVELS)), len(author))
        odds = np.log(shares[author]) + views @ np.log(seen).T
        quality = (odds + random.gumbel(size=odds.shape)).argmax(axis=1)
        shares = random.gamma(LEVEL_PRIOR + _counts(author, quality, size))
        shares /= shares.sum(axis=1, keepdims=True)
        chances = (shares @ outcomes @ shares.T).transpose(1, 2, 0)
        yield Fit(chances, shares @ levels - levels.mean())


CHAINS: dict[str, Chain] = {"irt-gaussian": gaussian_chain, "irt-categorical": categorical_chain}


def chain_named(name: str, radius: float | None = None) -> Chain:
    """One of CHAINS. `radius` takes the place of the paper's in the Gaussian one."""
    chain = CHAINS[name]
    return partial(gaussian_chain, radius=radius or RADIUS) if chain is gaussian_chain else chain


def _items(tally: Tally) -> tuple[Array, Array, Array]:
    """The items of each comparison as two rows, each item's system, and the preferences."""
    size = len(tally.systems)
    first, second, preference = np.unravel_index(tally.cell, (size, size, 3))
    keys, options = np.unique(tally.unit * size + np.array([first, second]), return_inverse=True)
    return options.reshape(2, -1), keys % size, preference


def _truncated_normal(
    mean: Array, deviation: float, low: Array, high: Array, random: np.random.Generator
) -> Array:
    """Draws by the upper tail, which keeps its precision where a preference is a surprise."""
    above_low, above_high = ndtr((mean - low) / deviation), ndtr((mean - high) / deviation)
    tail = above_low - (above_low - above_high) * random.random(len(mean))
    return np.clip(mean - deviation * ndtri(tail), low, high)


def _counts(rows: Array, levels: Array, size: int) -> Array:
    return np.bincount(rows * LEVELS + levels, minlength=size * LEVELS).reshape(size, LEVELS)
