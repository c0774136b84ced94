"""What works on tree labeling works on a model of any grammar."""

import json
import math
import shutil

import numpy as np
import pytest
from helpers import contents, records, run, text_flags

import treemt
from treemt.components.rules.grammars.stored import ORIENTATIONS
from treemt.data.formats.trees import tree_from_string
from treemt.decoding.span_search import warn_without_chart
from treemt.translation.shared import open_shared

KINDS = ("phrase", "hiero", "samt", "string-to-tree")


def flags_of(kind, sample):
    links = "--align", sample / "train.align"
    if kind == "string-to-tree":
        parses = "--target-trees", sample / "train.en.tree"
        return ["--source", sample / "train.de", *parses, *links, "--reverse-links"]
    return ["--trees", sample / "train.en.tree", "--target", sample / "train.de", *links]


@pytest.fixture(scope="module")
def models(sample, tmp_path_factory):
    out = tmp_path_factory.mktemp("grammars")
    for kind in KINDS:
        run("extract", "--grammar", kind, *flags_of(kind, sample), "--protect", "--out", out / "x")
        run("train", out / "x", "--out", out / kind)
    return out


@pytest.fixture(params=KINDS)
def case(request, models, sample):
    """A model, and the two sides of the test set."""
    sides = sample / "test.en", sample / "test.de"
    return models / request.param, *(sides[::-1] if request.param == KINDS[-1] else sides)


def test_it_translates_the_sample(case):
    model, source, reference = case
    output = run("decode", model, source).stdout
    scores = run("score", "-", "--reference", reference, "--json", stdin=output).stdout
    assert json.loads(scores)[0]["score"] > 50  # the sample's language is tiny


def test_a_score_is_the_weighted_sum_of_its_features(case):
    model, source, _ = case
    weights = open_shared(model).config.weights
    found = records(run("decode", model, source, "--nbest", 3, "--format", "jsonl"))
    assert any(record["rank"] == 2 for record in found)
    for record in found:
        total = sum(weights[name] * value for name, value in record["features"].items())
        assert record["score"] == pytest.approx(total, abs=1e-3)


def test_its_own_output_can_be_forced_and_nonsense_cannot(case, tmp_path):
    model, source, _ = case
    free = records(run("decode", model, source, "--format", "jsonl"))
    lines = ["zork"] + [record["translation"] for record in free[1:]]
    (tmp_path / "wanted").write_text("\n".join(lines) + "\n", "utf-8")
    forced = records(run("force", model, source, "--reference", tmp_path / "wanted"))
    assert forced[0]["score"] is None
    assert [record["translation"] for record in forced[1:]] == lines[1:]
    assert all(a["score"] > b["score"] - 1e-3 for a, b in zip(forced[1:], free[1:], strict=True))


def test_terms_numbers_and_tags_come_through(case):
    model, source, _ = case
    words = source.read_text("utf-8").split("\n")[0].split()
    line = " ".join([words[0], f"<b>{words[1]}</b>", "4711", *words[2:]])
    text = treemt.load(model).translate_text(line, glossary={words[1]: "Zork"}).text
    assert "<b>Zork</b>" in text and text.count("4711") == 1


def test_explain_shows_rules_with_their_training_pairs(case, tmp_path):
    model, source, _ = case
    line = source.read_text("utf-8").split("\n")[0]
    printed = run("explain", model, stdin=line).stdout
    assert treemt.load(model).translate_text(line).text in printed
    run("explain", model, "--html", tmp_path / "page", stdin=line)
    assert "<mark>" in (tmp_path / "page").read_text("utf-8")


@pytest.mark.slow
def test_tuning_does_not_lose_nor_depend_on_jobs(case, tmp_path):
    model, source, reference = case
    for jobs in 1, 2:
        copy = shutil.copytree(model, tmp_path / str(jobs))
        flags = "--source", source, "--reference", reference, "--iterations", 2
        run("tune", copy, *flags, "--jobs", jobs)
    assert contents(tmp_path / "1") == contents(tmp_path / "2")
    texts = (run("decode", folder, source).stdout for folder in (model, copy))
    scores = (run("score", "-", "--reference", reference, "--json", stdin=x) for x in texts)
    before, after = (json.loads(result.stdout)[0]["score"] for result in scores)
    assert after >= before


