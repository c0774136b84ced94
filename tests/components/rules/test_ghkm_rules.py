import gzip
from itertools import product

import pytest
from helpers import corpus_flags, pair_of, pairs, run, words_under, write_corpus
from hypothesis import given
from hypothesis import strategies as st

from treemt.components.rules.extract import label
from treemt.components.rules.fragments import VARIABLE, right_hand_sides, rule_fragments
from treemt.config import BINARIZATIONS, ExtractSettings
from treemt.data.syntax.treebank import Corpus

MINIMAL = ExtractSettings(minimal=True)
HE_DOES_NOT_GO = "(S (NP (PRP he)) (VP (AUX does) (RB not) (VB go)))"
IL_NE_VA_PAS = "il ne va pas", "0-0 1-1 1-3 2-1 2-3 3-2"


def listed(folder, rows, *flags, notation="travatar"):
    run("extract", *write_corpus(folder, rows), "--binarize", "none", *flags, "--out", folder / "x")
    return run("rules", folder / "x", "--format", notation).stdout.splitlines()


def test_the_seven_minimal_rules_of_galley_et_al_figure_7(tmp_path):
    # The paper counts a word as a node. Here W stands for that node.
    tree = HE_DOES_NOT_GO.replace("he", "(W he)").replace("go", "(W go)")
    assert set(listed(tmp_path, [(tree, *IL_NE_VA_PAS)], "--minimal")) == {
        "S ( x0:NP x1:VP ) ||| x0 x1 ||| 1",
        "NP ( x0:PRP ) ||| x0 ||| 1",
        "PRP ( x0:W ) ||| x0 ||| 1",
        'W ( "he" ) ||| "il" ||| 1',
        'VP ( AUX ( "does" ) RB ( "not" ) x0:VB ) ||| "ne" x0 "pas" ||| 1',
        "VB ( x0:W ) ||| x0 ||| 1",
        'W ( "go" ) ||| "va" ||| 1',
    }


def test_composed_rules_of_figure_8_in_both_notations(tmp_path):
    rows = [(HE_DOES_NOT_GO, *IL_NE_VA_PAS)] * 2
    rule = 'VP ( AUX ( "does" ) RB ( "not" ) VB ( "go" ) ) ||| "ne" "va" "pas" ||| 2'
    assert rule in listed(tmp_path, rows)
    assert rule not in listed(tmp_path, rows, "--minimal")
    moses = "does not [VB][X] [VP] ||| ne [VB][X] pas [X] ||| 2-1 ||| 2"
    assert moses in listed(tmp_path, rows, notation="moses")


def test_an_unaligned_target_word_goes_to_the_highest_rule(tmp_path):
    rows = [("(S (P (A a) (U u)) (B b))", "x , y .", "0-0 2-2")]
    assert listed(tmp_path, rows, "--minimal") == [
        'A ( "a" ) ||| "x" ||| 1',
        'B ( "b" ) ||| "y" ||| 1',
        'P ( x0:A U ( "u" ) ) ||| x0 ||| 1',
        'S ( x0:P x1:B ) ||| x0 "," x1 "." ||| 1',
    ]


@given(st.lists(pairs(), min_size=1, max_size=3))
def test_the_frontier_set_follows_its_definition(corpus):
    expected = []
    for pair in corpus:
        links = list(zip(pair.links[::2], pair.links[1::2], strict=True))
        for words in words_under(pair.tree):
            span = [j for i, j in links if i in words]
            others = [j for i, j in links if i not in words]
            expected.append(bool(span) and not any(min(span) <= j <= max(span) for j in others))
    assert label(Corpus.of(corpus), "none").frontier.members.tolist() == expected


def spell_all(labeled, settings):
    """Every string that the rules at each root derive."""
    corpus = labeled.corpus
    fragments, _ = rule_fragments(corpus.trees, labeled.frontier, settings)
    sides = right_hand_sides(corpus, labeled.frontier, fragments)
    derived = {}
    for row in reversed(range(len(fragments))):
        parts = [
            derived[fragments.variables[row][symbol - VARIABLE]]
            if symbol >= VARIABLE
            else {corpus.target_words[symbol]}
            for symbol in sides[row]
        ]
        derived.setdefault(fragments.node[row], set()).update(map(" ".join, product(*parts)))
    return [derived[root] for root in corpus.trees.node_offsets[:-1]]


