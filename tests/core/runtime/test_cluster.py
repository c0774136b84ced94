"""A real Dask scheduler and two worker processes, on loopback."""

import json
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from helpers import MAIN, annotation_flags, contents, corpus_flags, records, run

from treemt.core.runtime import cluster as cluster_module
from treemt.data.corpus import pairs as corpus

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed", reason="needs the cluster extra")


class Cluster:
    def __init__(self, stack, folder):
        self.stack, self.folder, self.workers = stack, folder, []
        self.local = stack.enter_context(
            distributed.LocalCluster(
                n_workers=0,
                host="127.0.0.1",
                processes=False,
                protocol="tcp",
                dashboard_address="127.0.0.1:0",
            )
        )
        self.address = self.local.scheduler_address
        self.client = stack.enter_context(distributed.Client(self.address, set_as_default=False))

    def fill(self):
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        while len(self.workers) < 2:
            flags = ["--no-nanny", "--no-dashboard", "--nthreads", "1", "--host", "127.0.0.1"]
            command = [sys.executable, "-m", "dask", "worker", self.address, *flags]
            worker = subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL)
            self.workers.append(self.stack.enter_context(worker))
            self.stack.callback(worker.kill)
        self.client.wait_for_workers(2, timeout=120)

    def kill_one(self):
        self.workers[0].kill()
        self.workers[0].wait()


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(stack, tmp_path_factory.mktemp("workers"))


@pytest.fixture
def cluster(started):
    started.fill()
    return started


def test_a_model_boosted_there_is_as_good(
    cluster, sample, sample_extraction, sample_model, tmp_path
):
    flags = ["--scheduler", cluster.address, "--out", tmp_path / "model"]
    report = run("train", sample_extraction, *flags).stdout
    for line in report.splitlines()[2:6]:
        loss, _, baseline, _ = line.split()[-4:]
        assert float(loss) < float(baseline)
    assert contents(tmp_path / "model")["template.lightgbm.txt"].count(b"Tree=") > 5
    scores = []
    for model in (sample_model, tmp_path / "model"):
        output = run(
            "decode", model, sample / "dev.en.tree", *annotation_flags(sample, "dev")
        ).stdout
        result = run("score", "-", "--reference", sample / "dev.de", "--json", stdin=output)
        scores.append(json.loads(result.stdout)[0]["score"])
    assert scores[1] == pytest.approx(scores[0], abs=3)  # a word is worth 0.7 on these 40 sentences


def test_the_counts_equal_the_local_ones_though_a_worker_dies(
    cluster, sample_extraction, tmp_path, monkeypatch
):
    monkeypatch.setattr("treemt.training.counting.PART_RULES", 2_000)
    (tmp_path / "config").write_text("[train]\nrounds = 0\n")
    flags = sample_extraction, "--config", tmp_path / "config", "--out"
    run("train", *flags, tmp_path / "local")

    def fatal(results, step, *_):
        for number, result in enumerate(results):
            if (step, number) == ("tables", 3):
                cluster.kill_one()
            yield result

    monkeypatch.setattr("treemt.core.storage.tasks.progress", fatal)
    said = run("train", *flags, tmp_path / "remote", "--scheduler", cluster.address).stderr
    assert cluster.workers[0].poll() is not None and "stays on this machine" not in said
    assert contents(tmp_path / "remote") == contents(tmp_path / "local")


def test_extraction_equals_the_local_one_though_a_worker_dies(
    cluster, sample, tmp_path, monkeypatch
):
    for name in ("train.en.tree", "train.de", "train.align"):
        (tmp_path / name).write_bytes((sample / name).read_bytes() * 40)
    flags = corpus_flags(tmp_path, annotations=False)
    run("extract", *flags, "--out", tmp_path / "local")

    def fatal(*arguments):
        for number, batch in enumerate(corpus.read_pair_batches(*arguments)):
            if number == 10:
                cluster.kill_one()
            yield batch

    monkeypatch.setattr("treemt.data.corpus.reading.read_pair_batches", fatal)
    run("extract", *flags, "--scheduler", cluster.address, "--out", tmp_path / "remote")
    assert cluster.workers[0].poll() is not None
    assert contents(tmp_path / "remote") == contents(tmp_path / "local")


def test_decoding_equals_the_local_one_though_a_worker_dies(
    cluster, sample, sample_model, tmp_path, start_python
):
    trees = (sample / "train.en.tree").read_bytes()
    expected = records(run("decode", sample_model, "--format", "jsonl", stdin=trees * 2))
    (tmp_path / "trees").write_bytes(trees * 2)
    flags = [tmp_path / "trees", "--format", "jsonl", "--scheduler", cluster.address]
    process = start_python(MAIN, "decode", sample_model.name, *flags, cwd=sample_model.parent)
    first = process.stdout.readline()
    cluster.kill_one()
    assert [json.loads(line) for line in [first, *process.stdout]] == expected
    assert process.wait() == 0


def test_a_build_hands_its_stages_to_the_cluster(cluster, sample, tmp_path):
    flags = "--sample", sample, "--until", "extract", "--out", tmp_path
    before = cluster.local.scheduler.n_tasks
    run("build", *flags, "--scheduler", cluster.address)
    assert cluster.local.scheduler.n_tasks > before


def test_bad_input_on_a_worker_names_its_line(cluster, sample, tmp_path):
    flags = corpus_flags(sample, annotations=False)
    (tmp_path / "a").write_bytes(b"0-0 77-0 " + Path(flags[3]).read_bytes())
    flags += ["--align", tmp_path / "a", "--scheduler", cluster.address, "--out", tmp_path / "x"]
    assert "a:1: link 77-0" in run("extract", *flags, status=1).stderr


def test_a_cluster_without_workers_is_an_error(sample_model, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "PATIENCE", 2)
    with ExitStack() as stack:
        address = Cluster(stack, tmp_path).address
        result = run("decode", sample_model, "--scheduler", address, stdin="(S a)", status=1)
    assert f"dask worker {address}" in result.stderr


def test_a_missing_extra_names_the_command_that_installs_it(sample_model, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    error = run("decode", sample_model, "--scheduler", "unused", status=1).stderr
    assert "-m pip install" in error and "dask[" in error and "pytest" not in error
