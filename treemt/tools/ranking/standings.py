"""Abilities with their intervals, ranks and clusters; and what is amiss in the judgements."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from treemt.core.runtime.progress import progress
from treemt.core.storage.arrays import Array
from treemt.data.formats.judgements import FIRST, SECOND, Judgements
from treemt.tools.ranking.gibbs import Chain, posterior
from treemt.tools.ranking.models import Fit, gaussian
from treemt.tools.ranking.tally import Tally, mirrored

TAILS = 0.025, 0.975
SURE, FEWEST_UNITS = 3.0, 8  # standard errors, and segments, that it takes to name a judge


@dataclass(frozen=True)
class Standing:
    name: str
    ability: float
    interval: list[float]
    ranks: list[int]  # the best and the worst, within its group
    cluster: int  # a new one starts where no ranks above overlap with any below
    group: int  # no chain of comparisons leads from one group to another
    comparisons: int


@dataclass(frozen=True)
class Standings:
    systems: list[Standing]  # best first
    unranked: list[str]
    never_compared: list[list[str]]  # pairs
    random_judges: list[str]


def standings(
    judgements: Judgements, model: Callable[[Array], Fit], samples: int, seed: int
) -> Standings:
    """Ranks the systems by `model`, with intervals and clusters from a bootstrap of `samples`."""
    tally = Tally.of(judgements)
    draws = np.array([model(x).abilities for x in _resampled(tally, samples, seed)])
    return _standings(judgements, tally, model(tally.counts()).abilities, draws)


def sampled_standings(judgements: Judgements, chain: Chain, samples: int, seed: int) -> Standings:
    """Ranks the systems by Gibbs sampling, with intervals and clusters from `samples` draws."""
    tally = Tally.of(judgements)
    found = posterior(chain, tally, seed, samples)
    return _standings(judgements, tally, found.mean.abilities, found.abilities)


def _standings(judgements: Judgements, tally: Tally, abilities: Array, draws: Array) -> Standings:
    met, names = tally.counts().sum(axis=2), tally.systems
    order = np.argsort(-abilities.round(9), kind="stable")
    labels = connected_components(met[np.ix_(order, order)])[1]
    draws = draws[:, order]
    same_group = labels[:, None] == labels
    margins = (draws[:, None] - draws[..., None]).round(9)  # of the last axis over the one before
    best = np.quantile(1 + ((margins > 0) & same_group).sum(axis=2), TAILS[0], 0, method="lower")
    worst = np.quantile(((margins >= 0) & same_group).sum(axis=2), TAILS[1], 0, method="higher")
    ends = np.sort([*np.quantile(draws, TAILS, axis=0), abilities[order]], axis=0)[::2]
    intervals, found = ends.T.round(4).tolist(), []
    for n, system in enumerate(order.tolist()):
        peers = np.flatnonzero(same_group[n])
        above = (k for k in range(1, len(peers)) if peers[k] <= n)
        cluster = 1 + sum(worst[peers[:k]].max() < best[peers[k:]].min() for k in above)
        ability, ranks = round(float(abilities[system]), 4), [int(best[n]), int(worst[n])]
        numbers = map(int, (cluster, labels[n] + 1, met[system].sum()))
        found.append(Standing(names[system], ability, intervals[n], ranks, *numbers))
    strangers = [[names[a], names[b]] for a, b in np.argwhere(np.triu(met == 0, 1))]
    unranked = [name for name in judgements.systems if name not in names]
    return Standings(found, unranked, strangers, [*_random_judges(tally)])


def _resampled(tally: Tally, samples: int, seed: int) -> Iterator[Array]:
    """Yields counts resampled by the Bayesian bootstrap (Rubin, 1981), over segments.

    Whole segments are weighted, since the comparisons of one translation depend on each other.
    Each system gets one imagined result of each kind on average, or else a few wins in a row would
    leave no doubt.
    """
    random, met = np.random.default_rng(seed), tally.counts().sum(axis=2, keepdims=True) > 0
    opponents = met.sum(axis=1, keepdims=True)
    imagined = np.repeat(met / (opponents + opponents.transpose(1, 0, 2)), 3, axis=2)
    for _ in progress(range(samples), "bootstrap", "samples"):
        weights = random.exponential(size=tally.unit.max() + 1)[tally.unit]
        yield tally.counts(weights) + mirrored(random.gamma(imagined))


def _random_judges(tally: Tally) -> Iterator[str]:
    """Yields the judges who agree with the others far less than is usual, and near chance.

    An answer's agreement is its log-odds under a model of the other judges' answers.
    """
    everyone = tally.counts()
    for number, name in enumerate(tally.judges):
        own = tally.take((tally.judge == number) & (tally.cell % 3 > 0))
        if not name or len(np.unique(own.unit)) < FEWEST_UNITS:
            continue
        others = gaussian(everyone - tally.take(tally.judge == number).counts()).chances
        odds = np.log(others[..., FIRST] / others[..., SECOND]).ravel()[own.cell // 3]
        agreement = np.where(own.cell % 3 == FIRST, odds, -odds)
        usual = odds * np.tanh(odds / 2)
        error = np.linalg.norm(np.bincount(own.unit, agreement - usual))
        if agreement.sum() < min(usual.sum() - SURE * error, usual.sum() / 3):
            yield name
