"""Self-training, and the measures by which it chooses among parses."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from helpers import contents, pair_of, run, text_flags, write_corpus
from hypothesis import given, settings
from hypothesis import strategies as st

from treemt.components.parsing.interface import Parse, Words
from treemt.components.parsing.parsers import open_parser
from treemt.components.preordering.rewriting import open_rewriter
from treemt.components.preordering.selftraining import (
    SelfTraining,
    choose_parses,
    fuzzy_after,
    uncrossed,
)
from treemt.data.formats.trees import tree_from_string
from treemt.data.syntax.tree import Pair, flat_tree
from treemt.data.syntax.treebank import Corpus

PRECEDENCE = open_rewriter("precedence", None, False)
LEFT, RIGHT = "(S (P (A a) (B b)) (C c))", "(S (A a) (P (B b) (C c)))"


def corpus_in_order(words, order):
    """One pair, whose reference order has the words at the positions `order`."""
    links = [n for target, source in enumerate(order) for n in (source, target)]
    return Corpus.of([Pair(flat_tree(words), ["x"] * len(words), links)])


def test_the_tree_whose_nodes_can_swap_into_the_targets_order_undoes_most():
    """In a c' b', only b and c cross. In c' a' b', c crosses both."""
    corpus = Corpus.of(
        [pair_of(LEFT, "x y z", "0-0 1-2 2-1"), pair_of(LEFT, "x y z", "0-1 1-2 2-0")]
    )
    trees = list(map(tree_from_string, [LEFT, RIGHT] * 2))
    assert uncrossed(trees, corpus, np.array([0, 0, 1, 1])).tolist() == [0, 1, 2, 1]


def test_the_good_and_the_bad_parse_of_the_papers_figure_1():
    def parse(*arcs):
        rows = (
            f"{n}\t{word}\t_\t_\t{tag}\t_\t{head}\t{relation}\t_\t_\n"
            for n, (word, tag, head, relation) in enumerate(map(str.split, arcs), 1)
        )
        return tree_from_string("".join(rows))

    rest = (
        *("that WDT 4 ref", "has VBZ 2 rcmod", "an DT 6 det", "SPF NN 4 dobj", "of IN 6 prep"),
        *("15 CD 7 pobj", "or CC 8 cc", "greater JJR 8 conj"),
    )
    good = parse("Wear VB 0 root", "sunscreen NN 1 dobj", *rest)
    bad = parse("Wear NN 2 nn", "sunscreen NN 0 root", *rest)
    corpus = corpus_in_order(good.words, [7, 8, 9, 6, 4, 5, 3, 2, 1, 0])
    scores = fuzzy_after(PRECEDENCE, [good, bad], corpus, np.array([0, 0]))
    assert scores == pytest.approx([1, 0.78], abs=0.005)


@settings(max_examples=15)
@given(st.permutations(range(6)), st.sampled_from(["dependencies", "brackets"]))
def test_the_choice_is_the_first_parse_with_the_best_score(sample_parsers, order, kind):
    parser = open_parser(str(sample_parsers[kind]))
    words = ["the", "man", "sees", "a", "small", "dog"]
    rules = open_rewriter("head-final", None, False)
    batch = parser.tagged([words])
    (found,) = parser.search(batch, [Words(words)], 24)
    scores = []
    for _, actions in found.derivations:
        parse = parser.spell(actions, words, parser.tags_in(batch)[0][0])
        (tree,) = rules.rewrite([Parse(parse, []).tree])
        scores.append(len({*pairwise(tree.origins)} & {*pairwise(order)}) / 5)
    (choice,) = choose_parses(parser, corpus_in_order(words, order), SelfTraining.of(rules, 24), 1)
    assert choice.scores == pytest.approx(scores)
    assert choice.actions == found.derivations[scores.index(max(scores))][1]


def test_a_large_corpus_is_sampled_evenly(sample_parsers):
    """A batch has 500 pairs, and there is room for half of the words."""
    corpus = Corpus.of([Pair(flat_tree([f"w{n // 500}"]), ["x"], [0, 0]) for n in range(2000)])
    small = replace(SelfTraining.of(None), max_words=1000)
    choices = choose_parses(open_parser(str(sample_parsers["dependencies"])), corpus, small, 1)
    assert [choice.words for choice in choices] == [["w0"]] * 500 + [["w2"]] * 500


@pytest.fixture
def ambiguous(tmp_path):
    """Flags for a treebank of 30 LEFT and 10 RIGHT, and for 5 pairs in the order a c b."""
    flags = write_corpus(tmp_path, [("a b c", "x y z", "0-0 1-2 2-1")] * 5)
    flags[flags.index("--trees")] = "--source"
    (tmp_path / "bank").write_text(f"{LEFT}\n{LEFT}\n{LEFT}\n{RIGHT}\n" * 10)
    (tmp_path / "rules").write_text("P -> reversed ...\n")
    return [*flags, "--trees", tmp_path / "bank", "--force", "--out", tmp_path / "parser"]


@pytest.mark.parametrize(
    ("flags", "wanted"), [([], RIGHT), (["--weight", 1], LEFT), (["--nbest", 1], LEFT)]
)
def test_chosen_parses_outvote_the_treebank_by_their_weight(ambiguous, tmp_path, flags, wanted):
    """RIGHT gives a c b. It gets 10 + 5 x 10 votes against 30, or with a weight of 1, 10 + 5."""
    run("parser", "train", *ambiguous, "--preorder", tmp_path / "rules", *flags)
    parsed = run("parse", "--model", tmp_path / "parser", "--tokenized", stdin="a b c\n")
    assert tree_from_string(parsed.stdout).parents == tree_from_string(wanted).parents


def test_parses_that_score_0_teach_nothing(ambiguous, tmp_path):
    """The likeliest parse gives b a c, of which no two neighbours are so in a b c."""
    (tmp_path / "train.align").write_text("0-0 1-1 2-2\n" * 5)
    result = run("parser", "train", *ambiguous, "--preorder", tmp_path / "rules", "--nbest", 1)
    assert "left out 5 pairs" in result.stderr
    run("parser", "train", "--trees", tmp_path / "bank", "--out", tmp_path / "baseline")
    assert contents(tmp_path / "parser") == contents(tmp_path / "baseline")


def test_rules_for_other_trees_get_a_warning(ambiguous):
    result = run("parser", "train", *ambiguous, "--preorder", "precedence", "--nbest", 2)
    assert "the rules name no phrase" in result.stderr


def test_the_flags_need_both_a_treebank_and_a_corpus(sample, tmp_path):
    flags = *text_flags(sample), "--preorder", "precedence", "--out", tmp_path / "parser"
    assert "Give --trees and --source" in run("parser", "train", *flags, status=2).stderr
