from treemt.core.storage.arrays import Array

def forward(
    gates: Array, recurrent: Array, cell: Array, hidden: Array, parent: Array, start: int
) -> None: ...
def backward(
    gates: Array,
    cell: Array,
    of_hidden: Array,
    of_cell: Array,
    parent: Array,
    start: int,
    stop: int,
) -> None: ...
