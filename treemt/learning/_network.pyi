from treemt.learning.descent import Vectors
from treemt.storage.arrays import Array

DIMENSIONS: int

def score(
    inputs: Array,
    outputs: Array,
    words: Array,
    features: Array,
    rows: Array,
    offsets: Array,
    symbols: Array,
) -> Array: ...

class Learner:
    def __init__(
        self,
        inputs: Vectors,
        outputs: Vectors,
        words: Array,
        templates: tuple[Array, ...],
        seed: int,
    ) -> None: ...
    def learn(self, features: Array, signature: Array, truth: Array, rate: float) -> None: ...
