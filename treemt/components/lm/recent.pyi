from collections.abc import Sequence

import numpy as np

from treemt.core.storage.arrays import Array

END_KEY: np.uint64

class RecentNGrams:
    def __init__(self, shares: Sequence[float], novelty: float) -> None: ...
    def add(self, offsets: Array, words: Array) -> None: ...
    def mix(self, offsets: Array, words: Array, scores: Array) -> None: ...
