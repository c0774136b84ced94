"""Versioned, checksummed folders of arrays. Opening one never runs code.

A folder holds a manifest (see `manifest.py`) and the files that it lists. Most are files of arrays
(see `array_file.py`). A pack (see `pack.py`) opens as the folder that it holds.
"""

import mmap
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from io import FileIO
from pathlib import Path
from typing import Any

import numpy as np
import xxhash

from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.array_file import COMPRESSED, Pieces, array_file, parse_arrays, read_arrays
from treemt.core.storage.filesystem import beside
from treemt.core.storage.manifest import (
    MANIFEST,
    FileEntry,
    is_intact,
    listed_files,
    read_manifest,
    with_article,
    write_manifest,
)
from treemt.core.storage.pack import content_of, damaged_pack, exists, is_pack, size_of
from treemt.core.storage.unpacked import shared_copy

__all__ = [
    "FileEntry",
    "Folder",
    "Pieces",
    "damaged",
    "damaged_as_error",
    "describe_file",
    "open_folder",
    "read_arrays",
    "write_arrays",
    "write_bytes",
    "write_manifest",
]

_READ_SIZE = 1 << 18  # Small enough to be hashed from the processor's cache.


def write_arrays(
    file: Path, arrays: Mapping[str, np.ndarray | Pieces], compress: bool = False
) -> FileEntry:
    """Store named arrays of booleans, integers or floats in one file."""
    return _write(file, array_file(arrays, compress))


def write_bytes(file: Path, data: bytes) -> FileEntry:
    return _write(file, [data])


def describe_file(file: Path) -> FileEntry:
    """The manifest's entry for a file that has already been written."""
    with FileIO(file) as stream:
        return FileEntry(file.name, file.stat().st_size, _checksum(stream))


def _write(file: Path, blocks: Iterable[bytes | memoryview]) -> FileEntry:
    digest = xxhash.xxh3_64()
    with file.open("wb") as stream:
        for block in blocks:
            stream.write(block)
            digest.update(block)
        return FileEntry(file.name, stream.tell(), digest.hexdigest())


@dataclass(frozen=True)
class Folder:
    """An opened folder. It holds no open files, so it can be sent to a worker."""

    path: Path
    meta: dict[str, Any]
    files: dict[str, FileEntry]
    version: int  # of its kind's format
    # (name, inode, modification time) of the files whose checksums have been found right.
    _verified: set[tuple[str, int, int]] = field(default_factory=set, repr=False, compare=False)

    @property
    def names(self) -> list[str]:
        """The files, in the order in which they were given to `write_manifest`."""
        return list(self.files)

    def arrays(self, name: str) -> dict[str, np.ndarray]:
        """The arrays of one file, read-only. The file is mapped for as long as any of them lives.

        Their values are the writer's: check an index before it reaches a kernel.
        """
        with damaged_as_error(self.path):
            data = self.read_bytes(name) if is_pack(self.path) else self._mapped(name)
            if data[: len(COMPRESSED)] != COMPRESSED:
                return parse_arrays(data, name)
            return shared_copy(self.files[name].checksum, partial(parse_arrays, data, name))

    def _mapped(self, name: str) -> mmap.mmap:
        with self._open(name) as stream:
            return mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)

    def read_bytes(self, name: str) -> bytes:
        if not is_pack(self.path):
            with self._open(name) as stream:
                return stream.readall()
        self._check_listed(name)
        data = content_of(self.path / name)
        if xxhash.xxh3_64_hexdigest(data) != self.files[name].checksum:
            raise damaged(self.path, f"{name} has changed since it was written")
        return data

    def _check_listed(self, name: str) -> None:
        if name not in self.files:
            raise damaged(self.path, f"{MANIFEST} does not list {name}")
        _check_size(self.path, self.files[name])

    @contextmanager
    def _open(self, name: str) -> Iterator[FileIO]:
        self._check_listed(name)
        with FileIO(self.path / name) as stream:
            status = os.fstat(stream.fileno())
            identity = name, status.st_ino, status.st_mtime_ns
            if identity not in self._verified:
                if _checksum(stream) != self.files[name].checksum:
                    raise damaged(self.path, f"{name} has changed since it was written")
                self._verified.add(identity)
                stream.seek(0)
            yield stream


