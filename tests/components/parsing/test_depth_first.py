"""The depth-first search against a list of every derivation with its score."""

import math
from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from treemt.components.parsing._depth_first import DepthFirstSearcher
from treemt.components.parsing.depth_first import UNLIMITED, Budget
from treemt.components.parsing.interface import Span, Words
from treemt.components.parsing.learned import layout_of
from treemt.components.parsing.stored import open_learned

WORDS = ["the", "man", "sees", "not", "a", "zork", ",", "."]
LONGEST = {"links": 6, "brackets": 3, "dependencies": 2}  # that can be listed quickly
cases = st.one_of(
    st.tuples(st.just(kind), st.lists(st.sampled_from(WORDS), min_size=1, max_size=size))
    for kind, size in LONGEST.items()
)


@pytest.fixture(scope="module")
def parsers(sample_parsers):
    """Unsure of themselves, so that the first answers are often not the best."""
    found = {kind: open_learned(sample_parsers[kind]) for kind in LONGEST}
    return {
        kind: replace(parser, chooser=replace(parser.chooser, unit=parser.chooser.unit / 4))
        for kind, parser in found.items()
    }


def searcher_of(parser, forms):
    batch = parser.tagged([forms])
    return DepthFirstSearcher(parser.chooser, parser.features, batch, *layout_of(parser.actions))


def brute_force(parser, forms):
    """Every derivation's score, best first, from a breadth-first pass that cuts nothing off."""
    scores, actions, _ = searcher_of(parser, forms).search(0, 10**7, math.inf, -math.inf, None)
    size, shifts = len(forms), layout_of(parser.actions)[1]
    shapes = math.comb(2 * size - 2, size - 1) // size
    assert len(scores) == shapes * shifts**size * (len(parser.actions) - shifts) ** (size - 1)
    assert sum(map(math.exp, scores)) == pytest.approx(1, abs=1e-3)
    return dict(zip(map(tuple, actions.tolist()), scores, strict=True))


def search(parser, forms, steps=UNLIMITED, count=1, spans=()):
    parser = replace(parser, budget=Budget(steps))
    return parser.search(parser.tagged([forms]), [Words(forms, spans=spans)], count)[0]


@settings(max_examples=25)
@given(cases, st.integers(1, 6))
def test_the_best_derivations_are_found_and_proved(parsers, case, count):
    parser, forms = parsers[case[0]], case[1]
    every, found = brute_force(parser, forms), search(parser, forms, count=count)
    assert [score for score, _ in found.derivations] == list(every.values())[:count]
    assert all(every[actions] == score for score, actions in found.derivations)
    assert found.bound == max(every.values())


@settings(max_examples=25)
@given(cases)
def test_any_budget_gives_a_parse_and_a_true_bound(parsers, case):
    parser, forms = parsers[case[0]], case[1]
    best, before = max(brute_force(parser, forms).values()), -math.inf
    for steps in 0, 3, 4, 8, 30:
        found = search(parser, forms, steps)
        assert before <= found.derivations[0][0] <= best <= found.bound
        before = found.derivations[0][0]


@settings(max_examples=25)
@given(cases)
def test_the_first_parse_decides_each_span_and_then_its_label_greedily(parsers, case):
    parser, forms = parsers[case[0]], case[1]
    left = brute_force(parser, forms)
    for at, action in enumerate(search(parser, forms, steps=0).derivations[0][1]):
        for decision in (lambda number: bool(parser.actions[number].side)), int:
            chances = Counter()
            for actions, score in left.items():
                chances[decision(actions[at])] += math.exp(score)
            assert chances[decision(action)] == pytest.approx(max(chances.values()), rel=1e-4)
            left = {x: score for x, score in left.items() if decision(x[at]) == decision(action)}


def test_backtracking_beats_the_greedy_parse_in_fewer_steps_than_there_are_parses(parsers):
    parser, forms = parsers["links"], ["the", "the", "sees", ",", "a", "not"]
    every, searcher = brute_force(parser, forms), searcher_of(parser, forms)
    assert search(parser, forms, steps=0).derivations[0][0] < max(every.values())
    searcher.start(0, 1, None)
    assert searcher.run(len(every)) and searcher.derivations()[0][0] == max(every.values())


@settings(max_examples=20)
@given(st.lists(st.sampled_from(WORDS), min_size=3, max_size=6), st.data())
def test_a_partial_tree_gets_the_completion_that_the_widest_beam_gives(parsers, forms, data):
    start = data.draw(st.integers(0, len(forms) - 2))
    spans = [Span(start, data.draw(st.integers(start + 2, len(forms))), "I")]
    wide = replace(parsers["links"], beam=100_000)
    (best,) = wide.search(wide.tagged([forms]), [Words(forms, spans=spans)], 1)
    assert search(wide, forms, spans=spans).derivations[0][0] == best.derivations[0][0]
    assert search(wide, forms, steps=0, spans=spans).derivations


def test_the_stack_is_linear_in_the_sentence_however_long_the_search(parsers):
    parser, forms = parsers["brackets"], WORDS * 5
    searcher = searcher_of(parser, forms)
    searcher.start(0, 1, None)
    for limit in range(1000, 20_000, 1000):
        assert not searcher.run(limit) and searcher.steps == limit
        assert len(searcher.open_scores()) < 2 * len(forms) * len(parser.actions)
