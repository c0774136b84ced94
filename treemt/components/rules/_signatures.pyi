from treemt.core.storage.arrays import Array

class Walker:
    def __init__(
        self, end: Array, word: Array, category: Array, bare_seed: Array, bare_variables: int
    ) -> None: ...
    def keys(
        self, roots: Array, offsets: Array, variables: Array, filter: Array | None = None
    ) -> Array: ...
    def match(self, filter: Array) -> tuple[Array, Array, Array, Array, Array, Array]: ...
