from treemt.components.parsing.batch import Batch
from treemt.components.parsing.features import Features
from treemt.core.learning.descent import Vectors
from treemt.core.storage.arrays import Array

class Trainer:
    def __init__(
        self,
        inputs: Vectors,
        outputs: Vectors,
        features: Features,
        batch: Batch,
        head_is_left: Array,
        shifts: int,
        dropout: float,
        seed: int,
    ) -> None: ...
    def tags(self, truth: Array, sentences: Array, rate: float) -> None: ...
    def trees(self, actions: Array, sentences: Array, rate: float) -> None: ...
    def links(
        self, worths: Array, most: float, wander: float, sentences: Array, rate: float
    ) -> None: ...
