"""A model of two corpora, which have their own words for a lamp and the teacher. One ends
its sentences with an exclamation mark."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from helpers import records, run

import treemt
from treemt.components.rules.mixture import DIRECTIONS, likeliest_weights, mixed
from treemt.data.formats.trees import tree_from_string
from treemt.model.domain_file import Domain, write_domains
from treemt.model.stored import open_model, read_system
from treemt.translation.forests import search_space

TREE = "(ROOT (S (NP (DT the) (NN teacher)) (VP (VBZ repairs) (NP (DT the) (NN lamp))) (. {})))"
FILES = {"en.tree": "trees", "de": "target", "align": "align"}


def slang(line):
    return line.replace("lampe", "funzel").replace("lehrer", "pauker").replace("(. .)", "(. !)")


def rows_of(sample, split, ends=FILES):
    sides = ((sample / f"{split}.{end}").read_text("utf-8").splitlines() for end in ends)
    return [*zip(*sides, strict=True)]


def write(folder, named_rows, roles):
    flags = []
    for role, column in zip(["domains", *roles], zip(*named_rows, strict=True), strict=True):
        (folder / role).write_text("".join(f"{x}\n" for x in column), "utf-8")
        flags += [f"--{role}", folder / role]
    return flags


@pytest.fixture(scope="module")
def model(sample, sample_parsers, tmp_path_factory):
    out, rows = tmp_path_factory.mktemp("domains"), rows_of(sample, "train")
    named = [
        ("plain", *row) if n % 2 else ("slang", *map(slang, row)) for n, row in enumerate(rows)
    ]
    run("extract", *write(out, named, FILES.values()), "--out", out / "x")
    run("train", out / "x", "--parser", sample_parsers["brackets"], "--out", out / "model")
    return out / "model"


@pytest.mark.parametrize(
    ("weights", "zeile", "reihe"),
    [((1, 1), 0.68, 0.32), ((1, 10), 0.4, 0.6), ((10, 1), 0.79, 0.21)],
)
def test_table_1_of_sennrich_schwenk_and_aransa(weights, zeile, reihe):
    both, given = np.array([[240, 60], [20, 60]]), np.array([[300, 300], [80, 80]])
    found = mixed(both, given, np.array(weights), "counts", False)
    assert found == pytest.approx([zeile, reihe], abs=0.005)


def test_interpolation_leaves_out_a_corpus_without_the_source_but_not_in_reverse():
    counts = np.array([[240, 3], [20, 0]]), np.array([[300, 4], [80, 0]]), np.array([1, 3])
    assert mixed(*counts, "linear", False) == pytest.approx([0.2 + 0.1875, 0.75])
    assert mixed(*counts, "linear", True) == pytest.approx([0.2 + 0.1875, 0.1875])


@pytest.mark.parametrize(("method", "share"), [("counts", 1 / 11), ("linear", 0.15 / 0.55)])
def test_the_weights_of_least_perplexity_give_the_observed_share(method, share):
    both = np.repeat([[240, 60], [20, 60]], [4000, 6000], axis=1)
    given = np.repeat([[300], [80]], 10_000, axis=1)
    assert likeliest_weights(both, given, method, False)[0] == pytest.approx(share, abs=0.003)


@pytest.mark.parametrize("grammar", ["tree-labeling", "phrase"])
def test_mixing_while_decoding_equals_a_model_built_with_those_weights(tmp_path, grammar):
    def pairs(name, source, target, times):
        return [(name, f"(S (N {source}) (P .))", f"{target} .", "0-0 1-1")] * times

    first = pairs("it", "row", "Zeile", 24) + pairs("it", "row", "Reihe", 6)
    first += pairs("it", "line", "Zeile", 5)
    second = pairs("law", "row", "Zeile", 2) + pairs("law", "row", "Reihe", 6)
    second += pairs("law", "series", "Reihe", 3)
    (tmp_path / "config").write_text(
        "[train]\nrounds = 0\ncompress = false\n[decode]\ntemplate_beam = inf\n"
    )

    def features(rows, skipped):
        flags = write(tmp_path, rows, FILES.values())[skipped:]
        run("extract", *flags, "--grammar", grammar, "--force", "--out", tmp_path / "x")
        run("train", tmp_path / "x", "--config", tmp_path / "config", "--out", tmp_path / "m")
        system = read_system(open_model(tmp_path / "m"))
        mixture = {name: [1] * size for name, size in system.mixture_sizes.items()}
        domain = Domain("x", 0, mixture | dict.fromkeys(DIRECTIONS, [1, 10]))
        system = replace(system, domains={"x": domain} if not skipped else {})
        decoder = search_space(system, [tree_from_string("(S (N row) (P .))")]).decoder
        edges = decoder.forest.edges
        words = [decoder.spell(edges.words[n]) for n in range(len(edges))]
        rows = [words.index(["Zeile"]), words.index(["Reihe"])]
        return np.array([(edges[x] + edges[f"domain_{x}"])[rows] for x in DIRECTIONS])

    found, built = features(first + second, 0), features(first + 10 * second, 2)
    assert np.exp(built[0]) == pytest.approx([0.4, 0.6], abs=0.001)
    assert found == pytest.approx(built, abs=0.005)


def test_the_domain_is_named_or_chosen_and_explained(model):
    loaded = treemt.load(model)
    assert "funzel" in loaded.translate(TREE.format("."), domain="slang").text
    assert "lampe" in loaded.translate(TREE.format("."), domain="plain").text
    text = "".join(TREE.format(word) + "\n" for word in ".!.")
    found = records(run("decode", model, "--format", "jsonl", stdin=text))
    assert [x["domain"] for x in found] == ["plain", "slang", "plain"]
    assert ["funzel" in x["translation"] for x in found] == [False, True, False]
    explained = run("explain", model, stdin=TREE.format("!")).stdout
    assert "domain slang" in explained and " in slang" in explained
    assert "slang, plain, auto" in run("translate", model, "--domain", "x", status=1).stderr


@pytest.mark.slow
def test_an_unlabeled_tuning_set_is_clustered(model, sample, tmp_path):
    model, rows = shutil.copytree(model, tmp_path / "m"), rows_of(sample, "dev", [*FILES][:2])
    rows = [("-", *map(change, row)) for change in (str, slang) for row in rows]
    run("tune", model, *write(tmp_path, rows * 2, ["trees", "reference"])[2:], "--iterations", 1)
    domains = json.loads((model / "domains.json").read_text())["domains"]
    assert [x["name"] for x in domains] == ["cluster-1", "cluster-2"]
    for name in "lm", "frequency", "lexical":
        assert [np.argmax(x["mixture"][name][:2]) for x in domains] == [
            x["corpus"] for x in domains
        ]
    assert {x["corpus"] for x in domains} == {0, 1}
    (model / "domains.json").write_text('{"version": 1, "domains": [{"name": "a"}]}')
    assert "domains.json: it is damaged" in run("decode", model, status=1).stderr


def test_with_more_clusters_than_corpora_a_sentence_goes_to_its_own(model, sample, tmp_path):
    model, rows = shutil.copytree(model, tmp_path / "m"), rows_of(sample, "dev", [*FILES][:2])
    rows = [("plain", *map(change, row)) for change in (str, slang) for row in rows]
    flags = write(tmp_path, rows, ["trees", "reference"])
    log = run("tune", model, *flags, "--clusters", 4, "--iterations", 0).stderr
    assert "names of the tuning set's domains are ignored" in log
    found = records(run("decode", model, tmp_path / "trees", "--format", "jsonl"))
    sizes = [sum(x["domain"] == f"cluster-{n}" for x in found) for n in range(1, 5)]
    assert f"4 clusters, of {', '.join(map(str, sizes))}\n" in log and sum(sizes) == len(rows)
    text = TREE.format(".") + "\n" + TREE.format("!")
    plain, other = run("decode", model, stdin=text).stdout.splitlines()
    assert "lampe" in plain and "funzel" in other

    content = json.loads((model / "domains.json").read_text())
    content["domains"][0]["centroid"].append(0.5)
    (model / "domains.json").write_text(json.dumps(content))
    assert "domains.json: it is damaged" in run("decode", model, status=1).stderr


def test_a_model_of_one_corpus_has_no_clusters(sample_model, sample):
    flags = "--trees", sample / "dev.en.tree", "--reference", sample / "dev.de", "--clusters", 2
    assert "has only one" in run("tune", sample_model, *flags, status=1).stderr


@pytest.mark.parametrize("mixing", ["counts", "linear"])
def test_adapt_adds_a_domain_from_plain_text(model, sample, tmp_path, mixing):
    model, rows = shutil.copytree(model, tmp_path / "m"), rows_of(sample, "dev", ["en", "de"])
    flags = write(
        tmp_path, [("-", a.replace(".", "!"), slang(b)) for a, b in rows], ["source", "target"]
    )[2:]
    run("adapt", model, "--domain", "school", "--mixing", mixing, *flags)
    found = run("translate", model, "--domain", "school", stdin="The teacher repairs the lamp.")
    assert "funzel" in found.stdout


@pytest.mark.parametrize(("names", "line"), [("a\n", 2), ("a\nauto\n", 2), ("a\nb\nc\n", 3)])
def test_names_must_fit_the_pairs(tmp_path, names, line):
    flags = write(tmp_path, [("a", "(S (N a))", "b", "0-0")] * 2, FILES.values())
    (tmp_path / "domains").write_text(names)
    assert f"domains:{line}: " in run("extract", *flags, "--out", tmp_path / "x", status=1).stderr


def test_a_dictionary_fills_gaps_and_is_not_forced(sample_extraction, tmp_path):
    (tmp_path / "words").write_text("gizmo\tapparatur\nlamp\tfunzel\ntea kettle\tteekanne\n")
    run("train", sample_extraction, "--dictionary", tmp_path / "words", "--out", tmp_path / "m")
    model, tree = treemt.load(tmp_path / "m"), TREE.format(".")
    assert "lampe" in model.translate(tree).text
    found = model.translate(tree.replace("lamp", "gizmo"))
    assert "apparatur" in found.text and "dictionary" in [x.origin for x in found.derivation.rules]
    assert "teekanne" in model.translate(tree.replace("lamp", "tea) (NN kettle")).text


def test_monolingual_text_decides_between_words_unless_it_is_held_out(tmp_path):
    rows = [("a", "(S (N row) (P .))", f"{x} .", "0-0 1-1") for x in ["Zeile"] * 6 + ["Reihe"] * 5]
    run("extract", *write(tmp_path, rows, FILES.values())[2:], "--force", "--out", tmp_path / "x")
    (tmp_path / "more").write_text("Reihe .\n" * 500 + "etwas Neues .\n")
    (tmp_path / "held").write_text("reihe.\n")
    for held, word in ([], "Reihe"), (["--held-out", tmp_path / "held"], "Zeile"):
        run(
            "train",
            tmp_path / "x",
            "--monolingual",
            tmp_path / "more",
            *held,
            "--out",
            tmp_path / "m",
        )
        weights = {"general": Domain("general", 0, dict.fromkeys(["lm", "class_lm"], [1, 99, 1]))}
        write_domains(tmp_path / "m", weights)
        assert treemt.load(tmp_path / "m").translate(rows[0][1]).text == f"{word} ."
