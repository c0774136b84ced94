from treemt.core.storage.arrays import Array
from treemt.decoding.problem import Problem

class Stacks:
    steps: int
    def __init__(
        self,
        problem: Problem,
        start: int,
        first: Array,
        last: Array,
        walls: Array,
        turns: Array,
        distortion: float,
        limit: int,
    ) -> None: ...
    def search(self, pop_limit: int) -> tuple[Array, Array, Array, Array]: ...
