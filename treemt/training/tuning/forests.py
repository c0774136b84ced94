"""The forests of a tuning set. As many as fit in memory are kept, and the rest are built anew."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor

from treemt.core.runtime.parallel import chunks
from treemt.data.syntax.tree import Tree
from treemt.model.system import System
from treemt.translation.forests import SearchSpace, parse_count, search_space
from treemt.translation.search import batches

SHARE = 0.25  # of `train.memory`, that the kept forests may take
PER_EDGE, PER_VALUE = 160, 4  # bytes
AT_ONCE = 2  # batches that are built before their size is looked at
Adjustment = Callable[[int, SearchSpace], None]  # changes the values in a forest of that batch


class Forests:
    """For each batch its search spaces. It has several if its sentences have many parses."""

    def __init__(self, system: System, trees: Sequence[Sequence[Tree]], threads: Executor) -> None:
        self.system, self.trees = system, trees
        self.kept: list[list[SearchSpace]] = []
        self._adjustment: Adjustment = lambda *_: None
        for some in chunks(range(len(trees)), AT_ONCE):
            self.kept += threads.map(self._built, some)
            edges = (space.decoder.forest.edges for _, space in self.in_memory())
            size = sum(len(x) * (PER_EDGE + PER_VALUE * len(x.features)) for x in edges)
            if size > SHARE * system.config.train.memory * 1e9:
                break

    def __getitem__(self, batch: int) -> list[SearchSpace]:
        return self.kept[batch] if batch < len(self.kept) else self._built(batch)

    def in_memory(self) -> Iterator[tuple[int, SearchSpace]]:
        return ((batch, space) for batch, some in enumerate(self.kept) for space in some)

    def adjust(self, adjustment: Adjustment) -> None:
        """Applies it to the forests that are kept, and to the others whenever they are built."""
        self._adjustment = adjustment
        for batch, space in self.in_memory():
            adjustment(batch, space)

    def _built(self, batch: int) -> list[SearchSpace]:
        parts = batches(self.trees[batch], parses=parse_count(self.system))
        spaces = [search_space(self.system, trees) for trees in parts]
        for space in spaces:
            self._adjustment(batch, space)
        return spaces
