"""A feature function is one module, and one line in the registry."""

import tomllib
from collections import Counter

import pytest
from common_words import CommonWords
from helpers import ROOT, annotation_flags, records, run

from treemt.features.registry import FUNCTIONS
from treemt.model.config_file import load_config


@pytest.fixture
def registered():
    FUNCTIONS.append(CommonWords)
    yield
    FUNCTIONS.remove(CommonWords)


def test_it_is_trained_stored_tuned_and_explained(registered, sample, sample_extraction, tmp_path):
    model, config = tmp_path / "model", tmp_path / "config"
    config.write_text("[train]\nrounds = 0\n[tune]\niterations = 2\n")
    run("train", sample_extraction, "--config", config, "--out", model)
    assert (model / "common_words.arrays").is_file()

    dev = sample / "dev.en.tree", *annotation_flags(sample, "dev")
    counts = Counter((sample / "train.de").read_text(encoding="utf-8").split())
    for record in records(run("decode", model, *dev, "--nbest", 1, "--format", "jsonl")):
        wanted = sum(counts[word] for word in record["translation"].split()) / counts.total()
        assert record["features"]["commonness"] == pytest.approx(wanted, abs=1e-5)

    run("tune", model, "--trees", *dev, "--reference", sample / "dev.de")
    weights = tomllib.loads((model / "weights.toml").read_text())["weights"]
    assert weights["commonness"] not in (0, CommonWords.weights["commonness"])

    tree = "(S (NP (DT the) (NN zzz)) (VP (VBZ sleeps)))"
    result = run("explain", model, "--html", tmp_path / "why.html", stdin=tree)
    page = (tmp_path / "why.html").read_text(encoding="utf-8")
    assert "How common are its words?" in page and "commonness 0." in page
    assert "<stdin>:1: zzz is new." in result.stderr


def test_it_stays_out_of_older_models_and_of_the_papers_system(sample_model, registered):
    (record,) = records(
        run("decode", sample_model, "--nbest", 1, "--format", "jsonl", stdin="(S (NN dog))")
    )
    assert "template" in record["features"] and "commonness" not in record["features"]
    assert load_config(str(ROOT / "configs/paper.toml")).weights["commonness"] == 0
