"""Outputs that appear whole or not at all.

An output NAME is built beside its destination as `.NAME.treemt-new`, under the lock
`.NAME.treemt-lock`, then synced and renamed. What a killed run leaves, the next one clears away.
"""

import bz2
import errno
import gzip
import lzma
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, BinaryIO

from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.filesystem import beside, exchange, locked, remove, sync
from treemt.core.storage.manifest import MANIFEST, listed_files, read_manifest, with_article
from treemt.core.storage.pack import CARD, check_not_packed

CORRECTIONS = "corrections.jsonl"  # the user's work, which outlives the folder that it is in
CORRECTIONS_CACHE = "corrections.cache"
CORRECTIONS_SET_ASIDE = "corrections.unread"  # lines of that file that were no corrections
GLOSSARY, DOMAINS_FILE, WORD_PAIRS_FILE = "glossary.json", "domains.json", "word-pairs.json"
TUNED_WEIGHTS, PREVIOUS_WEIGHTS = "weights.toml", "weights.previous.toml"
PREVIOUS_GLOSSARY = "glossary.previous.json"
_USERS_WORK = CORRECTIONS, CORRECTIONS_SET_ASIDE, GLOSSARY, PREVIOUS_GLOSSARY
# Files that are not in a manifest, but that no user put there.
_ADDED_BY_TREEMT = (
    *_USERS_WORK,
    CORRECTIONS_CACHE,
    CARD,  # of a pack that was unzipped
    TUNED_WEIGHTS,
    PREVIOUS_WEIGHTS,
    DOMAINS_FILE,
    WORD_PAIRS_FILE,
    "tuning*",
    ".*.treemt-*",
)
_ADDED_BY_FILE_BROWSERS = (".DS_Store", "Thumbs.db", "desktop.ini")


def check_not_in_model(path: str | Path) -> None:
    """Refuses a user's output that would take the place of a model's own file."""
    file = Path(os.path.realpath(path))
    with suppress(OSError, KeyError, TypeError, ValueError):
        manifest = read_manifest(file.parent)
        is_own = file.name in (MANIFEST, *listed_files(manifest)) or _added_by_treemt(file.name)
        if manifest["kind"] == "model" and is_own:
            raise TreemtError(f"{path} is a part of the model {file.parent}. Name another file.")


@contextmanager
def output_file(path: str | Path, compress: bool = True) -> Iterator[BinaryIO]:
    """A binary stream whose content replaces `path` once the block has ended without an error.

    "-" is standard output. The suffixes .gz, .bz2 and .xz ask to `compress`. Pipes and devices
    cannot be replaced, so they are written directly.
    """
    if str(path) == "-":
        with full_disk_as_error("standard output"):
            sys.stdout.flush()
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        return
    path = Path(path)
    if path.is_dir():
        raise TreemtError(f"{path} is a folder. Give the name of a file to write.")
    if path.exists() and not path.is_file():
        with full_disk_as_error(path), path.open("wb") as raw, _compressed(raw, path) as stream:
            yield stream
        return
    with _staging(path) as (destination, new):
        with new.open("xb") as raw:
            _keep_permissions(destination, new)
            with _compressed(raw, path) if compress else nullcontext(raw) as stream:
                yield stream
        sync(new)
        new.replace(destination)


@contextmanager
def output_folder(path: str | Path, kind: str) -> Iterator[Path]:
    """An empty folder that takes the place of `path` once the block has ended without an error.

    `path` must be absent, empty, or a treemt folder of this `kind` with no other files in it.
    """
    path = Path(path)
    with _staging(path) as (destination, new):
        _recover(destination)
        _check_replaceable(path, kind)
        new.mkdir()
        _keep_permissions(destination, new)
        yield new
        for written in [*new.rglob("*"), new]:
            sync(written)
        _check_replaceable(path, kind)  # Hours may have passed.
        with (
            turn_to_correct(destination)
            if kind == "model" and destination.exists()
            else nullcontext()
        ):
            for name in _USERS_WORK:
                if (destination / name).exists():
                    shutil.copy2(destination / name, new, follow_symlinks=False)
                    sync(new / name)
                    sync(new)
            _swap_in(new, destination)


def turn_to_correct(model: Path) -> AbstractContextManager[None]:
    """The lock on a model's corrections. Entering it waits up to two minutes for other writers."""
    check_not_packed(model)
    return locked(model.resolve() / "corrections", patience=120)


