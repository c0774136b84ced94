import json
from itertools import product

import numpy as np
import pytest
from helpers import run
from hypothesis import given
from hypothesis import strategies as st
from toy_japanese import sentences

from treemt.components.roles.clauses import OBJECT, OVERT, SUBJECT, VOICES
from treemt.components.roles.inference import Odds, joint
from treemt.components.roles.model import open_roles
from treemt.core.storage.arrays import offsets_of
from treemt.data.formats.brackets import format_tree
from treemt.data.formats.empties import has_empties, spoken
from treemt.data.formats.trees import tree_from_string

TODAY, LIQUOR = "(PP (NP (N 今日)) (P は))", "(PP (NP (N 酒)) (P が))"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("roles")
    (folder / "trees").write_text("".join(f"{tree}\n" for tree, _ in sentences()))
    run("roles", "train", "--trees", folder / "trees", "--out", folder / "roles")
    return folder


@given(sizes=st.lists(st.integers(0, 4), max_size=4), seed=st.integers(0, 999))
def test_joint_inference_equals_brute_force(sizes, seed):
    random, offsets = np.random.default_rng(seed), offsets_of(sizes)
    shapes = (len(sizes), 4), (len(sizes), 3), (3, sum(sizes), 3)
    odds = Odds(offsets, *(random.normal(size=shape) for shape in shapes))
    found = joint(odds)
    for n, size in enumerate(sizes):
        own = np.arange(*offsets[n : n + 2])
        _, *best = max(
            (odds.kind[n, z] + odds.voice[n, v] + odds.role[v, own, list(roles)].sum(), z, v, roles)
            for z, v, roles in product(range(4), range(3), product(range(3), repeat=size))
            if roles.count(SUBJECT) == (z == OVERT) and roles.count(OBJECT) <= 1
        )
        assert [found.kind[n], found.voice[n], tuple(found.role[own])] == best


@pytest.mark.parametrize(
    ("clause", "roles", "voice", "kind"),
    [
        (f"{TODAY} {LIQUOR} (VB 飲める)", [0, OBJECT], "potential", "*speaker*"),
        (
            "(PP (NP (N ニュース)) (P が)) (VB 伝え) (PASS られ) (AXD た)",
            [SUBJECT],
            "passive",
            "overt",
        ),
        ("(PP (NP (N パスタ)) (P は)) (VB 食べ) (AXD た) (P か)", [OBJECT], "active", "*hearer*"),
        ("(PP (NP (N あなた)) (P は)) (VB 食べ) (AXD た) (P か)", [SUBJECT], "active", "overt"),
    ],
)
def test_the_papers_table_2(folder, clause, roles, voice, kind):
    model = open_roles(folder / "roles")
    found = joint(model.odds(model.clauses([tree_from_string(f"(ROOT (IP {clause} (PU 。)))")])))
    assert [[*found.role], VOICES[found.voice[0]], model.kinds[found.kind[0]]] == [
        roles,
        voice,
        kind,
    ]


def test_the_papers_table_1_is_put_into_english_order(folder):
    tree, flags = (
        f"(ROOT (IP {TODAY} {LIQUOR} (VB 飲める) (PU 。)))\n",
        ["--roles", folder / "roles"],
    )
    usual = run("preorder", "apply", "ja-en", *flags, "--zero-subjects", stdin=tree).stdout
    assert usual == "今日 は *speaker* 飲める 酒 が 。\n"
    found = run("preorder", "apply", "ja-en-reverse", *flags, "--zero-subjects", stdin=tree).stdout
    assert found == "*speaker* 飲める 酒 が 今日 は 。\n"  # I can drink liquor today.
    marked = run("roles", "apply", folder / "roles", stdin=tree + "(NP (N 酒))").stdout.splitlines()
    assert (
        "(P が)) (NP-SBJ *speaker*) (VB" in marked[0]
        and "(PP-OB1 (NP (N 酒" in marked[0]
        and marked[1] == "(NP (N 酒))"
    )


def test_the_scores_and_baselines_are_as_counted_by_hand(folder):
    """Of 12 clauses, 10 have a subject, 10 an object and 2 a zero subject. Particles find the
    subjects and 8 objects; they take 2 objects for subjects, and 今日は in every other clause."""
    found = json.loads(
        run("roles", "evaluate", folder / "roles", "--trees", folder / "trees", "--json").stdout
    )
    assert (found["zero_f1"], found["role_f1"], found["baseline_zero_f1"]) == (100, 100, 0)
    assert found["baseline_role_f1"] == pytest.approx(200 * 18 / (20 + 18 + 2 + 6))


def test_a_parser_learns_no_empty_element_and_its_trees_can_be_scored(folder):
    run("parser", "train", "--trees", folder / "trees", "--out", folder / "parser")
    parsed = run("parse", "--model", folder / "parser", "--raw", stdin="今日は酒が飲める。").stdout
    assert parsed == f"(ROOT (IP {TODAY} {LIQUOR} (VB 飲める) (PU 。)))\n"
    flags = "--trees", folder / "trees", "--parser", folder / "parser", "--json"
    assert json.loads(run("roles", "evaluate", folder / "roles", *flags).stdout)["zero_f1"] > 90


@pytest.mark.parametrize("grammar", ["phrase", "hiero", "samt", "tree-labeling"])
def test_a_pronoun_that_the_corpus_never_had_is_not_copied(folder, tmp_path, grammar):
    tree = "(ROOT (IP (NP {}) (VB 食べ) (N 本)))\n"
    files = {  # SAMT gives an unknown word the labels of rare ones
        "trees": tree.format("*speaker*") * 3 + tree.format("彼"),
        "target": "I ate books\n" * 3 + "he ate books\n",
        "align": "0-0 1-1 2-2\n" * 4,
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    corpus = [x for name in files for x in (f"--{name}", tmp_path / name)]
    run("extract", *corpus, "--grammar", grammar, "--out", tmp_path / "rules")
    flags = "--preorder", "ja-en", "--roles", folder / "roles", "--zero-subjects"
    run("train", tmp_path / "rules", *flags, "--out", tmp_path / "model")
    trees = "".join(map(tree.format, ("*speaker*", "*hearer*", "quux")))
    found = run("decode", tmp_path / "model", stdin=trees).stdout
    assert found.splitlines() == ["I ate books", "ate books", "quux ate books"]
    assert "*hearer*" in run("explain", tmp_path / "model", stdin=trees).stdout


def test_empty_elements_go_and_other_stars_stay(sample, tmp_path):
    tree = tree_from_string("(IP (NP-OB1 *pro*) (PP;* (N a)) (NP-SBJ *が*) (NP (P *)) (VB b))")
    found = spoken(tree)
    assert format_tree(found.tree) == "(IP (PP-SBJ (N a)) (VB b))" and found.zeros == {
        (0, "OB1"): "*pro*"
    }
    assert has_empties([tree]) and not has_empties(
        [tree_from_string("(S (NP-SBJ (X *so*)) (X *))")]
    )
    flags = "--trees", sample / "dev.en.conllu", "--out", tmp_path / "roles"
    assert "no phrase has a subject" in run("roles", "train", *flags, status=1).stderr
