"""Streams of work: cut into chunks, and mapped over several processes without changing order."""

import math
import os
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from contextlib import closing, suppress
from itertools import chain
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, Generic, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Executor

Item = TypeVar("Item")
Result = TypeVar("Result")

_QUIET = 0.01  # Seconds without an item, after which a source is taken to be waiting for input.
LOOK_AHEAD = 4  # Items in flight per worker: enough that one slow item idles no other worker.
_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


def default_jobs() -> int:
    """The cores that this process may use, given its affinity and its container's quota."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # An unlimited quota reads "max".
        quota, period = map(int, _CPU_QUOTA.read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return max(cores, 1)


def ordered_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    jobs: int,
    *,
    initializer: Callable[..., object] | None = None,
    initargs: tuple[Any, ...] = (),
) -> Generator[Result, None, None]:
    """`map` over `jobs` processes, with results and exceptions in the order of `items`.

    `initializer(*initargs)` runs once in each process that calls `function`, which is this one if
    there is one job or one item. Otherwise a thread reads `items`, a few per worker ahead, so that
    a blocked source holds no result back. Closing the generator ends the workers.

    Items and results are pickled. Outside Linux, so are the functions and `initargs`. On Linux the
    workers are forked, and OpenMP (LightGBM's threads) hangs in them once the parent has used it.
    """
    if isinstance(items, Sized):
        jobs = min(jobs, len(items))
    if jobs <= 1 or _in_worker():
        yield from _map_here(function, items, initializer, initargs)
        return

    from treemt.core.runtime import (
        workers,  # multiprocessing is slow to import, and one job does not need it.
    )

    # Forking is safe only before threads read the source, so before its length can be known.
    with closing(workers.Pool(function, initializer, initargs)) as pool:
        pool.start(jobs)
        with closing(ReadAhead(items, 2)) as source:
            head = source.take(2)
            if source.ended:
                yield from _map_here(function, chain(head, source), initializer, initargs)
                return
            submitted = map(pool.submit, chain(head, source))
            with closing(ReadAhead(submitted, LOOK_AHEAD * jobs)) as replies:
                for reply in replies:
                    yield workers.result(reply)


def side_thread(jobs: int) -> "Executor":
    """An executor that runs calls in order in a background thread, or inline if `jobs` is 1."""
    from concurrent.futures import Executor, Future, ThreadPoolExecutor

    class Immediately(Executor):
        def submit(self, call: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
            future: Future[Any] = Future()
            future.set_result(call(*args, **kwargs))
            return future

    return ThreadPoolExecutor(1) if jobs > 1 else Immediately()


def _in_worker() -> bool:
    """Whether this is a daemon process, as ours and Dask's are, and so may not start others."""
    from multiprocessing import current_process

    return current_process().daemon


def _map_here(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    initializer: Callable[..., object] | None,
    initargs: tuple[Any, ...],
) -> Iterator[Result]:
    if initializer is not None:
        initializer(*initargs)
    for item in items:
        yield function(item)


def chunks(items: Iterable[Item], size: int) -> Iterator[list[Item]]:
    """Lists of `size` items, and a shorter last one. Items before an exception are not lost."""
    chunk: list[Item] = []
    try:
        for item in items:
            chunk.append(item)
            if len(chunk) >= size:
                yield chunk
                chunk = []
    except Exception:
        if chunk:
            yield chunk
        raise
    if chunk:
        yield chunk


def ready_chunks(items: Iterable[Item], size: int) -> Generator[list[Item], None, None]:
    """Lists of up to `size` items, cut short whenever the source goes quiet.

    Where the cuts fall depends on timing, so results must not depend on it. A thread reads
    `items`, and may stay blocked in it: let `items` close its own files, as a generator does.
    """
    with closing(ReadAhead(items, size)) as source:
        while chunk := source.take(size):
            yield chunk


class ReadAhead(Generic[Item]):
    """Reads an iterable in a daemon thread, at most `capacity` items ahead of the consumer."""

    def __init__(self, items: Iterable[Item], capacity: int) -> None:
        self.ended = False  # Whether the consumer has met the end, or the source's exception.
        self._error: BaseException | None = None
        self._closed = False
        self._room = threading.Semaphore(capacity)
        self._queue: SimpleQueue[tuple[Item] | None] = SimpleQueue()
        threading.Thread(target=self._read, args=(items,), daemon=True).start()

    def take(self, limit: int) -> list[Item]:
        """Wait for an item, and add those that follow at once. Empty at the end of the source."""
        taken: list[Item] = []
        with suppress(Empty):
            while len(taken) < limit and not self.ended:
                if boxed := self._queue.get(timeout=_QUIET if taken else None):
                    taken.append(boxed[0])
                else:
                    self.ended = True
        if taken:
            self._room.release(len(taken))
        elif self._error is not None:
            raise self._error
        return taken

    def __iter__(self) -> Iterator[Item]:
        while taken := self.take(1):
            yield taken[0]

    def close(self) -> None:
        self._closed = True
        self._room.release()
        self._queue.put(None)

    def _read(self, items: Iterable[Item]) -> None:
        # Python aborts if, at exit, it closes stdin while a thread is blocked on it. This
        # reference outlives the interpreter's own, so stdin is not closed.
        _stdin = sys.stdin
        try:
            for item in items:
                self._queue.put((item,))
                self._room.acquire()
                if self._closed:
                    break
        except BaseException as error:
            self._error = error
        self._queue.put(None)