def open_folder(path: str | Path, kind: str, version: int, oldest: int = 0) -> Folder:
    """Check a folder's manifest and file sizes. Each file's checksum is checked on first use.

    The caller reads every version from `oldest` on, if that is given.
    """
    path = _locate(Path(path), kind)
    with damaged_as_error(path):
        manifest = read_manifest(path)
        # A newer treemt may checksum differently, so the version is believed first.
        if manifest["kind"] == kind and manifest["version"] > version:
            raise TreemtError(
                f"{path} was written by a newer treemt ({kind} version {manifest['version']};"
                f" this one reads version {version}). Upgrade treemt, or make the {kind} again."
            )
        if not is_intact(manifest):
            raise damaged(path, f"{MANIFEST} has changed since it was written")
        if manifest["kind"] != kind:
            raise TreemtError(
                f"{path} holds {with_article(manifest['kind'])}, but {with_article(kind)} is"
                " needed here. Check the order of the commands and of their arguments."
            )
        if manifest["version"] < (oldest or version):
            raise TreemtError(
                f"{path} was written by an older treemt ({kind} version {manifest['version']};"
                f" this one reads version {version}). Make the {kind} again."
            )
        files = listed_files(manifest)
        for entry in files.values():
            _check_size(path, entry)
        return Folder(path, dict(manifest["meta"]), files, manifest["version"])


def damaged(path: str | Path, reason: str) -> TreemtError:
    """The error to raise for a folder whose content is not as treemt writes it."""
    if is_pack(Path(path)):
        return damaged_pack(Path(path), reason)
    return TreemtError(f"{path} is damaged: {reason}. Restore it from a copy, or make it again.")


@contextmanager
def damaged_as_error(path: str | Path) -> Iterator[None]:
    """Blame the folder for the errors that come of interpreting unexpected content."""
    try:
        yield
    except KeyError as error:
        raise damaged(path, f"it lacks {error}") from error
    except (IndexError, ValueError, TypeError, OverflowError, RecursionError) as error:
        raise damaged(path, str(error).rstrip(".") or type(error).__name__) from error


def _locate(path: Path, kind: str) -> Path:
    if not path.exists():
        old = beside(Path(os.path.realpath(path)), "old")  # left by a run killed in mid-swap
        if old.is_dir():
            return old
        raise TreemtError(f"There is no {kind} at {path}. Check the path.")
    if is_pack(path):
        if not exists(path / MANIFEST):
            raise damaged(path, f"{MANIFEST} is missing")
        return path
    if not path.is_dir():
        packed = ", or a whole pack" if kind == "model" else ""
        raise TreemtError(
            f"{path} is a file, but {with_article(kind)} is a folder{packed}. Check the path."
        )
    if not (path / MANIFEST).is_file():
        inner = path / kind
        remedy = f"Did you mean {inner}?" if (inner / MANIFEST).is_file() else "Check the path."
        raise TreemtError(f"{path} is not a treemt {kind}: it has no {MANIFEST}. {remedy}")
    return path


def _check_size(folder: Path, entry: FileEntry) -> None:
    if (size := size_of(folder / entry.name)) is None:
        raise damaged(folder, f"{entry.name} is missing")
    if size != entry.size:
        change = "truncated" if size < entry.size else "too long"
        raise damaged(folder, f"{entry.name} is {change} ({size} bytes instead of {entry.size})")


def _checksum(stream: FileIO) -> str:
    # Hashing through the mapping instead would make the whole file resident.
    digest = xxhash.xxh3_64()
    buffer = memoryview(bytearray(_READ_SIZE))
    while count := stream.readinto(buffer):
        digest.update(buffer[:count])
    return digest.hexdigest()
