from treemt.core.storage.arrays import Array, Ragged

JUMP_KINDS: int
WEIGHT_UNIT: int

def pair_table(source: Array, target: Array, counts: Array) -> Array: ...
def link_posteriors(odds: Array, unlinked: Array, jumps: Array) -> Array: ...
def correlated(
    bounds: Array, pairs: Array, offsets: Array, text: Array, counts: Array, least: float
) -> Array: ...

class Side:
    def __init__(
        self, text: Ragged, keys: Array, numbers: Array, jumps: Array, total: float
    ) -> None: ...

class Linker:
    def __init__(
        self, source: Side, target: Side, tables: list[Array], links: float, settings: object
    ) -> None: ...
    def link(
        self, start: int, stop: int, own_offsets: Array | None, own: Array | None, tally_jumps: bool
    ) -> tuple[Array, Array, tuple[Array, Array], Array]: ...
