import shutil
import tomllib

import numpy as np
import pytest
from helpers import annotation_flags, contents, records, run

from treemt.features import network_training
from treemt.features.networks import Networks
from treemt.features.registry import rescoring_features
from treemt.model.stored import open_model, read_system

SMALL = "[train]\nrounds = 0\nneural_least = 0\nneural_width = 16\nneural_passes = 1.5\n"
SMALL += "[decode]\nrescore = 20\n"


@pytest.fixture(scope="module")
def model(sample_extraction, tmp_path_factory):
    folder = tmp_path_factory.mktemp("rescoring")
    (folder / "small.toml").write_text(SMALL)
    run("train", sample_extraction, "--config", folder / "small.toml", "--out", folder / "m")
    return folder / "m"


@pytest.fixture
def decode(model, sample, tmp_path):
    def call(settings, *more):
        (tmp_path / "c.toml").write_text(settings)
        flags = *annotation_flags(sample, "dev"), "--config", tmp_path / "c.toml"
        found = run("decode", model, sample / "dev.en.tree", *flags, "--format", "jsonl", *more)
        return records(found)

    return call


def test_it_reorders_the_searchs_list_and_optimal_stays_the_searchs_claim(model, decode):
    weights = read_system(open_model(model)).config.weights | {"neural": 30}
    plain = decode("[decode]\nrescore = 0\n", "--nbest", 20)
    before = {(record["id"], record["translation"]): record for record in plain}
    after = decode("[weights]\nneural = 30\n", "--nbest", 20)
    assert len(after) == len(before)
    for record, following in zip(after, [*after[1:], after[0]], strict=True):
        old = before[record["id"], record["translation"]]
        added = sum(weights[name] * record["features"][name] for name in rescoring_features())
        assert record["score"] == pytest.approx(old["score"] + added)
        assert record["features"]["rescored_words"] == len(record["translation"].split())
        assert following["rank"] == 0 or following["score"] <= record["score"] <= record["bound"]
        if record["rank"] == 0:
            assert record["optimal"] == (old["score"] >= old["bound"])
    best = [record for record in after if record["rank"] == 0]
    assert {before[r["id"], r["translation"]]["rank"] > 0 for r in best} == {True, False}
    assert [r["translation"] for r in decode("[weights]\nneural = 30\n")] == [
        r["translation"] for r in best
    ]


def test_explain_shows_what_was_overruled_and_each_words_chance(model, sample, decode, tmp_path):
    plain, chosen = decode("[decode]\nrescore = 0\n"), decode("[weights]\nneural = 30\n")
    flags = model, sample / "dev.en.tree", *annotation_flags(sample, "dev")
    flags += "--config", tmp_path / "c.toml"
    lines = run("explain", *flags).stdout.splitlines()
    texts = ((a["translation"], b["translation"]) for a, b in zip(plain, chosen, strict=True))
    said = [line.partition(": ")[2] for line in lines if line.startswith("rescoring preferred")]
    assert said and said == [old for old, new in texts if old != new]
    run("explain", *flags, "--html", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "how likely is the source word" in page and "for these words, in this sentence" in page


@pytest.mark.slow
def test_an_interrupt_loses_one_round_and_the_cores_change_nothing(
    model, sample_extraction, tmp_path, monkeypatch
):
    train_round, taught = network_training.train_round, []

    def counted(*arguments):
        taught.append(1)
        if len(taught) == 5:
            raise KeyboardInterrupt
        train_round(*arguments)

    monkeypatch.setattr(network_training, "train_round", counted)
    flags = "--config", model.parent / "small.toml", "--jobs", 1, "--out", tmp_path / "m"
    run("train", sample_extraction, *flags, status=130)
    run("train", sample_extraction, *flags)
    assert len(taught) == 2 * 6 + 1  # two networks, 1.5 passes times MOST_PASSES
    assert contents(tmp_path / "m") == contents(model)


@pytest.mark.parametrize("helps", [True, False])
def test_tuning_keeps_rescoring_only_where_it_helps(model, sample, tmp_path, monkeypatch, helps):
    """The references are the search's first choices, or second ones that a mock network knows."""
    copy, trees = shutil.copytree(model, tmp_path / "m"), sample / "dev.en.tree"
    (config := tmp_path / "c.toml").write_text("[decode]\nrescore = 0\n")
    flags = annotation_flags(sample, "dev")
    found = run(
        "decode", copy, trees, *flags, "--config", config, "--format", "jsonl", "--nbest", 2
    )
    wanted = {r["id"]: r["translation"] for r in records(found) if helps or r["rank"] == 0}
    (tmp_path / "reference").write_text("".join(text + "\n" for text in wanted.values()))

    def rescore(self, results, decoder, batch):
        rows = range(len(results.scores))
        right = [" ".join(decoder.spell(results.words[i])) in wanted.values() for i in rows]
        return dict(zip(self.weights, np.outer([50 * helps, 0, 0], right), strict=True))

    monkeypatch.setattr(Networks, "rescore", rescore)
    run("tune", copy, "--trees", trees, *flags, "--reference", tmp_path / "reference")
    tuned = tomllib.loads((copy / "weights.toml").read_text())
    assert tuned.get("decode", {}).get("rescore") == (None if helps else 0)


@pytest.mark.slow
def test_neural_words_ends_the_training_early(sample, sample_extraction, tmp_path, monkeypatch):
    shares, words = [], len((sample / "train.de").read_text().split())
    monkeypatch.setattr(
        network_training, "train_round", lambda *arguments: shares.append(arguments[4].share)
    )
    (config := tmp_path / "c.toml").write_text(
        f"[train]\nneural_least = 0\nneural_words = {words // 2}"
    )
    run("train", sample_extraction, "--config", config, "--jobs", 1, "--out", tmp_path / "m")
    assert shares == pytest.approx([0.5, 0.5], abs=0.01)


def test_a_tiny_corpus_gets_no_networks(sample_model):
    assert not read_system(open_model(sample_model)).function(Networks)
