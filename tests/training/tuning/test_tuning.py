import json
import re
import shutil
import tomllib
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
import sacrebleu
from helpers import annotation_flags, run
from hypothesis import given
from hypothesis import strategies as st

from treemt.config import DecodeSettings
from treemt.core.storage.arrays import Ragged, offsets_of
from treemt.core.storage.folder import write_arrays, write_manifest
from treemt.core.storage.vocabulary import keys_of
from treemt.data.syntax.tree import flat_tree
from treemt.training.tuning import forests, trials
from treemt.training.tuning.bleu import References, bleu
from treemt.training.tuning.checkpoint import Checkpoint
from treemt.training.tuning.letters import Letters
from treemt.training.tuning.objective import OBJECTIVES, Objective, objective_for
from treemt.training.tuning.risk import Ascent, Lists
from treemt.training.tuning.tune import _fitted_rescoring, _with_fitting_length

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
    planted, ascent = random.normal(size=8), Ascent(np.ones(8), np.ones(8))
    for _ in range(200):
        features, statistics = random.normal(size=(2000, 8)), np.full((2000, 12), 100.0)
        statistics[:, :4] = 50 + (features @ planted)[:, None]
        ascent.step(Lists(np.arange(0, 2001, 50), features, statistics), 0.03)
    found = ascent.weights
    assert found @ planted / np.linalg.norm(found) / np.linalg.norm(planted) > 0.98


@pytest.mark.parametrize("telling", ["quick", "slow"])
def test_a_slow_rescoring_feature_is_kept_only_if_it_helps(telling):
    random, names = np.random.default_rng(0), ["quick", "slow"]
    is_right = np.arange(400) % 2 == np.repeat(random.integers(2, size=200), 2)
    features, statistics = random.normal(0, 0.1, (400, 3)), np.full((400, 12), 100.0)
    features[:, 1 + names.index(telling)] = 10 * is_right
    statistics[:, :4] = 50 + 10 * is_right[:, None]
    lists = [Lists(np.arange(0, 401, 2), features, statistics)]
    weights, totals = _fitted_rescoring(lists, names, np.ones(3), ["slow"], 1, Objective())
    assert (weights[2] != 0) == (telling == "slow") and totals[0] == 200 * 60


def test_lists_without_a_choice_move_nothing():
    ascent = Ascent(np.array([1.0, -2.0]), np.ones(2))
    ascent.step(Lists(np.arange(4), np.ones((3, 2)), np.ones((3, 12))), 0.1)
    assert ascent.weights.tolist() == [1, -2]


@pytest.fixture
def tune(sample, sample_model, tmp_path):
    """Tunes a copy of the sample model, from weights that make its output far too long."""
    (tmp_path / "bad.toml").write_text("[weights]\nwords = 8\ntemplate = 0.2\n")
    flags = ["--trees", sample / "dev.en.tree", *annotation_flags(sample, "dev")]
    flags += ["--reference", sample / "dev.de", "--config", tmp_path / "bad.toml"]

    def call(name, *more, status=0):
        if not (tmp_path / name).exists():
            shutil.copytree(sample_model, tmp_path / name)
        return run("tune", tmp_path / name, *flags, "--iterations", 3, *more, status=status)

    return call


def test_decode_then_gives_the_score_that_tuning_reports(tune, sample, tmp_path):
    log = re.findall(r"BLEU (\S+), length ratio (\S+)", tune("m").stderr)
    scores, ratios = np.array(log, float).T
    assert len(scores) == 5 and scores[-1] > scores[0] + 5
    assert ratios[0] > 1.1 > ratios[-1] > 0.9
    flags = annotation_flags(sample, "dev")
    output = run("decode", tmp_path / "m", sample / "dev.en.tree", *flags).stdout
    result = run("score", "-", "--reference", sample / "dev.de", "--json", stdin=output)
    assert json.loads(result.stdout)[0]["score"] == pytest.approx(scores[-1], abs=0.01)


@pytest.mark.slow
def test_forests_that_do_not_fit_in_memory_give_the_same_weights(tune, tmp_path, monkeypatch):
    tune("kept")
    monkeypatch.setattr(forests, "SHARE", 0)
    monkeypatch.setattr(forests, "AT_ONCE", 1)
    tune("rebuilt")
    assert (
        len({(tmp_path / name / "weights.toml").read_text() for name in ("kept", "rebuilt")}) == 1
    )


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


def test_a_checkpoint_of_the_first_release_resumes(tune, tmp_path, monkeypatch):
    def save_and_stop(self, progress):
        self.path.mkdir()
        pool = {f"pool.{name}": np.zeros(3) for name in ("sentence", "features", "text_key")}
        entry = write_arrays(self.path / "progress.arrays", vars(progress) | pool)
        write_manifest(self.path, "tuning checkpoint", 1, {"run": self.run}, [entry])
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "save", save_and_stop)
        tune("cut", status=130)
    assert "resuming after iteration 1" in tune("cut").stderr


def test_the_cores_do_not_change_the_weights(tune, tmp_path):
    tune("one", "--jobs", 1)
    tune("two", "--jobs", 2)
    one, two = ((tmp_path / name / "weights.toml").read_text() for name in ("one", "two"))
    assert one == two


