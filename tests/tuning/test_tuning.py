import json
import shutil

import numpy as np
import pytest
import sacrebleu
from helpers import annotation_flags, run
from hypothesis import given
from hypothesis import strategies as st

from treemt.storage.arrays import Ragged, offsets_of
from treemt.storage.vocabulary import keys_of
from treemt.tuning.bleu import References, bleu
from treemt.tuning.checkpoint import Checkpoint
from treemt.tuning.length import steadied
from treemt.tuning.pool import Pool
from treemt.tuning.risk import optimise

sentence = st.lists(st.sampled_from("abc"), min_size=1, max_size=8)


@given(st.lists(st.tuples(sentence, sentence, sentence), min_size=1, max_size=5))
def test_bleu_equals_sacrebleus_with_two_references(rows):
    outputs, *references = ([" ".join(words) for words in side] for side in zip(*rows, strict=True))
    text = Ragged(offsets_of([len(r[0]) for r in rows]), keys_of(w for r in rows for w in r[0]))
    statistics = References([row[1:] for row in rows]).statistics(text, np.arange(len(rows)))
    expected = sacrebleu.corpus_bleu(outputs, references, tokenize="none").score
    assert bleu(statistics.sum(axis=0)) == pytest.approx(expected)


def test_tuning_recovers_planted_weights():
    """The synthetic experiment of Hopkins and May (2011): quality is linear in the features."""
    random = np.random.default_rng(0)
    features, planted = random.normal(size=(50_000, 8)), random.normal(size=8)
    statistics = np.full((50_000, 9), 100.0)
    statistics[:, :4] = 50 + (features @ planted)[:, None]
    pool = Pool(np.arange(50_000) // 100, features, statistics, np.arange(50_000))
    found = np.ones(8)
    for _ in range(5):
        found = optimise(pool, found, np.ones(8))
    assert found @ planted / np.linalg.norm(found) / np.linalg.norm(planted) > 0.98


@given(st.floats(-2, 2), st.floats(0.1, 0.8))
def test_the_weight_of_words_moves_until_the_length_is_right(best, steepness):
    def ratio(weights):
        return 1 + 0.5 * np.tanh(steepness * (weights[1] - best))

    found = steadied(np.array([7.0, 0.0]), 1, ratio)
    assert found[0] == 7 and ratio(found) == pytest.approx(1, abs=0.05)


@pytest.fixture
def tune(sample, sample_model, tmp_path):
    """Tunes a copy of the sample model, from weights that make its output far too long."""
    (tmp_path / "bad.toml").write_text("[weights]\nwords = 6\ntemplate = 0.2\n")
    flags = ["--trees", sample / "dev.en.tree", *annotation_flags(sample, "dev")]
    flags += ["--reference", sample / "dev.de", "--config", tmp_path / "bad.toml"]

    def call(name, *more, status=0):
        if not (tmp_path / name).exists():
            shutil.copytree(sample_model, tmp_path / name)
        return run("tune", tmp_path / name, *flags, "--iterations", 3, *more, status=status)

    return call


def test_decode_then_uses_the_best_iteration(tune, sample, tmp_path):
    scores = [float(line.split()[3][:-1]) for line in tune("m").stderr.splitlines()]
    assert len(scores) == 4 and max(scores) > scores[0] + 5
    flags = annotation_flags(sample, "dev")
    output = run("decode", tmp_path / "m", sample / "dev.en.tree", *flags).stdout
    result = run("score", "-", "--reference", sample / "dev.de", "--json", stdin=output)
    assert json.loads(result.stdout)[0]["score"] == pytest.approx(max(scores), abs=0.01)


def test_an_interrupted_run_resumes_to_the_same_weights(tune, tmp_path, monkeypatch):
    tune("whole")
    save = Checkpoint.save

    def save_and_stop(self, progress):
        save(self, progress)
        if len(progress.scores) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(Checkpoint, "save", save_and_stop)
    tune("cut", status=130)
    assert not (tmp_path / "cut" / "weights.toml").exists()
    assert "resuming after iteration 1" in tune("cut").stderr
    whole, cut = ((tmp_path / name / "weights.toml").read_text() for name in ("whole", "cut"))
    assert whole == cut and not (tmp_path / "cut" / "tuning").exists()


def test_a_reference_of_another_length_is_refused(tune, sample):
    assert "differ in length" in tune("m", "--reference", sample / "test.de", status=1).stderr
