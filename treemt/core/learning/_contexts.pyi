from treemt.core.storage.arrays import Array

def evidence(
    buckets: Array,
    entries: Array,
    counts: Array,
    keys: Array,
    offsets: Array,
    outcome: Array,
    prior: Array,
    smoothing: float,
    codes: Array,
) -> None: ...
