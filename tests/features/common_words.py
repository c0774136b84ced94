"""A feature function that treemt does not have, for the test of adding one."""

from dataclasses import dataclass

import numpy as np

from treemt.features.interface import Evidence, FeatureFunction, Finding


@dataclass(frozen=True)
class CommonWords(FeatureFunction):
    name = "common_words"
    weights = {"commonness": -3.0}  # the shares of the training text that the output's words have

    shares: np.ndarray

    @classmethod
    def train(cls, data):
        counts = np.bincount(data.sample.corpus.target.values)
        return cls(counts / counts.sum())

    def score(self, forest, batch):
        return {"commonness": forest.edges.words.sums(self.of(forest.edges.words.values))}

    def check(self, output):
        words = output.results.words[output.results.offsets[output.sentence]]
        for position in np.flatnonzero(self.of(words) == 0).tolist():
            yield Finding("new word", f"{output.words[position]} is new.", target=[position])

    def explain(self, output):
        for place, edge in output.rule_edges():
            yield Evidence(place, "How common are its words?", [("", edge["commonness"][0])])

    def of(self, words):
        return np.append(self.shares, 0)[np.minimum(words, len(self.shares))]
