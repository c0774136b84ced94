from treemt.components.rules.grammars.stored import Grammar
from treemt.core.storage.arrays import Array
from treemt.decoding.problem import Problem

class Parser:
    steps: int
    stored: int
    def __init__(
        self,
        grammar: Grammar,
        problem: Problem,
        weights: Array,
        costs: tuple[float, float, float, float],
        usable: Array,
        span: int,
        width: int,
    ) -> None: ...
    def parse(self, words: Array, beam: float, glues: bool) -> list[Array]: ...
