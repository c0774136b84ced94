"""Locks, swaps and syncs: what writing an output safely needs from the operating system."""

import ctypes
import errno
import os
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from treemt.core.runtime.errors import TreemtError

_AT_FDCWD = -100
_RENAME_EXCHANGE = 2

# A POSIX lock does not exclude the process that holds it, so that case is tracked here.
_held: set[Path] = set()
_claiming = threading.Lock()


def beside(path: Path, role: str) -> Path:
    """The hidden neighbour of `path` that is its "lock", or its "new", "old" or "trash" copy."""
    return path.with_name(f".{path.name}.treemt-{role}")


@contextmanager
def locked(path: Path, patience: float = 0) -> Iterator[None]:
    """Be the only writer of `path`. The lock dies with this process; workers do not inherit it.
    It waits for its turn for up to `patience` seconds."""
    lock, deadline = beside(path, "lock"), time.monotonic() + patience
    while (descriptor := _claim(lock)) is None:
        if time.monotonic() >= deadline:
            remedy = "Wait for it to end"
            if not patience:
                remedy += ", or choose another output"
            raise TreemtError(f"Another treemt run is writing {path}. {remedy}.")
        time.sleep(0.005)
    try:
        yield
    finally:
        if sys.platform == "win32":  # An open file cannot be deleted there.
            os.close(descriptor)
            remove(lock)
        else:
            if _is_at(descriptor, lock):  # or else its folder was replaced
                remove(lock)
            os.close(descriptor)
        _held.discard(lock)


def _claim(lock: Path) -> int | None:
    with _claiming:
        if lock in _held or (descriptor := _acquire(lock)) is None:
            return None
        _held.add(lock)
        return descriptor


def _is_at(descriptor: int, path: Path) -> bool:
    with suppress(OSError):
        return os.path.samestat(os.fstat(descriptor), path.stat())
    return False


def _acquire(lock: Path) -> int | None:
    while True:
        descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
        if not _try_lock(descriptor):
            os.close(descriptor)
            return None
        # The last holder may have deleted the file between our opening and our locking it.
        if _is_at(descriptor, lock):
            return descriptor
        os.close(descriptor)


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Any other error means a file system without locks, which must stay usable.
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True


def exchange(first: Path, second: Path) -> bool:
    """Swap two paths in one step. False, with nothing changed, where the system cannot."""
    if sys.platform != "linux":
        return False
    renameat2 = getattr(ctypes.CDLL(None), "renameat2", None)
    arguments = _AT_FDCWD, bytes(first), _AT_FDCWD, bytes(second), _RENAME_EXCHANGE
    return renameat2 is not None and renameat2(*arguments) == 0


def sync(path: Path) -> None:
    """Put a file, or a folder's list of names, on the disk. A full disk may show only now."""
    if sys.platform == "win32" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
    try:
        flush(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)


def flush(descriptor: int) -> None:
    """As `os.fsync`, which on macOS stops at the drive's cache."""
    os.fsync(descriptor)
    if sys.platform == "darwin":
        import fcntl

        with suppress(OSError):  # not every file system can
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def remove(path: Path) -> None:
    """Delete a scratch file or folder if possible. What stays is left for the next run."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()
