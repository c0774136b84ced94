"""Unpacked copies of compressed array files, so that several processes share one in memory.

A process that opens a compressed file unpacks it into memory of its own. Forked workers inherit
that, but a server's workers are not forked. So while they start, the first writes a plain copy of
each file into a temporary folder, and all of them map that. The copies can then be deleted, since
a mapped file outlives its name.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from treemt.core.storage.array_file import array_file, read_arrays
from treemt.core.storage.arrays import Array

_FOLDER = ContextVar[Path | None]("unpacked", default=None)


@contextmanager
def unpacking_into(folder: Path | None) -> Iterator[None]:
    """Within this, `shared_copy` keeps its copies in `folder`, which no one else may write to."""
    token = _FOLDER.set(folder)
    try:
        yield
    finally:
        _FOLDER.reset(token)


def shared_copy(checksum: str, unpack: Callable[[], dict[str, Array]]) -> dict[str, Array]:
    """The arrays of the file that has this checksum. They are the process's own outside
    `unpacking_into`, or if its folder has no room."""
    if (folder := _FOLDER.get()) is None:
        return unpack()
    if not (copy := folder / checksum.encode().hex()).exists():
        arrays, unfinished = unpack(), folder / f"unfinished-{os.getpid()}"
        try:
            with unfinished.open("wb") as stream:
                stream.writelines(array_file(arrays))
            unfinished.replace(copy)
        except OSError:
            with suppress(OSError):
                unfinished.unlink()
            return arrays
    return read_arrays(copy)
