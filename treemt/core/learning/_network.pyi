from treemt.core.learning.descent import Vectors
from treemt.core.storage.arrays import Array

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
    def __init__(self, inputs: Vectors, outputs: Vectors, words: Array, seed: int) -> None: ...
    def choose_among(
        self, templates: Array, running: Array, offsets: Array, symbols: Array
    ) -> None: ...
    def learn(self, features: Array, signature: Array, truth: Array, rate: float) -> None: ...
