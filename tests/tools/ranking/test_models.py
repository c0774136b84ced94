import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.stats import norm

from treemt.tools.ranking.models import MODELS, NEGATED, categorical, gaussian
from treemt.tools.ranking.tally import mirrored

seeds = st.integers(0, 10**6)


def counts_of(seed, size=3, most=12):
    drawn = np.random.default_rng(seed).integers(most, size=(size, size, 3))
    return mirrored(drawn * np.triu(np.ones((size, size), int), 1)[..., None])


@given(seeds, st.sampled_from([*MODELS]))
def test_every_model_gives_distributions_and_ignores_the_order_of_systems(seed, name):
    counts, order = counts_of(seed, 4), [2, 0, 3, 1]
    fit, other = MODELS[name](counts), MODELS[name](counts[np.ix_(order, order)])
    assert fit.chances.sum(axis=2) == pytest.approx(np.ones((4, 4)))
    assert other.abilities == pytest.approx(fit.abilities[order], abs=1e-6)
    if name != "students-asymmetric":
        assert fit.chances == pytest.approx(fit.chances.transpose(1, 0, 2)[..., NEGATED])


@pytest.mark.parametrize(
    ("name", "weights"),
    [
        ("uniform", [1, 1, 1]),
        ("adjusted-uniform", [3, 7, 7]),
        ("pairs", [2, 4, 1]),
        ("students-asymmetric", [2, 4, 2]),
        ("students-arithmetic", [2 / 8 + 2 / 9, 4 / 8 + 4 / 9, 2 / 8 + 3 / 9]),
        ("students-geometric", [4**0.5, 16**0.5, 6**0.5]),
    ],
)
def test_the_simple_models_by_arithmetic(name, weights):
    counts = np.zeros((3, 3, 3))
    counts[0, 1], counts[0, 2], counts[1, 2] = [1, 3, 0], [0, 0, 1], [0, 2, 0]
    assert MODELS[name](mirrored(counts)).chances[0, 1] == pytest.approx(
        np.divide(weights, sum(weights))
    )


@pytest.mark.parametrize("radius", [0.4, None])
@pytest.mark.parametrize("seed", range(3))
def test_the_gaussian_model_finds_the_mode_of_its_posterior(seed, radius):
    counts = counts_of(seed)

    def cost(values):
        reach = radius or 0.4 * np.exp(values[3])
        seen = norm(values[:3, None] - values[:3], (2 * 0.5**2 + 2) ** 0.5)
        chances = np.dstack([seen.cdf(reach) - seen.cdf(-reach), seen.sf(reach), seen.cdf(-reach)])
        return (values @ values - (counts * np.log(chances)).sum()) / 2

    best = minimize(cost, np.zeros(4)).x[:3]
    assert gaussian(counts, radius).abilities == pytest.approx(best, abs=1e-4)


def test_the_categorical_model_predicts_what_such_judges_say():
    random, levels, counts = np.random.default_rng(0), np.arange(8), np.zeros((3, 3, 3))
    noise = np.exp(-((levels[:, None] - levels) ** 2) / 2)
    seen = [
        random.choice(8, 5000, p=(noise / noise.sum(1)[:, None])[own].mean(0))
        for own in ([5, 6], [3, 4, 7], [1, 4])
    ]
    for a, b in (0, 1), (0, 2), (1, 2):
        counts[a, b] = np.bincount(np.sign(seen[a] - seen[b]) % 3)
    fit = categorical(mirrored(counts))
    assert fit.chances[0, 2] == pytest.approx(counts[0, 2] / 5000, abs=0.02)
    assert [*np.argsort(-fit.abilities)] == [0, 1, 2]


@pytest.mark.parametrize("model", [gaussian, categorical])
def test_only_a_weak_rival_does_not_make_a_system_the_best(model):
    counts = np.zeros((3, 3, 3))
    counts[0, 1], counts[1, 2] = [100, 250, 150], [50, 900, 50]
    assert model(mirrored(counts)).abilities.argmax() == 0
    assert MODELS["students-geometric"](mirrored(counts)).abilities.argmax() == 1
