from treemt.core.storage.arrays import Array

def score(
    offsets: Array, splits: Array, sets: Array, values: Array, codes: Array, vectors: bool
) -> Array: ...
