import json
import re

import lightgbm
import pytest
from helpers import (
    MAIN,
    ROOT,
    annotation_flags,
    contents,
    corpus_flags,
    records,
    run,
    train_on,
    write_corpus,
)

from treemt.components.labeling.questions import DECISIONS
from treemt.components.rules.extraction import ShardSize
from treemt.config import Config, TrainSettings
from treemt.model.stored import open_model, read_system
from treemt.training import budget

TEN = [
    (f"(S (NP (D the) (N {noun})) (V {verb}))", f"{verb.upper()} {noun.upper()}", "1-1 2-0")
    for noun in ("cat", "dog", "owl", "fox", "hen")
    for verb in ("runs", "sleeps")
]


@pytest.mark.slow
def test_the_same_seed_gives_the_same_model_with_any_number_of_jobs(
    sample_extraction, sample_model, tmp_path, start_python
):
    process = start_python(MAIN, "train", sample_extraction, "--jobs", "2", "--out", tmp_path / "m")
    report = process.communicate()[0].decode()
    assert contents(tmp_path / "m") == contents(sample_model)
    for decision in ("rule node", "template", "push right", "push left"):
        figures, features = (line for line in report.splitlines() if line.startswith(decision))
        loss, _, baseline, _ = figures.split()[-4:]
        assert float(loss) < float(baseline) and ";" in features


def test_lightgbm_opens_the_stored_classifiers(sample_model):
    for name, classifier in read_system(open_model(sample_model)).labeler.classifiers.items():
        booster = lightgbm.Booster(model_file=sample_model / f"{name}.lightgbm.txt")
        assert booster.num_feature() == len(classifier.features)


@pytest.mark.parametrize("count", [1, 2, 9])
def test_a_few_pairs_in_which_no_decision_varies(tmp_path, count):
    model = train_on(tmp_path, TEN[:count])
    assert run("decode", model, stdin=TEN[0][0]).stdout == "RUNS CAT\n"


def test_rules_carry_over_to_a_new_sentence(tmp_path):
    model = train_on(tmp_path, TEN[:9])
    assert run("decode", model, stdin=TEN[9][0]).stdout == "SLEEPS HEN\n"


def test_a_users_language_model_decides(tmp_path):
    rows = [(f"(S (A a) (B b{i}))", f"{word} z", "0-0 1-1") for i in range(5) for word in "xy"]
    for word in "xy":
        run("lm", "--out", tmp_path / "lm.arpa.xz", stdin=f"{word} z\n" * 50 + "x y z\n")
        model = train_on(tmp_path, rows, "--lm", tmp_path / "lm.arpa.xz")
        assert run("decode", model, stdin=rows[0][0]).stdout == f"{word} z\n"


def test_the_papers_system_scores_by_log_probability_and_proves_it(sample, tmp_path):
    config = ["--config", ROOT / "configs" / "paper.toml"]
    run("extract", *corpus_flags(sample), *config, "--out", tmp_path / "x")
    run("train", tmp_path / "x", *config, "--out", tmp_path / "m")
    files = json.loads((tmp_path / "m" / "manifest.json").read_text())["files"]
    assert "rules.arrays" in str(files) and not re.search(
        "lm|network|neural", str([x["name"] for x in files])
    )
    assert open_model(tmp_path / "m").meta["config"]["extract"]["binarize"] == "none"
    flags = [*annotation_flags(sample, "test"), "--format", "jsonl", "--nbest", 1]
    found = records(run("decode", tmp_path / "m", sample / "test.en.tree", *flags))
    assert len(found) == 20 and all(record["optimal"] for record in found)
    for record in found:
        features = record["features"]
        penalties = 5 * features.pop("backoff") + 20 * features.pop("unknown")
        assert set(features) == {*DECISIONS, "inner_node", "history"}
        assert record["score"] == pytest.approx(sum(features.values()) - penalties, abs=1e-4)


@pytest.mark.parametrize("memory", [0.6, 1.0, 4.0, 1000.0])
def test_the_plan_fits_the_memory_budget(memory):
    size = ShardSize(1000, 25_000, 12_000, 22_000, 160_000)
    plan = budget.plan([size] * 300, Config(train=TrainSettings(memory=memory)))
    shard = budget.PER_NODE * 25_000 + budget.PER_WORD * 12_000 + budget.PER_RULE * 160_000 * 1.6
    needed = budget.FIXED + budget.PER_QUESTION * plan.questions + len(plan.shards) * shard
    needed += (memory * 1e9 - budget.FIXED) / 10  # for the expectation's further pairs
    assert len({*plan.shards, *plan.more}) == len(plan.shards) + len(plan.more)
    assert memory < 4 or len(plan.shards) + len(plan.more) == 300
    assert needed <= memory * 1e9
    assert len(plan.shards) == 1_000_000 // 12_000 or needed + shard > memory * 1e9
    assert plan.workers == 1 or plan.workers * budget.PER_WORKER < memory * 1e9


@pytest.mark.parametrize(("fold_case", "count"), [("true", 7), ("false", 3)])
def test_a_rule_counts_its_source_words_in_every_letter_case(tmp_path, fold_case, count):
    words = ["Temple"] * 3 + ["temple"] * 4
    rows = [(f"(S (A old) (N {word}))", "alter Tempel", "0-0 1-1") for word in words]
    (config := tmp_path / "c.toml").write_text(f"[train]\nfold_case = {fold_case}\n")
    run("extract", *write_corpus(tmp_path, rows), "--minimal", "--force", "--out", tmp_path / "x")
    run("train", tmp_path / "x", "--config", config, "--out", tmp_path / "m")
    flags = "--format", "jsonl", "--derivation"
    (found,) = records(run("decode", tmp_path / "m", *flags, stdin="(S (A Xy) (N Temple))"))
    assert found["translation"] == "Xy Tempel"
    assert found["derivation"]["rules"][-1]["count"] == count
