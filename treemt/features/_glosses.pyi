from treemt.core.storage.arrays import Array

def edge_features(
    item_offsets: Array,
    items: Array,
    side_offsets: Array,
    sides: Array,
    gloss: Array,
    companion: Array,
    frequency: Array,
    order: Array,
    floor: float,
    silence: float,
) -> Array: ...
