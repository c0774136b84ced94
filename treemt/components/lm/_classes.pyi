from treemt.core.storage.arrays import Array

def exchange(
    words: Array,
    offsets: Array,
    neighbours: Array,
    counts: Array,
    frequency: Array,
    classes: Array,
    pairs: Array,
    totals: Array,
) -> int: ...