def test_a_reference_of_another_length_is_refused(tune, sample):
    assert "differ in length" in tune("m", "--reference", sample / "test.de", status=1).stderr


@pytest.mark.parametrize(("mine", "expected"), [("", 1000), ("[decode]\npop_limit = 200\n", None)])
def test_a_wider_search_that_pays_is_kept_unless_the_user_chose(
    tune, tmp_path, monkeypatch, mine, expected
):
    monkeypatch.setattr(trials, "WORTHWHILE", -1)
    with (tmp_path / "bad.toml").open("a") as file:
        file.write(mine)
    tune("m", "--iterations", 0)
    tuned = tomllib.loads((tmp_path / "m" / "weights.toml").read_text())
    assert tuned.get("decode", {}).get("pop_limit") == expected


@pytest.mark.parametrize(
    ("gains", "expected"),
    [((0.005, 0.02, 0), 40), ((0.012, 0.006, 0), 100), ((0.012, 0.01, 0.004), 300)],
)
def test_the_search_widens_while_each_step_gains_enough(gains, expected):
    """The gains are for each word, on going to the pop limits 100, 300 and 1,000."""
    scores = dict(zip((40, 100, 300, 1000), 10 * np.cumsum([0, *gains]), strict=True))
    fake = SimpleNamespace(
        settings=DecodeSettings(),
        batches=[[flat_tree(["word"] * 10)]],
        _probed=lambda: range(1),
        _probe=lambda _, settings, __: [SimpleNamespace(scores=[scores[settings.pop_limit]])],
    )
    trials.Trials.widen(fake, 1000)
    assert fake.settings.pop_limit == expected


@pytest.mark.parametrize(("loss", "ratio"), [(0, 0.99), (5, 0.9)])
def test_the_length_is_fitted_only_where_that_is_cheap(loss, ratio):
    """The length grows by a tenth for each 0.25 of `words`, and precision falls by `loss`."""

    def statistics(weights):
        length = 900 + 400 * weights[1]
        return np.array([length * 0.5 / (1 + loss * weights[1])] * 4 + [length] * 4 + [1000])

    weights, found = _with_fitting_length(
        statistics, np.array([1.0, 0.0]), ["lm", "words"], Objective()
    )
    assert found[4] / 1000 == pytest.approx(ratio, abs=0.008) and weights[0] == 1


def test_a_guarded_weight_keeps_its_sign_whatever_the_lists_say():
    random, ascent = np.random.default_rng(0), Ascent(np.ones(3), np.ones(3), np.arange(3) == 0)
    for _ in range(100):
        features, statistics = random.normal(size=(500, 3)), np.full((500, 12), 100.0)
        statistics[:, :4] = 50 + (features @ [-1, -1, 1])[:, None]
        ascent.step(Lists(np.arange(0, 501, 50), features, statistics), 0.1)
    assert np.sign(ascent.weights).tolist() == [1, -1, 1]


spelled = st.lists(st.text("abü", min_size=1, max_size=4), max_size=5)


@given(st.lists(st.tuples(spelled, spelled, spelled), min_size=1, max_size=4))
def test_letters_match_as_counters_of_their_runs_do(rows):
    def runs(words):
        return Counter(f" {word} "[i : i + 3] for word in words for i in range(len(word)))

    words = sorted({word for row in rows for word in row[0]})
    text = Ragged.of([[words.index(word) for word in row[0]] for row in rows])
    found = Letters([row[1:] for row in rows]).statistics(words, text, np.arange(len(rows)))
    for (ours, a, b), statistics in zip((map(runs, row) for row in rows), found, strict=True):
        assert [*statistics] == [(ours & (a | b)).total(), ours.total(), (a + b).total() / 2]


def statistics_of(matches, length, letters_ratio=1.0):
    """Of a text whose reference has 1,000 words and 5,000 letters."""
    return np.array([*[matches] * 4, *[length] * 4, 1000, 2000, 5000 * letters_ratio, 5000], float)


def test_the_metric_is_chrf_only_where_bleu_is_very_low():
    metrics = [objective_for("auto", statistics_of(n, 1000)).metric for n in (30, 300)]
    assert metrics == ["chrf", "bleu"]
    assert objective_for("bleu", statistics_of(30, 1000)).metric == "bleu"


@pytest.mark.parametrize(("metric", "ratio"), [("bleu", 1.2), ("chrf", 0.8), ("chrf", 1.2)])
def test_the_slope_is_that_of_the_quality(metric, ratio):
    objective, totals = OBJECTIVES[metric], statistics_of(100, 1000 * ratio, ratio)
    for column in 0, 5, 9, 10:
        step = np.eye(len(totals))[column] * 1e-3
        rise = np.log(objective.quality(totals + step) / objective.quality(totals))
        assert objective.slope(totals)[column] == pytest.approx(rise / 1e-3, rel=1e-2)


def test_chrf_gains_nothing_by_padding():
    exact, padded = statistics_of(30, 1000), statistics_of(30, 1100, 1.1)
    padded[9] *= 1.07  # as many further letters are right as a good guess gets
    assert OBJECTIVES["chrf"].score(padded) > OBJECTIVES["chrf"].score(exact)
    assert OBJECTIVES["chrf"].quality(padded) < OBJECTIVES["chrf"].quality(exact)
