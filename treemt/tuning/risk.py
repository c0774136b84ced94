"""Minimum risk training: the weights under which a translation that is drawn from the pool by its
score has the highest expected corpus BLEU (Smith and Eisner, 2006; Rosti and others, 2010)."""

import numpy as np

from treemt.storage.arrays import Array
from treemt.tuning.bleu import MATCHES, ORDER, REFERENCE_LENGTH, TOTALS
from treemt.tuning.pool import Pool

SHARPNESS = 4.0  # the standard deviation of a sentence's scores, in nats, at the start
CAUTION = 0.25  # the cost of a move, shared among the sentences: the pool shows only what is near
LEAST_SPREAD = 0.3  # keeps the weight of a feature that seldom varies from running away
CORNER = 200  # how sharply the brevity penalty sets in


def optimise(pool: Pool, weights: Array, start: Array) -> Array:
    """Moves on from `weights`. The result is as large as `start`, since the search's beam is a
    distance between scores."""
    from scipy.optimize import minimize

    starts, sentence = pool.offsets[:-1], pool.sentence
    means = np.add.reduceat(pool.features, starts) / np.diff(pool.offsets)[:, None]
    features = (pool.features - means[sentence]).astype(np.float32)
    unit = features.std(axis=0) + LEAST_SPREAD
    features /= unit
    statistics = pool.statistics.astype(np.float32)

    def spread(point: Array) -> float:
        return float((features @ point.astype(np.float32)).std())

    if spread(weights * unit) < 1e-4:
        return weights
    origin = weights * unit * (SHARPNESS / spread(weights * unit))

    def loss(point: Array) -> tuple[float, Array]:
        scores = features @ point.astype(np.float32)
        chance = np.exp(np.maximum(scores - np.maximum.reduceat(scores, starts)[sentence], -30))
        chance /= np.add.reduceat(chance, starts)[sentence]
        value, slope = _log_bleu((chance @ statistics).astype(float) + 1)
        gain = statistics @ slope.astype(np.float32)
        gain = chance * (gain - np.add.reduceat(chance * gain, starts)[sentence])
        move = point - origin
        return (
            CAUTION * move @ move - len(starts) * value,
            2 * CAUTION * move - len(starts) * (gain @ features),
        )

    found = minimize(loss, origin, jac=True, method="L-BFGS-B", options={"maxiter": 30}).x
    return found / unit * (np.linalg.norm(start * unit) / np.linalg.norm(found))


def _log_bleu(totals: Array) -> tuple[float, Array]:
    """With a smooth brevity penalty; and its gradient."""
    length, reference = totals[ORDER], totals[REFERENCE_LENGTH]
    short = CORNER * (reference / length - 1)
    value = np.log(totals[MATCHES] / totals[TOTALS]).mean() - np.logaddexp(0, short) / CORNER
    penalised = (1 + np.tanh(short / 2)) / 2
    slope = np.r_[1 / totals[MATCHES] / ORDER, -1 / totals[TOTALS] / ORDER, -penalised / length]
    slope[ORDER] += penalised * reference / length**2
    return float(value), slope
