"""Worker processes behind one queue, for a server.

Small jobs that differ only in their texts are done together. One worker is kept from the large
jobs, so that these hold up no small one. A worker that dies or runs out of time is replaced, and so
is one whose large job nobody waits for any more.
"""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.unpacked import unpacking_into
from treemt.web.guards import Refusal

QUEUE, LARGE_QUEUE = 200, 8  # jobs that may wait
TOGETHER, GLANCE = 32, 0.2  # small jobs; seconds between looks at whether a large one is wanted
Work = Callable[..., Any]  # takes the name of a job's method, and its arguments


@dataclass(eq=False)
class Job:
    """A call of a worker's method, whose result arrives in `future`."""

    method: str
    arguments: tuple[Any, ...]
    texts: list[str] | None = None  # if given, the last argument. There is a result for each
    is_large: bool = False
    deadline: float = 0.0
    is_alone: bool = False
    future: Future[Any] = field(default_factory=Future)


class Dispatcher:
    def __init__(self, make: Callable[[], Work], jobs: int, seconds: float) -> None:
        """Each worker does its jobs with what `make` returns to it."""
        self.make, self.seconds, self.jobs = make, seconds, jobs
        self._waiting: list[Job] = []
        self._changed, self._large, self._idle, self._is_closed = threading.Condition(), 0, 0, False
        self._workers = _started(make, jobs + 1)
        for number in range(len(self._workers)):
            threading.Thread(target=self._serve, args=(number,), daemon=True).start()

    def submit(self, job: Job) -> Future[Any]:
        with self._changed:
            self._waiting = [other for other in self._waiting if not other.future.cancelled()]
            alike = sum(other.is_large == job.is_large for other in self._waiting)
            if alike >= (LARGE_QUEUE if job.is_large else QUEUE):
                raise Refusal(429, "Slowdown: too many requests are waiting. Try again shortly.")
            job.deadline = time.monotonic() + self.seconds
            self._waiting.append(job)
            self._changed.notify_all()
        return job.future

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        for worker in self._workers:
            worker.stop()

    def _serve(self, number: int) -> None:
        while batch := self._take(number):
            try:
                self._run(number, batch)
            finally:
                with self._changed:
                    self._large -= batch[0].is_large
                    self._changed.notify_all()

    def _take(self, number: int) -> list[Job]:
        """Waits for a worker's next batch of jobs, which is empty once the dispatcher is closed.
        The last worker takes small jobs only, and only while a large one has a core."""
        with self._changed:
            while not self._is_closed:
                is_spare = number == self.jobs
                self._waiting = [job for job in self._waiting if not job.future.cancelled()]
                jobs = [
                    x for x in self._waiting if not is_spare or (self._large and not x.is_large)
                ]
                if jobs:
                    first = jobs[0]
                    batch = [x for x in jobs if x is first or _go_together(first, x)]
                    batch = batch[: min(-(-len(batch) // (self._idle + 1)), TOGETHER)]
                    self._waiting = [job for job in self._waiting if job not in batch]
                    self._large += first.is_large
                    self._changed.notify_all()
                    return batch
                self._idle += not is_spare
                self._changed.wait()
                self._idle -= not is_spare
        return []

    def _run(self, number: int, batch: list[Job]) -> None:
        first = batch[0]
        texts = [] if first.texts is None else [[x for job in batch for x in job.texts or ()]]
        try:
            if not self._workers[number].process.is_alive() and not self._is_closed:
                self._workers[number].stop()
                self._workers[number] = _Worker(self.make)
                self._workers[number].wait_until_ready()
            found = self._workers[number].call(first, texts)
        except TreemtError as error:
            if len(batch) == 1:
                _settle(first.future.set_exception, error)
                return
            with self._changed:  # each of several gets a turn of its own
                for job in batch:
                    job.is_alone = True
                    self._waiting.insert(0, job)
            return
        for job in batch:
            size = len(job.texts or ())
            _settle(job.future.set_result, found[:size] if texts else found)
            found = found[size:] if texts else found


def _go_together(first: Job, other: Job) -> bool:
    is_free = all(x.texts is not None and not (x.is_large or x.is_alone) for x in (first, other))
    return is_free and (first.method, first.arguments) == (other.method, other.arguments)


def _settle(setter: Callable[[Any], None], value: object) -> None:
    with suppress(InvalidStateError):  # the request has ended meanwhile
        setter(value)


class _Worker:
    def __init__(self, make: Callable[[], Work], unpacked: Path | None = None) -> None:
        context = multiprocessing.get_context("spawn")  # a fork would inherit the threads' locks
        self.channel, theirs = context.Pipe()
        self.process = context.Process(target=_work, args=(theirs, make, unpacked), daemon=True)
        with theirs:
            self.process.start()

    def wait_until_ready(self) -> None:
        self._reply(None)

    def call(self, job: Job, more: Sequence[Any]) -> Any:
        """Does a job, with `more` after its arguments."""
        if time.monotonic() > job.deadline:
            raise too_slow()
        with suppress(OSError):  # its death shows in the reply
            self.channel.send((job.method, *job.arguments, *more))
            while (
                job.is_large and time.monotonic() < job.deadline and not self.channel.poll(GLANCE)
            ):
                if job.future.cancelled():
                    self.stop()
        return self._reply(max(job.deadline - time.monotonic(), 0))

    def stop(self) -> None:
        self.process.kill()
        self.process.join()

    def _reply(self, seconds: float | None) -> Any:
        try:
            if not self.channel.poll(seconds):
                self.stop()
                raise too_slow()
            value, error = self.channel.recv()
        except (EOFError, OSError):
            self.stop()
            raise Refusal(500, "The worker for this request has died. Try again.") from None
        if error:
            raise error
        return value


def _started(make: Callable[[], Work], count: int) -> list[_Worker]:
    """Workers that are ready. The first unpacks the models, and the others map its copies."""
    with TemporaryDirectory(prefix="treemt-", ignore_cleanup_errors=True) as folder:
        (first := _Worker(make, Path(folder))).wait_until_ready()
        others = [_Worker(make, Path(folder)) for _ in range(count - 1)]
        for worker in others:
            worker.wait_until_ready()
    return [first, *others]


def too_slow() -> Refusal:
    return Refusal(504, "The request is past the time limit. Send less text at once.")


def _work(channel: Any, make: Callable[[], Work], unpacked: Path | None) -> None:
    """A worker's loop. It outlives a signal to the whole group, so that the server can finish its
    requests."""
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        with unpacking_into(unpacked):
            worker, error = _attempt(make)
        channel.send((None, error))
        while not error:
            channel.send(_attempt(worker, *channel.recv()))


def _attempt(function: Callable[..., Any], *arguments: Any) -> tuple[Any, TreemtError | None]:
    try:
        return function(*arguments), None
    except TreemtError as error:
        return None, Refusal(500, str(error)) if isinstance(error.__cause__, OSError) else error
    except Exception as error:  # its message might quote the text
        return None, Refusal(500, f"Cannot translate text: {type(error).__name__}.")


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