def test_string_to_tree_gives_a_training_sentence_its_tree(models, sample):
    source, gold = (
        (sample / name).read_text("utf-8").split("\n")[:20]
        for name in ("train.de", "train.en.tree")
    )
    printed = run("decode", models / KINDS[-1], "--format", "tree", stdin="\n".join(source)).stdout
    trees = [tree_from_string(line) for line in printed.splitlines()]
    labels = {label for line in gold for label in tree_from_string(line).labels}
    texts = run("decode", models / KINDS[-1], stdin="\n".join(source)).stdout.splitlines()
    assert [" ".join(tree.words) for tree in trees] == texts
    assert {"NP", "VP"} <= {label for tree in trees for label in tree.labels} & labels


@pytest.mark.parametrize("kind", ["phrase", "hiero"])
def test_an_exported_table_is_read_back(kind, sample, tmp_path):
    run("grammar", "--kind", kind, *text_flags(sample), "--tight", "--out", tmp_path / "table")
    ini = "[feature]\nPhraseDictionaryMemory path=table\nPhrasePenalty\nDistortion\n[weight]\n"
    ini += "PhraseDictionaryMemory0= 1 1 1 1\nPhrasePenalty0= -99\nDistortion0= 1\n"
    (tmp_path / "moses.ini").write_text(ini)
    rows = [line.split(" ||| ") for line in (tmp_path / "table").read_text("utf-8").splitlines()]
    rows = [row for row in rows if row[0].removesuffix(" [X]") == "the dog"]
    best = max(rows, key=lambda row: math.prod(map(float, row[2].split())))
    output = run("decode", tmp_path / "moses.ini", stdin="the dog\n").stdout
    assert output == best[1].removesuffix(" [X]") + "\n"


def test_the_scores_of_phrases_by_hand(tmp_path):
    """`a` is once before `b`, once swapped with it, and once something else."""
    files = {
        "source": "a b\na b\na\n",
        "target": "x y\ny x\nz\n",
        "align": "0-0 1-1\n0-1 1-0\n0-0\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    flags = [x for name in files for x in (f"--{name}", tmp_path / name)]
    run("extract", "--grammar", "phrase", *flags, "--out", tmp_path / "x")
    run("train", tmp_path / "x", "--out", tmp_path / "model")
    system = open_shared(tmp_path / "model").system()
    grammar, x = system.rules, system.target_words.strings.index("x")
    (rule,) = (i for i in range(len(grammar.sides)) if grammar.sides[i].tolist() == [x])
    found = dict(zip(grammar.names.strings, np.exp(grammar.features[:, rule]), strict=True))
    assert [found["frequency"], found["reverse_frequency"]] == pytest.approx([2 / 3, 1])
    counts = np.array([1, 1, 0, 1, 0, 1])
    assert [*map(found.get, ORIENTATIONS)] == pytest.approx((counts + 0.5) / 3.5)


@pytest.mark.parametrize(
    ("kind", "remedy"),
    [("samt", "--trees or --target-trees"), ("string-to-tree", "--target-trees")],
)
def test_a_grammar_asks_for_the_trees_that_it_needs(kind, remedy, sample, tmp_path):
    flags = "--grammar", kind, *text_flags(sample), "--out", tmp_path / "x"
    assert remedy in run("extract", *flags, status=1).stderr


@pytest.mark.parametrize("pruning", ["augmented", "exact"])
def test_the_other_cube_prunings_act_on_a_chart_and_are_reported_elsewhere(case, pruning, tmp_path):
    model, source, _ = case
    line = source.read_text("utf-8").split("\n")[0]
    (config := tmp_path / "config.toml").write_text(f'[decode]\ncube_pruning = "{pruning}"\n')
    warn_without_chart.cache_clear()
    results = [
        run("decode", model, "--format", "jsonl", *flags, stdin=line)
        for flags in ([], ["--config", config])
    ]
    (standard,), (other,) = map(records, results)
    has_chart = model.name != "phrase"
    assert standard["score"] == pytest.approx(other["score"])
    assert (standard["steps"] != other["steps"]) == has_chart
    assert ["is ignored" in result.stderr for result in results] == [False, not has_chart]


def test_tree_labeling_reports_that_it_ignores_them_too(sample, sample_model, tmp_path):
    (config := tmp_path / "config.toml").write_text('[decode]\ncube_pruning = "exact"\n')
    warn_without_chart.cache_clear()
    tree = (sample / "test.en.tree").read_text("utf-8").split("\n")[0]
    printed = run("decode", sample_model, "--config", config, stdin=tree).stderr
    assert printed.count('cube_pruning = "exact" is ignored') == 1
