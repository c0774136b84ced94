"""Confidence: its arithmetic, its fitting, and its way to the user."""

import json
import shutil
import tarfile

import numpy as np
import pytest
from helpers import ROOT, records, run

from treemt.core.storage.arrays import Ragged
from treemt.model.confidence import Confidence
from treemt.training.tuning.confidence import fitted
from treemt.translation.confidence import MEAN, Evidence

LINES = "The teacher repairs the lamp today.\nThe zork frobs a gleep.\n\n"


def evidence(letters, **columns):
    letters = Ragged.of(letters)
    plain = dict.fromkeys(["agreement", "copied", "guessed", "taught"], 0 * letters.values)
    return Evidence(letters, plain | {name: np.array(x, float) for name, x in columns.items()}, {})


def test_without_a_fit_a_word_has_a_share_of_its_agreement():
    found = evidence([[1, 3], [2]], agreement=[1, 0.5, 0.1], guessed=[0, 1, 0], taught=[0, 0, 1])
    sentences, words = found.confidences(None)
    assert words.values.tolist() == [0.7, 0.175, 0.9]
    assert sentences == [round((0.7 + 3 * 0.175) / 4, 3), 0.9]


def test_a_fit_is_a_logistic_model_of_words_and_a_linear_one_of_sentences():
    model = Confidence({"bias": np.log(3), "x": -np.log(9), "gone": 5}, {"bias": 0.5, MEAN: 1})
    sentences, words = evidence([[2, 2], [1], [1]], x=[0, 1, 0, 1]).confidences(model)
    assert words.values.tolist() == [0.75, 0.25, 0.75, 0.25] and sentences == [0.99, 0.99, 0.75]


def test_fitting_finds_the_rates_at_which_words_are_right():
    random = np.random.default_rng(0)
    signal = random.random(8000) < np.repeat(random.random(800), 10)
    is_right = random.random(8000) < np.where(signal, 0.9, 0.2)
    found = evidence([[4] * 10] * 800, signal=signal, noise=random.normal(size=8000))
    scores = is_right.reshape(800, 10).mean(axis=1)
    sentences, words = found.confidences(fitted(found, is_right, scores))
    assert words.values == pytest.approx(np.where(signal, 0.9, 0.2), abs=0.04)
    assert sentences == pytest.approx(0.2 + 0.7 * signal.reshape(800, 10).mean(axis=1), abs=0.04)


def test_each_line_and_word_has_one_and_other_lines_do_not_change_it(text_model):
    sure, unsure, empty = found = records(run("translate", text_model, "--json", stdin=LINES))
    assert 0 <= unsure["confidence"] < sure["confidence"] < empty["confidence"] == 1
    assert "".join(sure["text"][slice(*x["target"])] for x in sure["words"]) == sure[
        "text"
    ].replace(" ", "")
    alone = [run("translate", text_model, "--json", stdin=x) for x in LINES.splitlines(True)]
    assert [records(one)[0] for one in alone] == found


def test_a_released_model_is_fitted_without_a_change_of_its_translations(sample, tmp_path):
    with tarfile.open(sorted((ROOT / "tests/released").iterdir())[1]) as archive:
        members = [x for x in archive if x.name.removeprefix("./").startswith("model/")]
        archive.extractall(tmp_path, members, filter="data")
    model, trees = tmp_path / "model", sample / "dev.en.tree"
    before = records(run("decode", model, trees, "--format", "jsonl"))
    assert "not fitted" in run("info", model).stdout
    run("tune", model, "--only-confidence", "--trees", trees, "--reference", sample / "dev.de")
    after = records(run("decode", model, trees, "--format", "jsonl"))
    assert json.loads(run("info", model, "--json").stdout)["confidence"]
    assert [x["translation"] for x in after] == [x["translation"] for x in before]
    wanted = (sample / "dev.de").read_text("utf-8").splitlines()
    is_right = np.array([x["translation"] == line for x, line in zip(after, wanted, strict=True)])
    confidences = np.array([x["confidence"] for x in after])
    assert confidences[is_right].mean() > confidences[~is_right].mean()


def test_too_few_sentences_and_a_later_version_are_refused(sample, sample_model, tmp_path):
    model = shutil.copytree(sample_model, tmp_path / "m")
    for name in "dev.en.tree", "dev.de":
        (tmp_path / name).write_text(
            "".join((sample / name).read_text("utf-8").splitlines(True)[:5]), "utf-8"
        )
    files = "--trees", tmp_path / "dev.en.tree", "--reference", tmp_path / "dev.de"
    assert "at least 20" in run("tune", model, "--only-confidence", *files, status=1).stderr
    with pytest.raises(ValueError, match="version 2"):
        Confidence.stored({"version": 2, "words": {}, "sentences": {}})
