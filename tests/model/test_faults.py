"""Whole commands that are killed, interrupted, short of disk space, or given a damaged folder."""

import random
import shutil
import signal
import sys
import time

import psutil
import pytest
from helpers import MAIN, ROOT, contents, corpus_flags, run

from treemt.model.stored import current_score, open_model

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals and limits")

# Dies just before the n-th operation on a file in the given folder.
KILLED = f"""
    import os, sys
    left, folder = int(sys.argv.pop(1)), sys.argv.pop(1)
    def hook(event, arguments):
        global left
        if event.startswith(("open", "os.", "shutil.")) and folder in str(arguments[:2]):
            left -= 1
            if left < 0:
                os._exit(137)
    sys.addaudithook(hook)
    try:
        {MAIN}
    finally:
        print(left, file=sys.stderr)
"""
FULL_DISK = f"""
    import resource
    resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300))
    {MAIN}
"""


@pytest.fixture(params=["extract", "train", "tune", "lm"])
def writer(request, sample, sample_extraction, sample_model, tmp_path):
    """A command, and a function that reads its output, of which an earlier version exists."""
    out, config = tmp_path / "place" / "out", tmp_path / "quick.toml"
    config.write_text("[train]\nrounds = 0\nquestions = 50\n[tune]\niterations = 1\nnbest = 5\n")
    out.parent.mkdir()
    if request.param == "lm":
        out.write_text("earlier")
        return ["lm", sample / "train.de", "--out", out], out.read_bytes
    shutil.copytree(sample_extraction if request.param == "extract" else sample_model, out)
    flags = {
        "extract": [*corpus_flags(sample), "--minimal", "--out", out],
        "train": [sample_extraction, "--out", out],
        "tune": [out, "--trees", sample / "test.en.tree", "--reference", sample / "test.de"],
    }[request.param]

    def read():
        shown = (path for path in out.iterdir() if path.is_file() and path.name[0] != ".")
        found = {path.name: path.read_bytes() for path in shown}
        if request.param == "tune":  # whose score counts once its weights are there
            found["manifest.json"] = current_score(open_model(out), "dev")
        return found

    return [request.param, *flags, "--config", config, "--jobs", "1"], read


@pytest.mark.slow
def test_a_killed_command_leaves_a_whole_output_and_runs_again(writer, tmp_path, start_python):
    (command, read), place = writer, tmp_path / "place"
    old = read()
    shutil.copytree(place, tmp_path / "before")
    errors = start_python(KILLED, "9999", place, *command).communicate()[1]
    new, operations = read(), 9999 - int(errors.split()[-1])
    assert new != old
    for count in random.Random(0).sample(range(operations), 3):
        shutil.rmtree(place)
        shutil.copytree(tmp_path / "before", place)
        assert start_python(KILLED, str(count), place, *command).wait() == 137
        assert read() in (old, new)
        run(*command)
        assert read() == new and [path.name for path in place.iterdir()] == ["out"]


def test_a_full_disk_leaves_the_earlier_output(writer, start_python):
    command, read = writer
    old, process = read(), start_python(FULL_DISK, *command)
    errors = process.communicate()[1].decode()
    assert process.returncode == 1 and "no room to write" in errors and "Traceback" not in errors
    assert read() == old
    run(*command)
    assert read() != old


@pytest.fixture
def searching(sample, sample_model, tmp_path, start_python):
    """Starts a decoder whose first line is quick, and whose others would take for ever."""
    trees = (sample / "train.en.tree").read_text(encoding="utf-8").splitlines()
    (tmp_path / "c.toml").write_text(
        "[decode]\nbeam = inf\ntemplate_beam = inf\n[weights]\nlm = -3"
    )

    def start(jobs):
        flags = ["--steps", str(10**11), "--config", tmp_path / "c.toml", "--jobs", str(jobs)]
        process = start_python(MAIN, "decode", sample_model, *flags)
        for text in "(S (NN dog))", f"(S {' '.join(trees[:30])})":
            process.stdin.write(text.encode() + b"\n")
            process.stdin.flush()
            assert text != "(S (NN dog))" or process.stdout.readline()
        time.sleep(1)
        return process, psutil.Process(process.pid).children()

    return start


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_stops_a_search_and_its_workers(searching, jobs):
    process, workers = searching(jobs)
    process.send_signal(signal.SIGINT)
    assert process.wait(10) == -signal.SIGINT and process.stdout.read() == b""
    assert b"Traceback" not in process.stderr.read()
    assert len(workers) == jobs * (jobs > 1) and not psutil.wait_procs(workers, 10)[1]


def test_a_dead_worker_is_an_error(searching):
    process, workers = searching(2)
    for worker in workers:
        worker.kill()
    assert process.wait(10) == 1 and b"A worker process died" in process.stderr.read()


def test_a_closed_pipe_is_quiet(sample_extraction, start_python):
    process = start_python(MAIN, "rules", sample_extraction)
    process.stdout.readline()
    process.stdout.close()
    assert process.stderr.read() == b"" and process.wait() == 141


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("rules.arrays", lambda data: data[:-100], "rules.arrays is truncated"),
        ("lm.arrays", lambda data: data[:-1] + b"!", "lm.arrays has changed"),
        (
            "manifest.json",
            lambda data: data.replace(b'"version": ', b'"version": 9'),
            "newer treemt",
        ),
    ],
)
def test_a_damaged_model_is_refused(sample_model, tmp_path, name, change, message):
    shutil.copytree(sample_model, tmp_path / "m")
    (tmp_path / "m" / name).write_bytes(change(contents(sample_model)[name]))
    assert message in run("decode", tmp_path / "m", stdin="(S (NN dog))", status=1).stderr


@pytest.mark.slow
def test_a_short_run_of_the_fuzzer_finds_nothing(start_python):
    script = "import sys; sys.path.insert(0, sys.argv.pop(1)); import fuzz; fuzz.main()"
    process = start_python(script, ROOT / "scripts", "--cases", "40")
    output = process.communicate()[0].decode()
    assert process.returncode == 0 and output.count("'refused'") >= 4, output
