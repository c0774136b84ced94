"""A cost for a number in digits that the source has in words, as when January becomes 1."""

from treemt.config import Config
from treemt.core.storage.arrays import Array
from treemt.decoding.forest import Forest
from treemt.features.context import Batch
from treemt.features.interface import FeatureFunction, Weight


class Figures(FeatureFunction):
    name = "figures"
    weights = {"figures": Weight(-2.0, is_tuned=False)}  # BLEU does not see a wrong number's harm

    @classmethod
    def applies_to(cls, config: Config) -> bool:
        return config.extract.protect

    def score(self, forest: Forest, batch: Batch) -> dict[str, Array]:
        return {"figures": batch.guard.figures(forest.nodes, forest.edges)} if batch.guard else {}
