"""The search against brute force, which scores every derivation by fixing all its decisions."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from treemt.components.parsing import search as anytime
from treemt.components.parsing.derivations import SHIFT, Action
from treemt.components.parsing.interface import Span, Words
from treemt.components.parsing.stored import open_learned
from treemt.data.syntax.constrain import word_spans

sentences = st.lists(
    st.sampled_from(["the", "man", "sees", "not", "a", "zork", ",", "."]), min_size=1, max_size=5
)


@pytest.fixture(scope="module")
def parser(sample_parsers):
    """Unsure of itself, so that the first answers are often not the best."""
    found = open_learned(sample_parsers["links"])
    assert found.actions == [SHIFT, Action("right", ("S",)), Action("left", ("I",))]
    return replace(found, chooser=replace(found.chooser, unit=found.chooser.unit / 4))


def all_trees(start, stop):
    if stop - start == 1:
        yield []
    for middle in range(start + 1, stop):
        for left, right, label in product(all_trees(start, middle), all_trees(middle, stop), "SI"):
            yield [*left, *right, Span(start, stop, label)]


def search(parser, forms, count=1, spans=()):
    return parser.search(parser.tagged([forms]), [Words(forms, spans=spans)], count)[0]


def brute_force(parser, forms):
    trees = all_trees(0, len(forms))
    return sorted(((search(parser, forms, 1, t).derivations[0], t) for t in trees), reverse=True)


@settings(max_examples=20)
@given(sentences)
def test_the_best_derivations_are_found_and_proved(parser, forms):
    every = [derivation for derivation, _ in brute_force(parser, forms)]
    assert sum(math.exp(score) for score, _ in every) == pytest.approx(1, abs=1e-3)
    wide = replace(parser, beam=100_000)
    assert search(wide, forms, 5).derivations == every[:5]
    found = search(wide, forms)
    assert (found.derivations, found.bound) == (every[:1], every[0][0])
    greedy = search(replace(parser, beam=1), forms)
    assert greedy.derivations[0][0] <= every[0][0] <= greedy.bound


@settings(max_examples=20)
@given(sentences.filter(lambda forms: len(forms) > 2), st.data())
def test_a_partial_tree_gets_its_best_completion(parser, forms, data):
    start = data.draw(st.integers(0, len(forms) - 2))
    span = Span(start, data.draw(st.integers(start + 2, len(forms))))
    best = next(d for d, tree in brute_force(parser, forms) if span[:2] in [s[:2] for s in tree])
    assert search(replace(parser, beam=100_000), forms, 1, [span]).derivations == [best]


@pytest.mark.parametrize("kind", ["brackets", "dependencies", "links"])
def test_a_thousand_words_get_one_tree(sample_parsers, kind):
    forms = ["the", "old", "man", "sees", "a", "dog", ",", "and", "he", "reads"] * 100
    (parse,) = open_learned(sample_parsers[kind]).parse([Words(forms)])
    assert parse.tree.words == forms and word_spans(parse.tree)[0] == range(1000)


def test_no_pass_holds_more_states_than_the_limit():
    widths = []

    class Searcher:
        def search(self, sentence, width, *rest):
            widths.append(width)
            return [-1.0], np.zeros((1, 1), int), 0.0

    anytime.search(Searcher(), 0, size=1000, nbest=1, beam=10**6, partial=None)
    assert widths == sorted(widths) and widths[-1] * 2000 == anytime.MAX_STATES
