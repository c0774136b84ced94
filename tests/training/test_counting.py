"""Training in many small parts on disk: the same counts, and no loss from a kill or a full disk."""

import os
import shutil
import signal
import sys
from collections import namedtuple

import numpy as np
import pytest
from helpers import MAIN, annotation_flags, contents, corpus_flags, records, run

from treemt.components.labeling import labeler
from treemt.components.lm import parts
from treemt.components.rules import survey
from treemt.core.learning.contexts import COUNTS
from treemt.features.language_models import word_model
from treemt.model.stored import open_model, read_system
from treemt.training import counting

NO_BOOSTING = "[train]\nrounds = 0\n"


def scored(model, sample):
    flags = [*annotation_flags(sample, "dev"), "--format", "jsonl", "--nbest", 3]
    return records(run("decode", model, sample / "dev.en.tree", *flags))


def observations(model):
    classifiers = read_system(open_model(model)).labeler.classifiers
    return {
        (decision, name): COUNTS[table.entries & 255].sum()
        for decision, classifier in classifiers.items()
        for name, table in classifier.contexts.items()
    }


@pytest.mark.slow
def test_many_parts_give_the_scores_of_one(sample, sample_model, tmp_path, monkeypatch):
    monkeypatch.setattr("treemt.data.corpus.reading.SHARD_PAIRS", 70)
    monkeypatch.setattr(survey, "SECTION_NODES", 1000)
    monkeypatch.setattr(survey, "PART_KEYS", 10_000)
    monkeypatch.setattr(counting, "PART_KEYS", 10_000)
    monkeypatch.setattr(counting, "PART_RULES", 5_000)
    monkeypatch.setattr(parts, "PART_WORDS", 500)
    run("extract", *corpus_flags(sample), "--out", tmp_path / "x")
    run("train", tmp_path / "x", "--out", tmp_path / "m")
    for name in "lm.arrays", "class_lm.arrays", "lexicon.arrays", "target.arrays":
        assert contents(tmp_path / "m")[name] == contents(sample_model)[name]
    # In tables of another width, other contexts collide. So their counts are compared apart.
    # The network takes its examples in another order, so it has no say.
    no_network = "[decode]\ntemplate_beam = inf\n[weights]\nnetwork = 0\ntemplate = 0\n"
    (config := tmp_path / "c.toml").write_text(NO_BOOSTING + no_network)
    run("train", tmp_path / "x", "--config", config, "--out", tmp_path / "many")
    monkeypatch.undo()
    run("train", tmp_path / "x", "--config", config, "--out", tmp_path / "one")
    assert scored(tmp_path / "many", sample) == scored(tmp_path / "one", sample)
    assert observations(tmp_path / "m") == pytest.approx(observations(sample_model), rel=0.002)


@pytest.mark.slow
def test_every_pair_is_counted_though_the_classifiers_see_one_shard(tmp_path):
    rows = [(f"(S (N a{n}) (V b))", f"y x{n}", "0-1 1-0") for n in range(3000)]
    for name, lines in zip(("trees", "target", "align"), zip(*rows, strict=True), strict=True):
        (tmp_path / name).write_text("\n".join(lines) + "\n")
    flags = [x for name in ("trees", "target", "align") for x in (f"--{name}", tmp_path / name)]
    (tmp_path / "config").write_text(NO_BOOSTING + "sample = 1\n")
    run("extract", *flags, "--out", tmp_path / "x")
    said = run("train", tmp_path / "x", "--config", tmp_path / "config", "--out", tmp_path / "m")
    assert "learned from 1,000 of them" in said.stderr
    assert run("decode", tmp_path / "m", flags[1]).stdout == flags[3].read_text()
    model = word_model(read_system(open_model(tmp_path / "m"))).model
    assert model.counts[:2] == [3004, 6001]  # the markers, y and each x; <s> y, y x and x </s>


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits and signals")
@pytest.mark.parametrize("fault", ["kill", "full disk"])
@pytest.mark.slow
def test_a_fault_loses_no_model_and_the_rerun_goes_on(
    sample_extraction, sample_model, tmp_path, start_python, monkeypatch, fault
):
    out = shutil.copytree(sample_model, tmp_path / "model")
    harm = {
        "kill": "os.kill(os.getpid(), 9)",
        "full disk": "resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))",
    }
    script = f"""
        import os, resource
        from treemt.training import counting
        work = counting._contexts
        counting._contexts = lambda *arguments: ({harm[fault]}, work(*arguments))[1]
        {MAIN}
    """
    process = start_python(script, "train", sample_extraction, "--jobs", "1", "--out", out)
    errors = process.communicate()[1].decode()
    assert process.returncode == (-signal.SIGKILL if fault == "kill" else 1)
    assert ("no room" in errors) == (fault != "kill") and "Traceback" not in errors
    assert contents(out) == contents(sample_model)
    monkeypatch.setattr("treemt.core.storage.tasks._task", refusing({"survey", "rules", "tables"}))
    assert "going on" in run("train", sample_extraction, "--out", out).stderr
    assert contents(out) == contents(sample_model) and os.listdir(tmp_path) == ["model"]


def refusing(steps):
    from treemt.core.storage.tasks import _task

    def task(function, work):
        assert work[0].name.rpartition("-")[0] not in steps
        _task(function, work)

    return task


def test_a_disk_that_is_far_too_small_is_refused_at_once(sample_extraction, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(1000))
    error = run("train", sample_extraction, "--out", tmp_path / "m", status=1).stderr
    assert "MB of disk" in error and not os.listdir(tmp_path)


def test_the_examples_of_a_sampled_corpus_meet_the_counts_of_all_other_pairs(tmp_path, monkeypatch):
    rows = [("(S (N a) (V b))", "y x", "0-1 1-0")] * 3000
    for name, lines in zip(("trees", "target", "align"), zip(*rows, strict=True), strict=True):
        (tmp_path / name).write_text("\n".join(lines) + "\n")
    flags = [x for name in ("trees", "target", "align") for x in (f"--{name}", tmp_path / name)]
    (tmp_path / "config").write_text(NO_BOOSTING + "sample = 1\n")
    make_examples, met = labeler.make_examples, set()

    def watched(labeled, statistics, *rest):
        table = statistics.table
        met.update(table.rule_count[np.arange(len(table.rule_kind))].tolist())
        return make_examples(labeled, statistics, *rest)

    monkeypatch.setattr(labeler, "make_examples", watched)
    run("extract", *flags, "--out", tmp_path / "x")
    run("train", tmp_path / "x", "--config", tmp_path / "config", "--out", tmp_path / "m")
    assert met == {2000}
