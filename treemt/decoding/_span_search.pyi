from enum import IntEnum

from treemt.core.storage.arrays import Array
from treemt.decoding.cube_pruning import Chart
from treemt.decoding.problem import Problem

class Heuristic(IntEnum):
    LOOKAHEAD = 0
    AUGMENTED = 1
    ADMISSIBLE = 2

class SpanChart(Chart):
    cut_spans: int
    def __init__(
        self,
        problem: Problem,
        spans: Array,
        heuristic: Heuristic,
        coefficient: float,
        most_choices: int,
    ) -> None: ...
    @property
    def visited(self) -> dict[str, int]: ...
    def items_at(self, node: int) -> list[tuple[float, list[int]]]: ...
