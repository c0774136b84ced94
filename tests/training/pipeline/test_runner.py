"""The runner with real processes: kills, locks and failures."""

import logging
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
from helpers import contents, run

import treemt
from treemt.core.runtime.errors import InputError
from treemt.training.pipeline.records import read_records, write_records

pytestmark = pytest.mark.usefixtures("project")
FLAGS = "--source", "sample/raw.en", "--target", "sample/raw.de", "--parser", "learn"
FLAGS += "--config", "config.toml", "--jobs", "1"


@contextmanager
def build_in(stage, work):
    """Starts a build, and yields it with the process of `stage`, which must be the next to run."""
    command = [sys.executable, "-m", "treemt", "build", *FLAGS, "--out", work]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as build:
        try:
            assert f", {stage}: " in next(line for line in build.stderr if ": treemt " in line)
            while not (children := psutil.Process(build.pid).children()):
                time.sleep(0.001)
            yield build, children[0]
        finally:
            build.kill()


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_for_end(process):
    deadline = time.monotonic() + 10
    while is_alive(process):
        assert time.monotonic() < deadline, "the stage outlives the build"
        time.sleep(0.005)


@pytest.mark.slow
def test_a_build_killed_in_each_stage_gives_the_model_of_an_unbroken_one(commands):
    """Each is killed once it has begun to write. The run that completes it is in this process."""
    run("build", *FLAGS, "--out", "whole")
    stages, work, cut_short = [*read_records(Path("whole"))], Path("work"), []
    assert len(stages) == len(commands) > 10
    for stage in stages:
        with build_in(stage, work) as (build, child):
            deadline = time.monotonic() + 60
            while is_alive(child) and time.monotonic() < deadline and not is_writing(child):
                time.sleep(0.002)
            build.kill()
            wait_for_end(child)
        if stage not in (records := read_records(work)):
            cut_short.append(stage)
        else:  # too late for the stage, so the next may have begun
            write_records(work, {name: records[name] for name in stages[: stages.index(stage)]})
        run("build", *FLAGS, "--out", work, "--until", stage)
    assert {"train", "tune"} <= {*cut_short}
    assert contents("work/model") == contents("whole/model")
    assert (work / "test.score").read_bytes() == Path("whole/test.score").read_bytes()


def is_writing(stage):
    """Whether the stage holds the lock of an output, or has printed something."""
    try:
        files = stage.open_files()
    except psutil.Error:
        return False
    return any(x.path.endswith(".treemt-lock") or (x.fd == 1 and x.position) for x in files)


def test_a_second_build_in_the_same_folder_is_refused_at_once():
    with build_in("clean-train", "work") as (build, child):
        child.suspend()
        other = "--source", "sample/train.en", "--target", "sample/train.de", "--out", "work"
        assert "Another build is running in work" in run("build", *other, status=1).stderr
        assert "choose another WORK" in run("plan", status=1).stderr
        with pytest.raises(treemt.TreemtError, match="Another build"):
            treemt.build(["a"], ["b"], "work")
        assert not Path("work/given").exists() and build.poll() is None
        child.resume()
    wait_for_end(child)


def test_python_gets_a_stage_s_messages_and_its_error(caplog):
    caplog.set_level(logging.INFO, "treemt")
    with pytest.raises(treemt.TreemtError, match=r"(?s)too few to hold out.* the stage split"):
        treemt.build(["A dog.", "A cat."], ["Ein Hund.", "Eine Katze."], "work", parser="learn")
    assert "kept 2 of 2 pairs" in caplog.text
    assert [*read_records(Path("work"))] == ["clean-train"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": "treemt",\nkind', "stages.json:2: it is damaged"),
        ('{"format": "treemt", "kind": "stages", "version": 2}', "Upgrade treemt"),
        ('{"format": "treemt", "kind": "stages", "version": 1, "stages": {"a": 1}}', "damaged"),
        ("[]", "damaged"),
    ],
)
def test_records_that_cannot_be_read_are_an_error(project, text, message):
    (project / "stages.json").write_text(text)
    with pytest.raises(InputError, match=message):
        read_records(project)
