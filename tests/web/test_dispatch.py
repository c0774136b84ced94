import os
import sys
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from treemt.core.storage.folder import open_folder, write_arrays, write_manifest
from treemt.web import dispatch
from treemt.web.dispatch import Dispatcher, Job
from treemt.web.guards import Refusal


def make():
    return lambda method, argument: {"sleep": time.sleep, "number": int}[method](argument)


def test_work_that_nobody_waits_for_is_dropped(monkeypatch):
    monkeypatch.setattr(dispatch, "LARGE_QUEUE", 2)
    with closing(Dispatcher(make, 1, 60)) as dispatcher:
        for _ in range(5):
            future = dispatcher.submit(Job("sleep", (600,), is_large=True))
            time.sleep(0.05)  # the first one begins
            future.cancel()
        assert dispatcher.submit(Job("number", ("7",), is_large=True)).result(30) == 7


def test_past_its_limits_it_refuses_and_then_goes_on(monkeypatch):
    monkeypatch.setattr(dispatch, "LARGE_QUEUE", 1)
    with closing(Dispatcher(make, 1, 1)) as dispatcher:
        slow = dispatcher.submit(Job("sleep", (600,), is_large=True))
        assert dispatcher.submit(Job("number", ("7",))).result() == 7
        with pytest.raises(Refusal, match="Slowdown"):
            [dispatcher.submit(Job("number", ("1",), is_large=True)) for _ in range(3)]
        assert slow.exception().status == 504
        dispatcher.seconds = 60
        failure = dispatcher.submit(Job("number", ("a secret",))).exception()
        assert failure.status == 500 and "secret" not in str(failure)


def reading(path):
    """A worker that gives the sum of a stored array, and the file that holds its memory."""
    array = open_folder(path, "model", 1).arrays("table")["numbers"]

    def work(method):
        for line in Path("/proc/self/maps").read_text().splitlines():
            addresses, _, _, _, inode, *name = line.split()
            start, stop = (int(x, 16) for x in addresses.split("-"))
            if start <= array.ctypes.data < stop:
                time.sleep(0.3)  # so that the other worker gets the other job
                return os.getpid(), int(array.sum()), int(inode), name[-1:]

    return work


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_workers_share_one_unpacked_copy_which_leaves_no_file(tmp_path):
    file = write_arrays(tmp_path / "table", {"numbers": np.arange(100_000)}, compress=True)
    write_manifest(tmp_path, "model", 1, {}, [file])
    assert file.size < 100_000
    with closing(Dispatcher(partial(reading, tmp_path), 2, 60)) as dispatcher:
        futures = [dispatcher.submit(Job("where", ())) for _ in range(4)]
        found = [future.result(30) for future in futures]
    workers, sums, inodes, names = zip(*found, strict=True)
    assert len(set(workers)) == 2 and set(sums) == {99_999 * 100_000 // 2}
    assert len(set(inodes)) == 1 and all(name == ["(deleted)"] for name in names)
