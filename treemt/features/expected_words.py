"""How likely each output word is to occur anywhere in the translation of its sentence.

The network reads the source as a bag of words. It needs no links, so it makes up for dropped words
and bad links. expectation.arrays holds `Expectation` of components/lm/expectation.py.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from treemt.components.lm.expectation import Expectation, train_expectation
from treemt.core.storage.arrays import Array, stored_as
from treemt.decoding.forest import Forest
from treemt.features.context import Batch, TrainingData, Winners
from treemt.features.interface import FeatureFunction


@dataclass(frozen=True)
class ExpectedWords(FeatureFunction):
    name = "expectation"
    weights = {"expected_odds": 0.1, "expected": 0.7}  # log-odds, and probability
    trains_in_thread = True

    network: Expectation = stored_as("")

    @classmethod
    def train(cls, data: TrainingData) -> Self:
        settings, more = data.config.train, data.further_pairs()
        return cls(
            train_expectation(data.sample.corpus, settings.seed, more, settings.byte_products)
        )

    def score(self, forest: Forest, batch: Batch) -> dict[str, Array]:
        edges, written = forest.edges, forest.edges.words
        tree = forest.nodes.sentence[edges.fragments.node[written.owners]]
        odds = self.network.log_odds(forest.trees, tree, written.values)
        return {
            "expected_odds": written.sums(odds),
            "expected": written.sums(1 / (1 + np.exp(-odds))),
        }

    def word_evidence(self, winners: Winners, batch: Batch) -> dict[str, Array]:
        words = winners.known_words
        odds = self.network.log_odds(batch.trees, winners.words.owners, words)
        is_known = self.network.knows(words)
        return {"expected odds": odds * is_known, "expected at all": is_known}
