"""The samplers against the posterior found by brute force: draws from the prior, kept if they give
the preferences that were seen."""

import numpy as np
import pytest

from treemt.data.formats.judgements import FIRST, SECOND, TIE
from treemt.tools.ranking.gibbs import categorical_chain, gaussian_chain, posterior
from treemt.tools.ranking.tally import Tally

# (first, second, preference, segment). In segment 0 the same two translations meet three times.
ROWS = [(0, 1, FIRST, 0), (1, 0, SECOND, 0), (0, 1, FIRST, 0), (0, 1, TIE, 1)]
TRIES = 200_000


def tally_of(rows):
    first, second, preference, segment = np.transpose(rows)
    cell = np.ravel_multi_index((first, second, preference), (2, 2, 3))
    return Tally(["a", "b"], [""], cell, 0 * cell, segment)


def preferences(seen, radius):
    """Of each try, given what a judge sees of two systems' translations."""
    gap = seen[0] - seen[1]
    return np.where(np.abs(gap) <= radius, TIE, np.where(gap > 0, FIRST, SECOND))


def check(chain, abilities, qualities, observe, radius, tolerance):
    """`qualities` is [segment, system, try], and its last segment is a new one."""
    fits = np.ones(TRIES, bool)
    for a, b, preference, segment in ROWS:
        fits &= preferences(observe(qualities[segment, [a, b]]), radius) == preference
    gaps = (abilities[0] - abilities[1])[fits]
    new = preferences(observe(qualities[-1]), radius)[fits]
    found = posterior(chain, tally_of(ROWS), 0, 4000)
    drawn = found.abilities @ [1, -1]
    assert (drawn.mean(), drawn.std()) == pytest.approx((gaps.mean(), gaps.std()), abs=tolerance)
    assert found.mean.chances[0, 1] == pytest.approx(np.bincount(new) / len(new), abs=0.025)


def test_the_gaussian_sampler_draws_from_the_posterior():
    random = np.random.default_rng(0)
    abilities = random.normal(0, 1, (2, TRIES))
    qualities = random.normal(abilities, 0.5, (3, 2, TRIES))
    check(gaussian_chain, abilities, qualities, lambda x: random.normal(x, 1), 0.4, 0.05)


def test_the_categorical_sampler_draws_from_the_posterior():
    random, levels = np.random.default_rng(0), np.arange(8)

    def draw(weights):
        running = weights.cumsum(axis=-1)
        return (running < running[..., -1:] * random.random((*running.shape[:-1], 1))).sum(axis=-1)

    shares = random.dirichlet([0.5] * 8, (2, TRIES))
    noise = np.exp(-((levels[:, None] - levels) ** 2) / 2)
    qualities = np.array([draw(shares) for _ in range(3)])
    check(categorical_chain, shares @ levels, qualities, lambda x: draw(noise[x]), 0, 0.12)


@pytest.mark.parametrize("chain", [gaussian_chain, categorical_chain])
def test_one_translation_that_wins_often_says_less_than_many_that_win_once(chain):
    one, many = (
        posterior(chain, tally_of([(0, 1, FIRST, n * step) for n in range(60)]), 0).mean.abilities
        for step in (0, 1)
    )
    assert 0 < one[0] - one[1] < many[0] - many[1]
