from treemt.core.storage.arrays import Array, Ragged

def subrequests(
    spans: Array,
    starting: Array,
    roots: Array,
    max_symbols: int,
    max_variables: int,
    apart: bool,
    linked: bool,
    steps: int,
) -> tuple[Array, Array, Array]: ...
def requests(
    pairs: Array,
    pair_offsets: Array,
    holes: Ragged,
    roots: Array,
    first_rows: Array,
    last_rows: Array,
    unary: bool,
    steps: int,
) -> tuple[Array, Array, Array]: ...
