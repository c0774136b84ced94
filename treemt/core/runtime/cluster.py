"""Where work runs: in processes on this machine, or on a Dask cluster."""

import logging
import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any

from treemt.core.runtime.errors import TreemtError
from treemt.core.runtime.extras import require
from treemt.core.runtime.parallel import LOOK_AHEAD, Item, ReadAhead, Result, ordered_map
from treemt.core.runtime.version import __version__

PATIENCE = 30  # seconds, for the scheduler to answer and for a first worker to join


@dataclass(frozen=True)
class Compute:
    """Runs tasks in `jobs` local processes, or on a Dask cluster if it has a client."""

    jobs: int = 1
    client: Any = None  # Dask's, if there is a cluster

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """`map` in parallel, with results in order. A cluster reruns a dead worker's items."""
        if self.client is None:
            yield from ordered_map(function, items, self.jobs)
            return
        # As bytes, since Dask would search lists and tuples for tasks.
        calls = (pickle.dumps((function, item)) for item in items)
        submitted = (self.client.submit(_run, call, pure=False) for call in calls)
        window = LOOK_AHEAD * max(sum(self.client.nthreads().values()), 1)
        with closing(ReadAhead(submitted, window)) as futures:
            for future in futures:
                yield self._wait(future)

    def _wait(self, future: Any) -> Any:
        while True:
            try:
                return future.result(timeout=PATIENCE)
            except TimeoutError:
                if not self.client.nthreads():
                    raise TreemtError("The cluster has lost all its workers. Start some.") from None


@contextmanager
def computing(jobs: int, scheduler: str | None) -> Iterator[Compute]:
    """A `Compute` for the block, connected to the Dask scheduler at `scheduler` if given."""
    if scheduler is None:
        yield Compute(jobs)
        return
    from concurrent.futures import CancelledError

    distributed = require("distributed", "cluster")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(scheduler, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise TreemtError(
            f"Cannot reach a Dask scheduler at {scheduler} ({error}). Give the address that"
            " `dask scheduler` prints, such as tcp://HOST:8786."
        ) from None
    with client:
        try:
            _check_workers(client, scheduler)
            yield Compute(jobs, client)
        except (
            distributed.KilledWorker,
            distributed.comm.CommClosedError,
            CancelledError,
        ) as error:
            raise TreemtError(
                f"The cluster at {scheduler} failed ({type(error).__name__}). See the logs of its"
                " scheduler and workers; if memory ran out, give the workers more."
            ) from None


def _check_workers(client: Any, scheduler: str) -> None:
    try:
        client.wait_for_workers(1, timeout=PATIENCE)
    except TimeoutError:
        raise TreemtError(f"There are no workers. Start some: dask worker {scheduler}") from None

    def version() -> str:  # a local function is sent whole, so it runs where treemt is missing
        try:
            return f"treemt {__import__('treemt').__version__}"
        except ImportError:
            return "no treemt"

    for worker, found in client.run(version).items():
        if found != f"treemt {__version__}":
            raise TreemtError(f"The worker {worker} has {found}. Install treemt {__version__}.")


def _run(call: bytes) -> Any:
    function, item = pickle.loads(call)
    return function(item)
