"""The pool of processes behind `parallel.ordered_map`.

The standard pools share one result pipe, so a worker killed in mid-reply hangs them, and a busy
worker cannot be stopped. Here each worker has a socket of its own, served by one thread of the
parent, and a worker's death is simply the end of that socket.
"""

import ctypes
import multiprocessing
import os
import pickle
import signal
import socket
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.process import BaseProcess
from queue import SimpleQueue
from typing import Any

from treemt.core.runtime.errors import TreemtError

START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_PR_SET_PDEATHSIG = 1

# Receives one value: a pickled (result, error) pair, or the error of a dead worker.
Reply = SimpleQueue[bytearray | TreemtError]


class Pool:
    """Workers that apply `function` to submitted items, each taking the next when it is free."""

    def __init__(
        self,
        function: Callable[[Any], Any],
        initializer: Callable[..., object] | None,
        initargs: tuple[Any, ...],
    ) -> None:
        self._work = function, initializer, initargs
        self._tasks: SimpleQueue[tuple[bytes, Reply] | None] = SimpleQueue()
        self._workers: list[tuple[BaseProcess, socket.socket]] = []
        self._threads: list[threading.Thread] = []

    def start(self, jobs: int) -> None:
        context: Any = multiprocessing.get_context(START_METHOD)
        from_main_thread = threading.current_thread() is threading.main_thread()
        for _ in range(jobs):
            ours, theirs = socket.socketpair()
            arguments = theirs, from_main_thread, *self._work
            process = context.Process(target=_worker, args=arguments, daemon=True)
            with theirs, _interrupts_deferred(), _stdin_hidden():
                process.start()
                self._workers.append((process, ours))
        # Threads come after all forks: a child inherits their locks, but not their release.
        for worker in self._workers:
            thread = threading.Thread(target=self._serve, args=worker, daemon=True)
            thread.start()
            self._threads.append(thread)

    def submit(self, item: object) -> Reply:
        reply: Reply = SimpleQueue()
        self._tasks.put((pickle.dumps(item, pickle.HIGHEST_PROTOCOL), reply))
        return reply

    def close(self) -> None:
        """End the workers at once, whatever they are doing."""
        for process, _ in self._workers:
            process.kill()
            self._tasks.put(None)
        if sys.is_finalizing():  # Daemon threads no longer run, so they cannot be waited for.
            return
        for thread in self._threads:
            thread.join(1)
        for process, channel in self._workers:
            process.join()
            channel.close()

    def _serve(self, process: BaseProcess, channel: socket.socket) -> None:
        while task := self._tasks.get():
            message, reply = task
            try:
                _send(channel, message)
                reply.put(_receive(channel))
            except MemoryError:
                process.kill()
                reply.put(TreemtError("Out of memory for a worker's result. Try fewer --jobs."))
            except (OSError, EOFError):
                process.join(1)
                reply.put(_death(process.exitcode))


def result(reply: Reply) -> Any:
    """Wait for a submitted item. Returns what the function returned, or raises what it raised."""
    message = reply.get()
    if isinstance(message, TreemtError):
        raise message
    value, error = pickle.loads(message)
    if error is not None:
        raise error
    return value


def _death(status: int | None) -> TreemtError:
    how = f"signal {-status}" if status and status < 0 else f"exit status {status}"
    return TreemtError(f"A worker process died ({how}). If memory ran out, try fewer --jobs.")


def _send(channel: socket.socket, message: bytes) -> None:
    channel.sendall(len(message).to_bytes(8, "little") + message)


def _receive(channel: socket.socket) -> bytearray:
    return _receive_exactly(channel, int.from_bytes(_receive_exactly(channel, 8), "little"))


def _receive_exactly(channel: socket.socket, size: int) -> bytearray:
    message = bytearray(size)
    rest = memoryview(message)
    while rest:
        # One call for the whole message: after each, the thread must wait for the GIL again.
        count = channel.recv_into(rest, 0, socket.MSG_WAITALL)
        if not count:
            raise EOFError
        rest = rest[count:]
    return message


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """Keep Ctrl-C from a worker that has not yet had the time to ignore it."""
    if sys.platform == "win32":
        yield
        return
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


@contextmanager
def _stdin_hidden() -> Iterator[None]:
    """A forked worker closes sys.stdin, which hangs if a thread of the parent was reading it."""
    stdin, sys.stdin = sys.stdin, None
    try:
        yield
    finally:
        sys.stdin = stdin


def _worker(
    channel: socket.socket,
    from_main_thread: bool,
    function: Callable[[Any], Any],
    initializer: Callable[..., object] | None,
    initargs: tuple[Any, ...],
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides when to stop.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _die_with_parent(from_main_thread)
    with suppress(OSError, EOFError):
        while True:
            message = _receive(channel)
            try:
                if initializer is not None:  # Not at the start: a worker may never get an item.
                    initializer(*initargs)
                    initializer = None
                value = function(pickle.loads(message))
                reply = pickle.dumps((value, None), pickle.HIGHEST_PROTOCOL)
                del value
            except Exception as error:
                reply = _pickled_failure(error)
            _send(channel, reply)


def _pickled_failure(error: Exception) -> bytes:
    trace = "".join(traceback.format_exception(error))
    if not isinstance(error, TreemtError):
        error.add_note(f"In a worker:\n{trace}")
    try:
        message = pickle.dumps((None, error))
        pickle.loads(message)
    except Exception:
        return pickle.dumps((None, RuntimeError(f"A worker failed:\n{trace}")))
    return message


def _die_with_parent(from_main_thread: bool) -> None:
    # Linux's signal works even while a worker holds the GIL, but it follows the parent *thread*.
    if sys.platform == "linux" and from_main_thread:
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
