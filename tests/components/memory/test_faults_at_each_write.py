"""A kill or a full disk at any write of `learn`, `forget` or `pack` loses no earlier work."""

import errno
import os
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import pytest

import treemt
from treemt.components.memory.journal import Journal
from treemt.data.formats.corrections import Correction
from treemt.model.packing import pack_model

EARLIER = {"A cat.": "Eine Katze.", "A dog.": "Ein Köter.", "A hen.": "Ein Huhn."}
ACTIONS = {
    "learn": lambda model: treemt.load(model).learn(["A cow.", "A pig."], ["Kuh.", "Schwein."]),
    "forget": lambda model: treemt.load(model).forget(3),
    "pack": lambda model: pack_model(model, model.with_name("pack"), with_text=True),
}


class Interrupted:
    """A file that calls `fault` in the middle of each write."""

    def __init__(self, file, fault):
        self.file, self.fault = file, fault

    def write(self, data):
        self.file.write(data[: len(data) // 2])
        self.file.flush()
        self.fault()
        self.file.write(data[len(data) // 2 :])
        return len(data)

    def __getattr__(self, name):
        return getattr(self.file, name)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.file.close()


@contextmanager
def at_each_write(fault):
    def after_fault(real):
        return lambda *arguments, **options: (fault(), real(*arguments, **options))[1]

    def opening(path, mode="r", *arguments, real=Path.open, **options):
        file = real(path, mode, *arguments, **options)
        return file if "r" in mode else Interrupted(file, fault)

    with pytest.MonkeyPatch.context() as patch:
        for name in "fsync", "replace", "rename":
            patch.setattr(os, name, after_fault(getattr(os, name)))
        patch.setattr(Path, "open", opening)
        yield


@pytest.fixture
def taught(model):
    treemt.load(model).learn([*EARLIER], [*EARLIER.values()])
    model.with_name("pack").write_bytes(b"an earlier pack")
    return model


def state_of(model):
    return (model / "corrections.jsonl").read_bytes(), model.with_name("pack").read_bytes()


def check(model, state, action):
    """Puts a state on disk, and goes on from it."""
    (model / "corrections.jsonl").write_bytes(state[0])
    Journal(model).append([Correction(0, "Later.", "Später.", "", "")])
    found = {x.source: x.target for x in Journal(model).read()}
    kept = [*EARLIER.items()][: 2 if action == "forget" else 3]
    assert found.items() >= {*kept, ("Later.", "Später.")}
    assert state[1] == b"an earlier pack" or state[1].endswith(b"\0\0") and b"PK\5\6" in state[1]


@pytest.mark.parametrize("action", ACTIONS)
def test_a_kill_at_any_write(taught, action):
    states, before = [], state_of(taught)
    with at_each_write(lambda: states.append(state_of(taught))):
        ACTIONS[action](taught)
    assert len(states) > 1 and state_of(taught) != before
    for state in {*states}:
        check(taught, state, action)


@pytest.mark.parametrize("action", ACTIONS)
def test_a_disk_that_fills_at_any_write(taught, action):
    before = state_of(taught)
    for last in count(step=17 if action == "pack" else 1):  # a pack has hundreds of like writes
        writes = count()

        def fault(writes=writes, last=last):
            if next(writes) >= last:
                raise OSError(errno.ENOSPC, "full")

        (taught / "corrections.jsonl").write_bytes(before[0])
        with at_each_write(fault), suppress(treemt.TreemtError):
            ACTIONS[action](taught)
        check(taught, state_of(taught), action)
        if next(writes) <= last:
            break
    assert last > 1
