from treemt.core.storage.arrays import Array, Ragged

class Cover:
    def __init__(
        self,
        pieces: Ragged,
        targets: Ragged,
        word_pieces: Ragged,
        sources: Ragged,
        sentences: Ragged,
    ) -> None: ...
    def traces(
        self, rows: Array, least: int, enough: float
    ) -> list[tuple[list[int], float, float]]: ...