@contextmanager
def _staging(path: Path) -> Iterator[tuple[Path, Path]]:
    """Locks `path`. Yields its real path, and a scratch path beside it that is cleared after."""
    destination = Path(os.path.realpath(path))
    if os.path.ismount(destination) and destination.is_dir():
        raise TreemtError(f"{path} is a mount point and cannot be replaced. Name a folder in it.")
    new = beside(destination, "new")
    missing_parents = [parent for parent in destination.parents if not parent.exists()]
    try:
        with full_disk_as_error(path), _reserved(path, destination):
            _discard(new, destination)
            try:
                yield destination, new
            finally:
                _discard(new, destination)
            with suppress(OSError):  # The output is in place: too late to report a failure.
                sync(destination.parent)
    except BaseException:
        for parent in missing_parents:
            with suppress(OSError):
                parent.rmdir()
        raise


def _reserved(path: Path, destination: Path) -> AbstractContextManager[None]:
    parent = destination.parent
    try:
        parent.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise TreemtError(
            f"Cannot write {path}: part of that path is a file. Choose another output."
        ) from None
    if not os.access(parent, os.W_OK):
        raise TreemtError(f"Cannot write {path}: {parent} is read-only. Choose another output.")
    return locked(destination)


def _discard(scratch: Path, destination: Path) -> None:
    # Renaming first takes the folder away from any worker that is still adding files to it.
    trash = beside(destination, "trash")
    remove(trash)
    with suppress(OSError):
        scratch.rename(trash)
    remove(trash)
    remove(scratch)


def _swap_in(new: Path, destination: Path) -> None:
    if not destination.exists():
        new.rename(destination)
    elif not exchange(new, destination):
        # If the run dies between these renames, readers and the next writer find the old copy.
        try:
            destination.rename(beside(destination, "old"))
            new.rename(destination)
        finally:
            _recover(destination)


def _recover(destination: Path) -> None:
    old = beside(destination, "old")
    if old.exists():
        if destination.exists():
            _discard(old, destination)
        else:
            old.rename(destination)


def _check_replaceable(path: Path, kind: str) -> None:
    if not path.exists():
        return
    if not path.is_dir():
        raise TreemtError(f"{path} is a file, but the {kind} is a folder. Choose another output.")
    if path.samefile("."):
        raise TreemtError(f"{path} is the current folder and cannot be replaced. Name a new one.")
    names = [name for name in os.listdir(path) if name not in _ADDED_BY_FILE_BROWSERS]
    if not names:
        return
    remedy = "so it will not be replaced. Choose another output, or delete it yourself."
    try:
        manifest = read_manifest(path)
        own = {MANIFEST, *listed_files(manifest)}
    except (OSError, KeyError, TypeError, ValueError):
        raise TreemtError(f"{path} is not empty and not a treemt {kind}, {remedy}") from None
    if manifest.get("kind") != kind:
        found = with_article(manifest.get("kind"))
        raise TreemtError(f"{path} holds {found}, not {with_article(kind)}, {remedy}")
    foreign = sorted(name for name in names if name not in own and not _added_by_treemt(name))
    if foreign:
        shown = ", ".join(foreign[:3]) + (", ..." if len(foreign) > 3 else "")
        raise TreemtError(
            f"{path} holds files that treemt did not write ({shown}), so it will not be replaced."
            " Move them away, or choose another output."
        )


def _added_by_treemt(name: str) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in _ADDED_BY_TREEMT)


def _keep_permissions(destination: Path, new: Path) -> None:
    with suppress(OSError):
        shutil.copymode(destination, new)


def _compressed(raw: BinaryIO, path: Path) -> AbstractContextManager[Any]:
    match path.suffix.lower():
        case ".gz":  # Without a name or a time in the header, equal content gives equal files.
            return gzip.GzipFile(filename="", mode="wb", fileobj=raw, compresslevel=6, mtime=0)
        case ".bz2":
            return bz2.BZ2File(raw, "wb")
        case ".xz":
            return lzma.LZMAFile(raw, "wb")
    return nullcontext(raw)


@contextmanager
def full_disk_as_error(path: str | Path) -> Iterator[None]:
    """Turns a full disk or an exceeded quota in the block into a message about `path`."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise TreemtError(
            f"There is no room to write {path} ({os.strerror(error.errno)})."
            " Free some disk space, or choose another output."
        ) from error
