"""A feature: a rule should write about as many letters as the corpus does for such a source."""

from dataclasses import dataclass

import numpy as np

import treemt


@dataclass(frozen=True)
class LengthRatio(treemt.FeatureFunction):
    name = "length_ratio"
    weights = {"length_gap": -0.1}  # before tuning

    ratio: np.ndarray  # the model stores each array

    @classmethod
    def train(cls, data):
        source, target = letters(data.pairs()).sum(axis=0)
        return cls(np.array([target / source]))

    def score(self, forest, batch):
        source, target = letters(batch.edge_words(forest)).T
        return {"length_gap": np.abs(target - self.ratio * source)}

    def explain(self, output):
        for place, edge in output.rule_edges():
            fit = 1 / (1 + edge["length_gap"][0])
            yield treemt.Evidence(place, "Has it the usual length?", [("yes", fit)])


def letters(pairs):
    return np.array([[sum(map(len, words)) for words in pair] for pair in pairs])
