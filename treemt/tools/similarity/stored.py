"""The folder of an index. It has parts, so that memory does not grow with the treebank.

Each part is a file with the arrays of an `Index`. The manifest's `meta` has the binarization of the
trees, which a query must be given too.
"""

from collections.abc import Iterable, Iterator

from treemt.config import BINARIZATIONS
from treemt.core.storage.arrays import from_arrays, to_arrays
from treemt.core.storage.folder import (
    Folder,
    damaged_as_error,
    open_folder,
    write_arrays,
    write_manifest,
)
from treemt.core.storage.output import output_folder
from treemt.tools.similarity.index import Index

KIND, VERSION = "tree index", 1
PART_TREES = 20_000


def write_index(out: str, parts: Iterable[Index], binarization: str) -> None:
    with output_folder(out, KIND) as folder:
        files = [write_arrays(folder / f"{n}.arrays", to_arrays(x)) for n, x in enumerate(parts)]
        write_manifest(folder, KIND, VERSION, {"binarize": binarization}, files)


def read_index(path: str) -> tuple[Iterator[Index], str]:
    """An index's parts, read lazily, and the binarisation that its trees were given."""
    folder = open_folder(path, KIND, VERSION)
    with damaged_as_error(path):
        return _parts(folder), BINARIZATIONS[BINARIZATIONS.index(folder.meta["binarize"])]


def _parts(folder: Folder) -> Iterator[Index]:
    for name in folder.names:
        with damaged_as_error(folder.path):
            (part := from_arrays(Index, folder.arrays(name))).check()
        yield part
