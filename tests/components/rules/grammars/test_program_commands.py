"""Extraction programs through `grammar`, and through `extract`, `train` and `decode`."""

import pytest
from helpers import contents, run, write_corpus

from treemt.components.rules.extraction import open_extraction

ROWS = [
    ("(S (NP (J red) (N wine)) (V flows))", "vin rouge coule", "0-1 1-0 2-2"),
    ("(S (NP (J red) (N blood)) (V dries))", "sang rouge sèche", "0-1 1-0 2-2"),
    ("(S (NP (J white) (N wine)) (V dries))", "vin blanc sèche", "0-1 1-0 2-2"),
]
TARGET_TREES = [
    "(P (GN (Nom vin) (Adj rouge)) (Verbe coule))",
    "(P (GN (Nom sang) (Adj rouge)) (Verbe sèche))",
    "(P (GN (Nom vin) (Adj blanc)) (Verbe sèche))",
]
TREE_TO_TREE = "MapPP(tree) MapSP(tree) IMapLP(tree, tree)"
FOREST_GHKM = "MapPP(forest) TrivSP PMapLP(forest)"


def written(path, lines):
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    return path


def with_target_trees(folder, trees=TARGET_TREES):
    return *write_corpus(folder, ROWS), "--target-trees", written(folder / "fr.tree", trees)


def with_forests(folder):
    """The first sentence has a second parse, in which `wine flows` is a VP."""
    flags = write_corpus(folder, [(tree, target, "0-0 1-1 2-2") for tree, target, _ in ROWS])
    lines = [f"{n} ||| {row[0]} ||| -1" for n, row in enumerate(ROWS)]
    lines.insert(1, "0 ||| (S (J red) (VP (N wine) (V flows))) ||| -2")
    written(folder / "train.en.tree", lines)
    return flags


def trained(folder, *flags):
    config = written(folder / "rules.toml", ["[features]", 'only = ["frequency", "glue"]'])
    run("extract", *flags, "--out", folder / "x")
    return run("train", folder / "x", "--config", config, "--out", folder / "model").stderr


@pytest.mark.parametrize(
    ("kind", "program"),
    [
        ("phrase", "RankPP(0) TrivSP TrivLP max_length=7"),
        ("samt", "RankPP(2) TrivSP PMapLP(samt) max_length=10 max_symbols=5 apart linked"),
    ],
)
def test_a_kind_is_the_same_as_its_program_in_a_flag_or_a_config(tmp_path, kind, program):
    flags = write_corpus(tmp_path, ROWS)
    config = written(tmp_path / "a.toml", ["[extract]", f'program = "{program}"'])
    expected = run("grammar", "--kind", kind, *flags).stdout
    assert run("grammar", "--program", program, *flags).stdout == expected
    assert run("grammar", "--config", config, *flags).stdout == expected


def test_a_table_has_the_labels_of_both_sides_in_either_direction(tmp_path):
    flags = "grammar", "--program", TREE_TO_TREE, *with_target_trees(tmp_path)
    assert "[J][Adj] [N][Nom] [NP] ||| [N][Nom] [J][Adj] [GN] ||| 1 " in run(*flags).stdout
    back = run(*flags, "--direction", "string-to-tree").stdout
    assert "[Nom][N] [Adj][J] [GN] ||| [Adj][J] [Nom][N] [NP] ||| 1 " in back


def test_a_forest_gives_the_rules_of_its_second_parse(tmp_path):
    flags, rule = with_forests(tmp_path), "\n[J][X] [VP][X] [S] ||| "
    assert rule in run("grammar", "--program", FOREST_GHKM, *flags).stdout
    best = FOREST_GHKM.replace("forest", "tree")
    assert rule not in run("grammar", "--program", best, *flags).stdout
    trained(tmp_path, "--program", FOREST_GHKM, *flags)
    tree = run("decode", tmp_path / "model", "--format", "tree", stdin="wine flows\n").stdout
    assert "(VP " in tree


def test_a_tree_to_tree_grammar_translates_a_new_sentence(tmp_path):
    trained(tmp_path, "--program", TREE_TO_TREE, *with_target_trees(tmp_path))
    flags = "decode", tmp_path / "model"
    assert run(*flags, stdin="white blood flows\n").stdout == "sang blanc coule\n"
    assert "(J:Adj blanc)" in run(*flags, "--format", "tree", stdin="white blood flows\n").stdout


def test_rules_that_cannot_be_decoded_are_counted(tmp_path):
    flags = write_corpus(tmp_path, [("(S (NP (N wine)) (V flows))", "vin coule", "0-0 1-1")])
    program = "MapPP(nodes) TrivSP PMapLP(nodes) max_rules=1"
    said = trained(tmp_path, "--program", program, "--binarize", "none", *flags)
    assert "left out 1 occurrences" in said  # NP -> N


def test_a_program_chooses_its_search_and_reports_the_settings_that_it_ignores(tmp_path):
    flags = "extract", *write_corpus(tmp_path, ROWS), "--out", tmp_path / "x"
    said = run(*flags, "--program", "RankPP(0) TrivSP TrivLP", "--minimal").stderr
    assert "ignored: minimal" in said
    assert open_extraction(tmp_path / "x").settings.grammar == "phrase"
    refused = run(*flags, "--program", "RankPP(1) TrivSP TrivLP", "--grammar", "phrase", status=1)
    assert "choose hiero" in refused.stderr


@pytest.mark.parametrize(
    ("trees", "message"),
    [
        (TARGET_TREES[:2], "fr.tree: there is no tree for pair 3"),
        (TARGET_TREES * 2, "fr.tree:4: there is no translation for this tree"),
        (TARGET_TREES[::-1], "fr.tree:1: the words differ"),
        (["(())"] * 3, "no translation has a usable tree"),
    ],
)
def test_target_trees_must_be_of_the_translations(tmp_path, trees, message):
    flags = "--program", TREE_TO_TREE, *with_target_trees(tmp_path, trees)
    assert message in run("grammar", *flags, status=1).stderr


def test_a_pair_without_a_target_tree_is_skipped_as_if_it_were_not_there(tmp_path):
    flags = with_target_trees(tmp_path, [TARGET_TREES[0], "(())", TARGET_TREES[2]])
    said = run("extract", "--program", TREE_TO_TREE, *flags, "--out", tmp_path / "a").stderr
    assert "skipped 1 of the pairs: no usable target tree" in said and "fr.tree:2" in said
    with_target_trees(tmp_path, TARGET_TREES[::2])
    write_corpus(tmp_path, ROWS[::2])
    run("extract", "--program", TREE_TO_TREE, *flags, "--out", tmp_path / "b")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


@pytest.mark.parametrize("command", ["grammar", "extract"])
def test_a_program_that_cannot_run_is_refused_before_the_corpus_is_read(tmp_path, command):
    flags = command, "--trees", "a", "--target", "b", "--align", "c", "--out", tmp_path / "out"
    assert "trees of the target" in run(*flags, "--program", TREE_TO_TREE, status=1).stderr
    config = written(tmp_path / "a.toml", ["[extract]", 'program = "RankPP(2)"'])
    assert "a.toml: in `program`" in run(*flags, "--config", config, status=1).stderr
