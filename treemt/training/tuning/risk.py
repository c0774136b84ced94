"""Minimum risk training, online: small steps up the expected BLEU of fresh n-best lists (Smith and
Eisner, 2006; Rosti and others, 2010).

Such a list holds the near ties, which are just what a small step decides. A long step would meet
translations that no list has shown, and most of all, ones of another length.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from treemt.core.storage.arrays import Array, offsets_of, owners
from treemt.training.tuning.bleu import ORDER
from treemt.training.tuning.objective import LETTERS, Objective

TEMPERATURE = 0.5  # a translation's chance is exp(score / this)
LEAST_SPREAD = 0.15  # keeps the weight of a feature that seldom varies from running away
GUARD = 0.25
RIDGE = 0.3  # how little the features' correlations are trusted
MEMORY, MOMENTUM = 0.8, 0.5  # of the running BLEU statistics, and of the steps


@dataclass(frozen=True)
class Lists:
    """The n-best lists of some sentences, with a row of features and of statistics for each
    translation."""

    offsets: Array
    features: Array
    statistics: Array

    @property
    def best_statistics(self) -> Array:
        """The summed statistics of each sentence's best translation."""
        return self.statistics[self.offsets[:-1]].sum(axis=0)

    @staticmethod
    def join(parts: Sequence["Lists"]) -> "Lists":
        return Lists(
            offsets_of(np.concatenate([np.diff(part.offsets) for part in parts])),
            np.concatenate([part.features for part in parts]),
            np.concatenate([part.statistics for part in parts]),
        )


class Ascent:
    """Natural gradient steps. The weights stay as large as `start`, since the search's beam is a
    distance between scores.

    Those in the mask `guarded` keep a share of their start. They forbid nonsense that no list
    shows, so nothing else would keep them from drifting below 0, where all lists are nonsense."""

    def __init__(
        self,
        weights: Array,
        start: Array,
        guarded: Array | bool = False,
        objective: Objective = Objective(),  # noqa: B008 (it is frozen)
    ) -> None:
        self.weights, self.start, self.steps, self.objective = weights, start, 0, objective
        self.least = np.where(guarded & (start > 0), GUARD * start, -np.inf)
        self.totals = np.ones(LETTERS.stop)
        self.covariance = np.zeros((len(start), len(start)))
        self.motion, self.square = np.zeros(len(start)), 0.0

    def step(self, lists: Lists, rate: float) -> None:
        """Moves the weights up the lists' expected gain. `rate` is the length of a usual step,
        relative to that of the weights."""
        gradient, covariance = self._moments(lists)
        self.steps += 1
        self.covariance += (covariance - self.covariance) / self.steps
        unit = np.sqrt(np.diag(self.covariance)) + LEAST_SPREAD
        metric = self.covariance / np.outer(unit, unit) + RIDGE * np.eye(len(unit))
        direction = np.linalg.solve(metric, gradient / unit)
        self.square += (direction @ metric @ direction - self.square) / self.steps
        self.motion = MOMENTUM * self.motion + (1 - MOMENTUM) * direction
        if self.square > 1e-12:  # or else no translation is better than another
            size = np.linalg.norm(self.start * unit)
            moved = self.weights * unit + rate * size * self.motion / np.sqrt(self.square)
            self.weights = np.maximum(moved * (size / np.linalg.norm(moved)) / unit, self.least)

    def _moments(self, lists: Lists) -> tuple[Array, Array]:
        """The features' covariance with the gain in quality, and with each other."""
        starts, sentence = lists.offsets[:-1], owners(lists.offsets)
        self.totals = MEMORY * self.totals + lists.best_statistics + 0.1
        gain = lists.statistics @ self.objective.slope(self.totals) * self.totals[ORDER]
        scores = lists.features @ self.weights / TEMPERATURE
        chance = np.exp(scores - np.maximum.reduceat(scores, starts)[sentence])
        chance /= np.add.reduceat(chance, starts)[sentence]
        means = np.add.reduceat(lists.features * chance[:, None], starts)
        features = lists.features - means[sentence]
        weighted = features * (chance / len(starts))[:, None]
        return np.einsum("i,ij", gain, weighted), np.einsum("ij,ik", weighted, features)
