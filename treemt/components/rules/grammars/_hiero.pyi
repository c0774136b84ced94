from treemt.core.storage.arrays import Array

def cut(
    pairs: Array, starting: Array, roots: Array, max_symbols: int, max_variables: int
) -> tuple[Array, Array, Array]: ...
