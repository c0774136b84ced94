from collections.abc import Sequence

from treemt.components.lm.automaton import Kernel
from treemt.components.lm.recent import RecentNGrams
from treemt.core.storage.arrays import Array

class Problem:
    steps: int
    def __init__(
        self,
        edge_offsets: Array,
        symbol_offsets: Array,
        symbols: Array,
        scores: Array,
        models: Sequence[tuple[Kernel, Array, float]],
        end_word: int,
        recent: RecentNGrams | None = None,
        keys: Array | None = None,
    ) -> None: ...
    def select(self, root: int, size: int, beam: float) -> None: ...
    def allow(self, max_steps: int, deadline: float) -> None: ...
    def spell(self, derivation: Sequence[int]) -> list[int]: ...

def spell_all(
    symbol_offsets: Array, symbols: Array, offsets: Array, edges: Array
) -> tuple[Array, Array]: ...
