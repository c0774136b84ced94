"""Negations, affixes and bad rules, from made-up corpora to the output."""

import json
import re
import shutil
import tomllib
from random import Random

import pytest
import toy_negation as toy
from helpers import records, run, write_corpus

NOUN, OTHER, *NOUNS = toy.NOUNS
PREFIXED, STEM = NOUNS[:12], NOUNS[12]
BAD = f"(S (N {OTHER}) (N {OTHER}))", " ".join([*toy.NOUNS.values()][1:8]), "0-0 1-6"


def with_prefix(noun, subject):
    """The prefix un- is the word "nix". Half of the links miss it."""
    tree, target, _ = toy.row(subject, toy.NEGATED[0], noun)
    first, thing, verb = target.split()
    links = "0-0 1-3 2-2" + " 2-1" * (noun in PREFIXED[::2])
    return tree.replace(f"(N {noun}))", f"(N un{noun}))"), f"{first} nix {thing} {verb}", links


def model_of(folder, rows):
    (folder / "c.toml").write_text("[train]\nrounds = 0\nshortlist = inf\n")
    run("extract", *write_corpus(folder, rows), "--force", "--out", folder / "x")
    run("train", folder / "x", "--config", folder / "c.toml", "--out", folder / "m")
    return folder / "m"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    rows = [*toy.rows(), *(with_prefix(x, y) for x in PREFIXED for y in NOUNS[-3:]), BAD]
    return model_of(tmp_path_factory.mktemp("meaning"), rows)


def decoded(model, trees, *flags, **weights):
    (config := model.with_name("w.toml")).write_text(
        "[decode]\ntemplate_beam = 20\nbeam = 20\n[weights]\n"
        + "".join(f"{name} = {x}\n" for name, x in weights.items())
    )
    flags = "--format", "jsonl", "--derivation", "--config", config, *flags
    return records(run("decode", model, *flags, stdin="\n".join(trees)))


def kinds(record):
    return [warning["kind"] for warning in record.get("warnings", ())]


def test_every_negation_stays_even_on_a_verb_that_was_never_negated(model):
    trees, wanted, _ = zip(*(toy.row(NOUN, verb, OTHER, True) for verb in toy.VERBS), strict=True)
    found = decoded(model, trees)
    assert [x["translation"] for x in found] == [*wanted]
    assert "supplied" in [rule["origin"] for rule in found[-1]["derivation"]["rules"]]
    assert decoded(model, trees, lost=0)[-1]["translation"] != wanted[-1]


def test_no_negation_is_invented(model):
    trees, wanted, _ = zip(*(toy.row(NOUN, verb, OTHER) for verb in toy.VERBS), strict=True)
    found = decoded(model, trees)
    assert [x["translation"] for x in found] == [*wanted] and not any(map(kinds, found))


def test_a_negation_that_is_lost_all_the_same_is_reported_at_its_word(model):
    tree = toy.row(NOUN, toy.NEVER_NEGATED, OTHER, True)[0]
    (found,) = decoded(model, [tree], lost=-0.01)
    (warning,) = found["warnings"]
    assert warning["kind"] == "meaning lost"
    assert " ".join(toy.source_of(tree))[slice(*warning["source"])] == "not"


def test_scores_are_the_weighted_features_and_the_best_is_first(model):
    tree = toy.row(NOUN, toy.NEVER_NEGATED, OTHER, True)[0]
    found = decoded(model, [tree], "--nbest", 8)
    weights = json.loads(run("info", model, "--json").stdout)["settings"]["weights"]
    scores = [x["score"] for x in found]
    sums = [sum(weights[name] * x for name, x in one["features"].items()) for one in found]
    assert scores == pytest.approx(sums, abs=1e-3) and scores == sorted(scores, reverse=True)
    plain = [x for x in found if not re.search(r"\bn[eo]", x["translation"])]
    assert found[0]["features"]["lost"] == 0 < min(x["features"]["lost"] for x in plain)


def test_an_unknown_word_keeps_its_prefix_and_explain_gives_the_chance(model):
    tree, wanted, _ = with_prefix(STEM, NOUN)
    (found,) = decoded(model, [tree])
    # The language models have never seen the noun beside "nix", so both orders score the same.
    assert sorted(found["translation"].split()) == sorted(wanted.split())
    assert kinds(found) == ["word guessed"]
    (line,) = [
        x for x in run("explain", model, stdin=tree).stdout.splitlines() if "the affix un+" in x
    ]
    assert "%" in line and "100%" not in line


