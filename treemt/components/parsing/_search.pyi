from treemt.components.parsing.batch import Batch
from treemt.components.parsing.features import Features
from treemt.core.learning.chooser import Chooser
from treemt.core.storage.arrays import Array

class Searcher:
    def __init__(
        self, chooser: Chooser, features: Features, batch: Batch, head_is_left: Array, shifts: int
    ) -> None: ...
    def tag(self) -> None: ...
    def search(
        self,
        sentence: int,
        width: int,
        margin: float,
        floor: float,
        partial: tuple[Array, Array, Array] | None,
    ) -> tuple[list[float], Array, float]: ...
