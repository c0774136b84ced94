"""The prefix search beside brute force, on small forests with no language model."""

import math
from functools import cache
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from treemt.components.rules.fragments import VARIABLE
from treemt.core.storage.arrays import Ragged, offsets_of
from treemt.decoding.cube_pruning import Chart
from treemt.decoding.prefix_search import PrefixSearch
from treemt.decoding.problem import Problem

WORDS, NODE = 3, int(VARIABLE)
SUBSTITUTION, INSERTION, DELETION = -2.5, -3.0, -1.75
BELOW = {0: (1, 4), 1: (2, 3), 2: (), 3: (), 4: ()}
words = st.lists(st.integers(0, WORDS - 1), max_size=2)


@st.composite
def forests(draw):
    """Edges, each a node, its symbols and a score."""
    edges = []
    for node, below in BELOW.items():
        for _ in range(draw(st.integers(1, 2))):
            symbols = draw(st.permutations([*draw(words), *(NODE | x for x in below)]))
            edges.append((node, symbols, draw(st.integers(-8, 0)) / 4))
    return edges


def derivations(edges, node=0):
    """Yields the score, the edges, and the words with their places."""
    starts = offsets_of([len(symbols) for _, symbols, _ in edges])
    for n, (head, symbols, score) in enumerate(edges):
        if head == node:
            parts = (
                derivations(edges, x - NODE) if x >= NODE else [(0, [], [(x, starts[n] + i)])]
                for i, x in enumerate(symbols)
            )
            for some in product(*parts):
                used, text = ([y for x in some for y in x[k]] for k in (1, 2))
                yield score + sum(x[0] for x in some), [n, *used], text


@cache
def edited(text, typed):
    if not (text and typed):
        return DELETION * len(text) + INSERTION * len(typed)
    return max(
        edited(text[1:], typed[1:]) + SUBSTITUTION * (text[0] != typed[0]),
        edited(text[1:], typed) + DELETION,
        edited(text, typed[1:]) + INSERTION,
    )


@given(forests(), st.lists(st.integers(0, WORDS), max_size=5).map(tuple))
def test_each_next_word_has_its_best_derivation(edges, typed):
    symbols, sizes = Ragged.of([x[1] for x in edges], np.uint32), np.bincount([x[0] for x in edges])
    scores = np.array([x[2] for x in edges])
    problem = Problem(offsets_of(sizes), symbols.offsets, symbols.values, scores, [], WORDS + 1)
    problem.select(0, len(BELOW), math.inf)
    problem.allow(10**6, math.inf)
    (chart := Chart(problem)).search(10)
    kinds = np.where(symbols.values < NODE, symbols.values, 0).astype(np.int32)
    search = PrefixSearch(chart, kinds, np.full(len(BELOW), 99, np.int32))
    spelled = (SUBSTITUTION * (np.arange(WORDS)[:, None] != np.array(typed, int))).astype("f")
    linked = np.full((len(edges), len(typed)), -99, "f")
    reached = search.read(np.array(typed, np.uint32), spelled, linked, INSERTION, DELETION)

    every = {}  # by the edges and the number of words before the next: its place, and the score
    for score, used, text in derivations(edges):
        for n, place in enumerate([*(place for _, place in text), None]):
            every[tuple(used), n] = place, score + edited(tuple(x for x, _ in text[:n]), typed)
    for place in np.flatnonzero(symbols.values < NODE).tolist():
        best = max(score for other, score in every.values() if other == place)
        assert reached[place] == pytest.approx(best) == search.score(place, 0)
        used, before = search.derivation(place, 0)
        assert every[tuple(used), before] == (place, best)
    assert search.ending()[0] == max(score for place, score in every.values() if place is None)