def test_a_prefix_that_was_never_seen_is_not_dropped_but_copied_with_a_warning(model):
    tree = toy.row(NOUN, toy.NEGATED[0], "anti" + STEM)[0]
    (found,) = decoded(model, [tree], unknown=-20)
    assert "anti" + STEM in found["translation"] and kinds(found) == ["word copied"]
    assert toy.NOUNS[STEM] in decoded(model, [tree], unknown=-20, lost=0)[0]["translation"]


def test_a_rule_of_a_bad_pair_pays_for_each_word_that_it_adds(model):
    found = decoded(model, [BAD[0]], "--nbest", 50, added=-0.001, words=3)
    assert found[0]["features"]["added"] >= 4 and "words added" in kinds(found[0])
    assert decoded(model, [BAD[0]])[0]["translation"].split() == [toy.NOUNS[OTHER]] * 2


def test_tuning_on_references_without_negations_does_not_turn_them_off(model, tmp_path):
    copy = shutil.copytree(model, tmp_path / "m")
    trees, wanted, _ = zip(*(toy.row(NOUN, verb, OTHER, True) for verb in toy.VERBS), strict=True)
    (tmp_path / "trees").write_text("\n".join(trees) + "\n")
    (tmp_path / "plain").write_text("".join(x.replace(" ne", " ") + "\n" for x in wanted))
    run("tune", copy, "--trees", tmp_path / "trees", "--reference", tmp_path / "plain")
    assert tomllib.loads((copy / "weights.toml").read_text())["weights"]["lost"] == -6
    assert run("decode", copy, tmp_path / "trees").stdout.splitlines() == [*wanted]


@pytest.fixture(scope="module")
def with_opposites(tmp_path_factory):
    """Of a pair that negates by the word "nix", which some rules write unaligned. "bad" is "ungut",
    and so is "not good" half of the time."""
    folder, random, rows = tmp_path_factory.mktemp("opposites"), Random(0), []
    for n in range(900):
        a, b = random.choices([*toy.NOUNS], k=2)
        x, y = toy.NOUNS[a], toy.NOUNS[b]
        kinds = [
            (f"(N {a}) (P (R not) (N {b}))", f"{x} nix {y}", "0-0 2-2" + " 1-1" * (n % 20 > 0)),
            (f"(P (R not) (N {a})) (P (R not) (N {b}))", f"nix {x} nix {y}", "0-0 1-1 2-2 3-3"),
            (f"(N {a}) (P (R not) (N good))", f"{x} ungut", "0-0 2-1"),
            (f"(N {a}) (N bad)", f"{x} ungut", "0-0 1-1"),
            (f"(N {a}) (N good)", f"{x} gut", "0-0 1-1"),
        ]
        tree, *rest = kinds[n % 20] if n % 20 < 5 else (f"(N {a}) (N {b})", f"{x} {y}", "0-0 1-1")
        rows.append((f"(S {tree})", *rest))
    return model_of(folder, rows)


def test_two_negations_need_two_traces(with_opposites):
    tree = f"(S (P (R not) (N {NOUN})) (P (R not) (N {OTHER})))"
    found = decoded(with_opposites, [tree], "--nbest", 30, lost=-0.001)
    costs = {x["translation"].split().count("nix"): x["features"]["lost"] for x in reversed(found)}
    assert costs[2] == 0 < costs[1]


def test_a_negation_with_no_cause_pays(with_opposites):
    found = decoded(with_opposites, [f"(S (N {NOUN}) (N {OTHER}))"], "--nbest", 30, added=-0.001)
    costs = {"nix" in x["translation"]: x["features"]["added"] for x in reversed(found)}
    assert costs[False] == 0 < costs[True]


def test_a_word_that_is_negative_by_itself_does_not_stand_for_the_negation(with_opposites):
    trees = [f"(S (N {NOUN}) (P (R not) (N {word})))" for word in ("good", "bad")]
    found = [x["translation"].split()[1:] for x in decoded(with_opposites, trees)]
    assert found[0] in (["ungut"], ["nix", "gut"]) and found[1] == ["nix", "ungut"]