@given(st.lists(pairs(), min_size=1, max_size=3), st.sampled_from(BINARIZATIONS), st.booleans())
def test_the_labeling_spells_the_target_again(corpus, binarization, minimal):
    labeled = label(Corpus.of(corpus), binarization)
    derived = spell_all(labeled, ExtractSettings(minimal=minimal))
    assert derived == [{" ".join(pair.target)} for pair in corpus]


@given(pairs(), st.integers(1, 5), st.integers(1, 5), st.integers(0, 3))
def test_composed_rules_are_all_joins_within_the_limits(pair, rules, symbols, variables):
    labeled = label(Corpus.of([pair]), "none")
    trees = labeled.corpus.trees
    minimal, _ = rule_fragments(trees, labeled.frontier, MINIMAL)
    below = {node: minimal.variables[row].tolist() for row, node in enumerate(minimal.node)}
    size = trees.spans.last - trees.spans.first

    def joins(node):
        for choice in product(*([((child,), 0), *joins(child)] for child in below[node])):
            yield sum((cut for cut, _ in choice), ()), 1 + sum(count for _, count in choice)

    expected = {
        (node, cut)
        for node in below
        for cut, count in joins(node)
        if count == 1
        or (
            count <= rules
            and len(cut) <= variables
            and size[node] - sum(size[child] - 1 for child in cut) <= symbols
        )
    }
    limits = ExtractSettings(max_rules=rules, max_symbols=symbols, max_variables=variables)
    found, _ = rule_fragments(trees, labeled.frontier, limits)
    assert len(found) == len(expected)
    assert {(n, tuple(found.variables[i])) for i, n in enumerate(found.node)} == expected


@pytest.mark.parametrize(
    ("binarization", "parents"),
    [
        ("none", [-1, 0, 1, 1, 1, 1]),
        ("right", [-1, 0, 1, 1, 3, 3, 5, 5]),  # a (b (c d))
        ("left", [-1, 0, 1, 2, 3, 3, 2, 1]),  # ((a b) c) d
        ("head", [-1, 0, 1, 1, 3, 4, 4, 3]),  # a ((b c) d), where b is the head
    ],
)
def test_binarizations(binarization, parents):
    pair = pair_of("(ROOT (VP (A a) (VB b) (C c) (D d)))", "x", "0-0")
    assert label(Corpus.of([pair]), binarization).corpus.trees.parent.tolist() == parents


def test_by_default_only_trees_made_of_dependencies_are_binarized_around_their_heads():
    corpus = Corpus.of(
        [pair_of(f"(ROOT ({x} (N he) (V sees) (N her) (. .)))", "x", "0-0") for x in ("V", "VP")]
    )
    auto, head, right = (label(corpus, name).corpus.trees for name in ("auto", "head", "right"))
    assert auto.tree(0) == head.tree(0) != right.tree(0)
    assert auto.tree(1) == right.tree(1) != head.tree(1)


@pytest.mark.parametrize("name", ["en-de", "en-ja"])
def test_minimal_rules_equal_travatars(corpora, tmp_path, name):
    expected = corpora.parent / "expected" / f"{name}.minimal-rules.gz"
    if not expected.exists():
        pytest.skip(f"needs {expected}")
    flags = corpus_flags(corpora / name, name[3:], annotations=False)
    run("extract", *flags, "--minimal", "--binarize", "none", "--out", tmp_path / "x")
    assert run("rules", tmp_path / "x").stdout_bytes == gzip.decompress(expected.read_bytes())


GOOD = ("(S (A a) (B b))", "x y", "0-0 1-1")


@pytest.mark.parametrize(
    ("bad", "place"),
    [
        (("(S (A a) (B b)", "x y", "0-0"), "train.en.tree:2:"),
        (("(S (A a) (B b))", "x y", "0-0 1-7"), "train.align:2:"),
    ],
)
def test_a_bad_pair_names_its_place_and_leaves_nothing(tmp_path, bad, place):
    flags = write_corpus(tmp_path, [GOOD, bad, GOOD])
    before = set(tmp_path.iterdir())
    assert place in run("extract", *flags, "--out", tmp_path / "x", status=1).stderr
    assert set(tmp_path.iterdir()) == before


def test_files_of_unequal_length_leave_nothing(tmp_path):
    flags = write_corpus(tmp_path, [GOOD] * 3)
    (tmp_path / "train.de").write_text("x y\n" * 2)
    message = run("extract", *flags, "--out", tmp_path / "x", status=1).stderr
    assert "train.en.tree:3:" in message and "train.de has 2" in message
    assert len(list(tmp_path.iterdir())) == 3
