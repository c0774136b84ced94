import gc
import json
import weakref

import pytest
from helpers import MAIN, annotation_flags, records, run

from treemt.data.formats.trees import tree_from_string
from treemt.features.registry import default_weights, rescoring_features
from treemt.model.stored import open_model, read_system
from treemt.translation.search import Request, search


@pytest.fixture
def decode(sample, sample_model):
    def call(*flags):
        trees = sample / "dev.en.tree"
        return run("decode", sample_model, trees, *annotation_flags(sample, "dev"), *flags)

    return call


def test_unknown_words_are_copied_under_unseen_labels_and_very_wide_nodes(sample_model):
    words = [f"w{i}" for i in range(60)]
    tree = f"(ZZ {' '.join(f'(Q{i} {word})' for i, word in enumerate(words))})"
    result = run("decode", sample_model, stdin=tree)
    assert [word for word in sorted(result.stdout.split()) if word in words] == sorted(words)


def test_a_model_with_annotations_decodes_plain_trees_with_one_warning(sample, sample_model):
    result = run("decode", sample_model, sample / "test.en.tree")
    assert len(result.stdout.splitlines()) == 20 and all(result.stdout.splitlines())
    assert result.stderr.count("give --annotations") == 1


def test_it_answers_each_line_before_the_input_ends(sample, sample_model, start_python):
    trees = (sample / "test.en.tree").read_bytes().splitlines(keepends=True)[:3]
    expected = run("decode", sample_model, stdin=b"".join(trees)).stdout_bytes.splitlines(True)
    process = start_python(MAIN, "decode", sample_model, "--jobs", "2")
    for tree, translation in zip(trees, expected, strict=True):
        process.stdin.write(tree)
        process.stdin.flush()
        assert process.stdout.readline() == translation


@pytest.mark.slow
def test_a_result_depends_on_neither_neighbours_nor_jobs(sample, sample_model, start_python):
    trees = (sample / "dev.en.tree").read_bytes().splitlines(keepends=True)

    def results(lines):
        return [{**record, "id": 0} for record in lines]

    alone = [run("decode", sample_model, "--format", "jsonl", stdin=tree) for tree in trees]
    process = start_python(MAIN, "decode", sample_model, "--format", "jsonl", "--jobs", "2")
    together = map(json.loads, process.communicate(b"".join(trees * 4))[0].splitlines())
    assert results(together) == results([records(result)[0] for result in alone] * 4)


def test_scores_rise_with_the_budget_and_stay_under_every_bound(decode):
    runs = [records(decode("--format", "jsonl", "--steps", n)) for n in (0, 30, 300, 100_000)]
    for found in zip(*runs, strict=True):
        scores = [record["score"] for record in found]
        assert scores == sorted(scores) and scores[-1] <= min(r["bound"] for r in found) + 1e-6
        assert all(record["optimal"] == (record["score"] == record["bound"]) for record in found)
    assert not any(r["optimal"] for r in runs[0]) and any(r["optimal"] for r in runs[-1])


def test_nbest_lists_are_distinct_and_their_features_add_up(decode, sample_model):
    weights = read_system(open_model(sample_model)).config.weights
    found = records(decode("--nbest", 5, "--format", "jsonl"))
    assert len({(r["id"], r["translation"]) for r in found}) == len(found) > 100
    assert found == sorted(found, key=lambda r: (r["id"], -r["score"]))
    for record, line in zip(found, decode("--nbest", 5).stdout.splitlines(), strict=True):
        total = sum(weights[name] * value for name, value in record["features"].items())
        index, words, features, score = line.split(" ||| ")
        assert (int(index), words) == (record["id"], record["translation"])
        assert features.split()[::2] == [f"{name}=" for name in record["features"]]
        assert [record["score"], float(score)] == pytest.approx([total, total], abs=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[decode]\npop_limt = 3", ":2: unknown setting 'pop_limt'. Did you mean 'pop_limit'?"),
        ("[decode]\n\nsteps = -1", ":3: steps must lie between"),
        ("[weights]\nlm = 'high'", ":2: the weight lm must be a number"),
        ("[decod]", ":1: unknown section 'decod'. Did you mean 'decode'?"),
        ("version = 2", "Upgrade treemt"),
        ("[decode", "not valid TOML"),
    ],
)
def test_a_bad_config_names_its_line(sample_model, tmp_path, text, message):
    (tmp_path / "c.toml").write_text(text)
    assert message in run("decode", sample_model, "--config", tmp_path / "c.toml", status=1).stderr


def test_a_list_for_moses_has_the_same_dense_features_on_every_line(sample_model):
    trees = "(())\n(S (DT the) (NN lamp))\n"
    plain, moses = (
        [line.split(" ||| ") for line in run(*command, stdin=trees).stdout.splitlines()]
        for command in [
            ("decode", sample_model, "--nbest", 3, "--format", f) for f in ("text", "moses")
        ]
    )
    (names,) = {tuple(line[2].split()[::2]) for line in moses}
    assert "rule-node=" in names and "_" not in "".join(names) and "rule_node=" in plain[1][2]
    for ours, theirs in zip(plain[1:], moses[1:], strict=True):
        absent = [name for name in default_weights() if f"{name}=" not in ours[2].split()]
        assert set(rescoring_features()) <= set(absent)  # this model has no networks
        padding = [x for name in absent for x in (f"{name}=", "0")]
        fields = " ".join(ours + padding).replace("_", "-").split()
        assert sorted(fields) == sorted(" ".join(theirs).split())


def test_a_forest_is_freed_without_the_cycle_collector(sample, sample_model):
    system = read_system(open_model(sample_model))
    trees = [*map(tree_from_string, (sample / "test.en.tree").read_text("utf-8").splitlines())]
    gc.disable()
    try:
        forests = [weakref.ref(x.decoder.forest) for _, x in search(system, trees, Request(), 5)]
        assert len(forests) == len(trees)
        assert not any(forest() for forest in forests)
    finally:
        gc.enable()
