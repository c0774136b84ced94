from treemt.core.storage.arrays import Array

class Kernel:
    def __init__(
        self,
        word: Array,
        children: Array,
        suffix: Array,
        scores: Array,
        long_contexts: int,
        longest: int,
        begin: int,
        floor: float,
        slack: float,
    ) -> None: ...
    def score(self, offsets: Array, words: Array) -> Array: ...
