"""The exported forest, the trace, and a model's list of rules."""

import json
import math
from collections import Counter, defaultdict
from functools import cache

import pytest
from helpers import annotation_flags, records, run, text_flags, train_on

import treemt

# The features that look beyond one rule
LOCAL = "[decode]\nrescore = 0\ninflect = 0\n[weights]\nlm = 0\nclass_lm = 0\nlost = 0\n"


def best_path(forest, weights):
    """Viterbi, from the features alone."""
    incoming = defaultdict(list)
    for edge in forest["edges"]:
        incoming[edge["head"]].append(edge)

    def through(edge):
        below = [*map(best, edge["tails"])]
        score = sum(weights[name] * x for name, x in edge["features"].items())
        assert score == pytest.approx(edge["score"], abs=1e-4)
        side = ([x] if isinstance(x, str) else below[-1 - x][1] for x in edge["trg"][0]["words"])
        return score + sum(x for x, _ in below), [word for words in side for word in words]

    @cache
    def best(node):
        return max(map(through, incoming[node]))

    return best(0)


@pytest.mark.parametrize("grammar", ["tree-labeling", "hiero"])
def test_the_best_path_of_a_forest_has_the_decoders_score(sample, sample_model, tmp_path, grammar):
    model, trees = sample_model, [sample / "test.en.tree", *annotation_flags(sample, "test")]
    if grammar == "hiero":
        run("extract", "--grammar", grammar, *text_flags(sample), "--out", tmp_path / "x")
        run("train", tmp_path / "x", "--out", model := tmp_path / "model")
    (tmp_path / "local").write_text(LOCAL)
    decode = "decode", model, *trees, "--config", tmp_path / "local", "--format"
    weights = json.loads(run("info", model, "--json").stdout)["settings"]["weights"]
    pairs = [*zip(records(run(*decode, "forest")), records(run(*decode, "jsonl")), strict=True)]
    assert len(pairs) == 20
    for forest, decoded in pairs:
        score, words = best_path(forest, weights)
        assert score == pytest.approx(decoded["score"], abs=1e-3)
        assert sorted(words) == sorted(decoded["translation"].split())  # orders may tie
        assert forest["nodes"][0]["span"] == [0, len(forest["words"])]
        assert [x["id"] for x in forest["nodes"]] == sorted({x["head"] for x in forest["edges"]})


def test_a_trace_has_every_improvement_that_a_budget_would_show(sample, sample_model):
    settings = {"decode": {"rescore": 0, "inflect": 0, "beam": 30}, "weights": {"lost": 0, "lm": 3}}
    model, rises = treemt.load(sample_model, config=settings), 0
    for tree in (sample / "test.en.tree").read_text().replace("the", "a").splitlines()[:6]:
        trace = model.translate(tree, trace=True, steps=24).trace
        for steps in range(25):
            found, state = (
                model.translate(tree, steps=steps),
                [x for x in trace if x.steps <= steps][-1],
            )
            assert (
                state.score == pytest.approx(found.score) and state.bound >= trace[-1].score - 1e-6
            )
        assert [x.bound for x in trace] == sorted((x.bound for x in trace), reverse=True)
        rises += trace[-1].score > trace[0].score
    assert rises


def test_the_trace_is_printed_and_plotted(sample, sample_model, tmp_path):
    tree = (sample / "test.en.tree").read_text().splitlines()[0]
    (record,) = records(run("decode", sample_model, "--trace", "--format", "jsonl", stdin=tree))
    first, *_, last = record["trace"]
    assert first["steps"] == 0 and first["bound"] > last["bound"] == last["score"]
    run("explain", sample_model, "--html", tmp_path / "page", stdin=tree)
    assert (
        f"the bound from {first['bound']:.2f} to {last['bound']:.2f}"
        in (tmp_path / "page").read_text()
    )


def test_a_models_rules_have_the_counts_of_its_corpus_and_can_be_given_back(tmp_path):
    tree = "(VP (V eats) (NP (N fish)))"
    rows = [(tree, "fisch isst", "0-1 1-0")] * 3 + [(tree, "fisch frisst", "0-1 1-0")] * 2
    model = treemt.load(path := train_on(tmp_path, rows))
    found = [rule for rule in model.rules(word="eats", label="VP") if rule.labels == ("N",)]
    assert [(x.source, x.target, x.count) for x in found] == [
        (("eats", 1), (1, "isst"), 3),
        (("eats", 1), (1, "frisst"), 2),
    ]
    assert found[1].features["frequency"] == pytest.approx(math.log(2 / 5))
    assert run("rules", path, "--reordering").stdout.startswith("VP ( x0:V x1:N ) ||| x1 x0 ||| ")
    line, example = run(
        "rules", path, "--label", "V", "--word", "frisst", "--examples", 1
    ).stdout.splitlines()
    assert line.startswith('V ( "eats" ) ||| "frisst" ||| frequency=-0.9163 ')
    assert example == "    [eats] fish ||| fisch [frisst]"
    assert model.translate(tree, rules=[f"{found[1]} bonus=9"]).text == "fisch frisst"


def test_the_rules_of_words_are_those_of_the_extraction(sample_model, sample_extraction):
    def counts(folder):
        lines = run("rules", folder, "--label", "NN", "--min-count", 3).stdout.splitlines()
        return Counter({tuple(x[:2]): x[-1] for x in (line.split(" ||| ") for line in lines)})

    # The model also guesses rules for words that had none.
    assert (
        counts(sample_model).items() >= counts(sample_extraction).items()
        and len(counts(sample_extraction)) > 10
    )
