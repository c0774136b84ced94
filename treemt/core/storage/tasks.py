"""Work that does not fit in memory: steps of small tasks, each of which leaves a file of arrays.

A task whose file is there is not run again, so an interrupted run goes on where it stopped, and a
cluster may repeat a task.
"""

import errno
import logging
import os
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from treemt.core.runtime.cluster import Compute
from treemt.core.runtime.progress import progress
from treemt.core.storage.arrays import Array, from_arrays, offsets_of
from treemt.core.storage.filesystem import beside, remove, sync
from treemt.core.storage.folder import Pieces, read_arrays, write_arrays
from treemt.core.storage.tally import Part, Totals

T = TypeVar("T")
Arrays = dict[str, Array]
log = logging.getLogger("treemt")


@dataclass(frozen=True)
class Step(Sequence[Arrays]):
    """The results of a step's tasks, memory-mapped for as long as the caller holds them."""

    folder: Path
    name: str
    size: int
    numbers: Sequence[int] = ()  # of its tasks, if they are only some of the step's

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, index: Any) -> Any:
        return read_arrays(self.file(range(self.size)[index]))

    def file(self, index: int) -> Path:
        return self.folder / f"{self.name}-{self.numbers[index] if self.numbers else index}"

    def only(self, numbers: Sequence[int]) -> "Step":
        return Step(self.folder, self.name, len(numbers), numbers)

    def records(self, kind: type[T], prefix: str = "") -> Iterator[T]:
        """Each task's arrays as a dataclass of type `kind`."""
        return (from_arrays(kind, arrays, prefix) for arrays in self)

    def record(self, kind: type[T], prefix: str = "") -> T:
        """The first task's arrays as a dataclass of type `kind`."""
        return from_arrays(kind, self[0], prefix)

    def totals(self, name: str, part: Part) -> Totals:
        """Adds up one part of the tally `name` over all tasks."""
        return Totals.of(*(arrays[name][part.rows(arrays[name])].copy() for arrays in self))

    def joined(self, pointers: Mapping[str, str] | None = None) -> dict[str, Any]:
        """Each array concatenated over all tasks along its last axis, as lazy `Pieces`.

        Indices are shifted to stay valid. `pointers` maps the name of an array of indices to that
        of the array they point into. Offsets, and the rows of `Counts`, are recognised by name.
        """
        shapes, dtypes, ends = [], [], []
        for arrays in self:
            shapes.append({name: array.shape for name, array in arrays.items()})
            dtypes.append({name: array.dtype for name, array in arrays.items()})
            ends.append({name: int(a[-1]) for name, a in arrays.items() if _is_offsets(name)})
        joined = {}
        for name, (*rows, _) in shapes[0].items():
            length, shifts = sum(s[name][-1] for s in shapes), np.zeros(self.size + 1, np.int64)
            if _is_offsets(name):
                length, shifts = length - self.size + 1, offsets_of([end[name] for end in ends])
            elif name in (pointers or {}) or name.endswith(".rows"):
                other = (pointers or {}).get(name) or name.removesuffix("rows") + "small"
                shifts = offsets_of([shape[other][-1] for shape in shapes])
            dtype = np.result_type(*(d[name] for d in dtypes))
            dtype = np.dtype(np.int64) if shifts[-1] and shifts[-1] > np.iinfo(dtype).max else dtype
            read = partial(self._pieces, name, rows, shifts)
            joined[name] = Pieces(dtype, (*rows, length), read)
        return joined

    def discard(self) -> None:
        """Frees the disk. The empty files still say that the step is done."""
        for index in range(self.size):
            os.truncate(self.file(index), 0)

    def _pieces(self, name: str, rows: list[int], shifts: Array) -> Iterator[Array]:
        for row in np.ndindex(*rows):
            for index, arrays in enumerate(self):
                piece = arrays[name][row]
                if index and _is_offsets(name):  # the previous piece ends with this offset
                    piece = piece[1:]
                yield piece + shifts[index] if shifts[index] else piece


@dataclass(frozen=True)
class TaskCache:
    """Runs tasks and keeps their results in a folder, so that finished ones are not rerun."""

    folder: Path
    compute: Compute

    def run(self, name: str, function: Callable[[T], Arrays], items: Sequence[T]) -> Step:
        """Runs `function` on each item whose result is not yet stored, as the step `name`."""
        step = Step(self.folder, name, len(items))
        todo = [(step.file(i), item) for i, item in enumerate(items) if not step.file(i).exists()]
        done = self.compute.map(partial(_task, function), todo) if todo else iter(())
        for _ in progress(done, name.replace("-", " "), "parts", len(todo)):
            pass
        return step

    def store(self, name: str, results: Iterable[Arrays]) -> Step:
        """Stores results that the caller computes, as the step `name`."""
        step = Step(self.folder, name, 0)
        for arrays in results:
            write_arrays(step.file(step.size), arrays)
            step = Step(self.folder, name, step.size + 1)
        return step

    def keep(self, name: str, function: Callable[[], Arrays]) -> Step:
        """Runs `function` in this process, unless its result is stored, as a step of one task."""
        return TaskCache(self.folder, Compute()).run(name, lambda _: function(), [None])


@contextmanager
def task_cache(folder: Path, run: str, compute: Compute) -> Iterator[TaskCache]:
    """A resumable cache in `folder`. The caller must hold a lock on it.

    `run` is a digest of all that the results depend on; another run's results are discarded. The
    folder is deleted at the end, unless the run failed in a way that a rerun can mend: an
    interrupt, a full disk, or any failure on a cluster.
    """
    folder = folder.absolute()
    if (folder / run).exists():
        log.info("going on from the steps that an earlier run has finished")
        for file in folder.glob("*.part"):
            remove(file)
    else:
        remove(folder)
        folder.mkdir()
        (folder / run).touch()
    if compute.client and not all(compute.client.run(os.path.exists, folder / run).values()):
        log.warning(f"the workers cannot see {folder.parent}, so counting stays on this machine.")
        compute = Compute(compute.jobs)
    try:
        yield TaskCache(folder, compute)
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            log.warning(f"the finished steps wait in {folder}. The same command goes on from them.")
        elif not compute.client:
            remove(folder)
        raise
    remove(folder)


@contextmanager
def temporary_task_cache(output: str, compute: Compute) -> Iterator[TaskCache]:
    """A cache for work that is not resumed. If a kill leaves it beside `output`, the next run
    clears it."""
    path = Path(output).resolve()
    is_stream = output == "-" or (path.exists() and not path.is_file())
    folder = Path(tempfile.mkdtemp(prefix="treemt-")) if is_stream else beside(path, "work")
    remove(folder)
    folder.mkdir(0o700)
    try:
        yield TaskCache(folder, compute)
    finally:
        remove(folder)


def _task(function: Callable[[T], Arrays], task: tuple[Path, T]) -> None:
    file, item = task
    unfinished = file.with_name(f"{uuid.uuid4().hex}.part")
    try:
        write_arrays(unfinished, function(item))
        sync(unfinished)
        unfinished.replace(file)
    finally:
        remove(unfinished)


def _is_offsets(name: str) -> bool:
    return name.endswith(("offsets", "buckets"))
