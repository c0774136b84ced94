"""Cube pruning as A* search, on small random charts and on charts that are worked out by hand."""

import io
import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from treemt.components.lm.arpa import write_arpa
from treemt.components.lm.estimate import estimate
from treemt.components.lm.model import END
from treemt.components.rules.fragments import VARIABLE
from treemt.config import AUGMENTED, EXACT
from treemt.core.storage.arrays import Ragged, offsets_of
from treemt.decoding import span_search
from treemt.decoding.nbest import best_derivations
from treemt.decoding.problem import Problem
from treemt.decoding.span_search import HEURISTICS, LOOKAHEAD, HeuristicChart

WORDS, NODE = "abcd", int(VARIABLE)
seeds, kinds = st.integers(0, 2**32), st.sampled_from([*HEURISTICS])
weights = st.lists(st.floats(-2, 3).filter(bool), max_size=2)


class NGrams:
    """A random language model, read from its ARPA file."""

    def __init__(self, random, weight):
        steps = random.choice(len(WORDS), (12, 5), p=[0.05, 0.7, 0.2, 0.05])  # so context counts
        text = Ragged.of([*(steps.cumsum(1) + np.arange(12)[:, None]) % len(WORDS)])
        self.model, self.weight = estimate(text, WORDS, int(random.integers(2, 5))), weight
        write_arpa(self.model, file := io.BytesIO())
        rows = [line.split("\t") for line in file.getvalue().decode().split("\n") if "\t" in line]
        self.chances = {tuple(row[1].split()): float(row[0]) for row in rows}
        self.backoffs = {tuple(row[1].split()): float(row[2]) for row in rows if row[2:]}

    def chance(self, gram):
        if gram in self.chances:
            return self.chances[gram]
        return self.backoffs.get(gram[:-1], 0) + self.chance(gram[1:])

    def score(self, words, is_whole):
        words = ("<s>", *words, "</s>") if is_whole else words
        return self.weight * sum(self.chance(words[: i + 1]) for i in range(is_whole, len(words)))

    def boundary(self, words):
        """How many first words may depend on what precedes them, and the last ones that count."""
        contexts = range(1, min(len(words), self.model.order - 1) + 1)
        known = [n for n in contexts if words[:n] in self.chances]
        last = [words[-n:] for n in contexts if words[-n:] in self.chances]
        is_open = len(known) == len(words) < self.model.order - 1
        return min(len(known) + 1, len(contexts)), last[-1:], is_open


class Case:
    """Each node has a span and edges. An edge is a score and symbols: a word or NODE + a node."""

    def __init__(self, spans, edges, models=()):
        self.spans, self.edges, self.models = spans, edges, models
        self.flat = [edge for some in edges for edge in some]
        symbols = Ragged.of([symbols for _, symbols in self.flat], np.uint32)
        kernels = [
            (x.model.kernel, np.append(x.model.ids(WORDS), END).astype(np.int32), x.weight)
            for x in models
        ]
        scores = np.array([score for score, _ in self.flat], float)
        arrays = offsets_of([*map(len, edges)]), symbols.offsets, symbols.values, scores
        self.problem = Problem(*arrays, kernels, len(WORDS))

    @staticmethod
    def random(seed, lm_weights, size=4):
        """Every span but the whole has two labels, and rules have up to three variables."""
        random = np.random.default_rng(seed)
        cells = [(i, j) for i in range(size) for j in range(size, i, -1)]
        spans = [cells[0], *(cell for cell in cells[1:] for _ in "XY")]

        def edge(start, stop):
            cuts = random.permutation(np.arange(start + 1, stop))[: random.integers(1, 3)]
            ends = [start, *sorted(cuts), stop] if len(cuts) else []
            parts = [part for part in zip(ends, ends[1:], strict=False) if random.random() < 0.9]
            symbols = [NODE + spans.index(part) + random.integers(2) for part in parts]
            symbols += [*random.integers(len(WORDS), size=random.choice([0, 0, 1, 1, 2]))]
            return random.normal(0, 0.3), [
                int(symbols[i]) for i in random.permutation(len(symbols))
            ]

        edges = [[edge(*span) for _ in range(8)] for span in spans]
        return Case(spans, edges, [NGrams(random, weight) for weight in lm_weights])

    def chart(self, kind, limit, steps=2**62, **options):
        self.problem.select(0, len(self.spans), math.inf)
        self.problem.allow(steps, math.inf)
        numbers = np.array([self.spans.index(span) for span in self.spans])
        chart = HeuristicChart(self.problem, numbers, kind, **options)
        return chart if chart.search(limit) else None

    def items(self, chart, node):
        """Each item's score in the chart, the sum of its edges' scores, and its words."""
        return [
            (score, sum(self.flat[edge][0] for edge in edges), self.words(edges))
            for score, edges in chart.items_at(node)
        ]

    def words(self, edges):
        return tuple(WORDS[word] for word in self.problem.spell(edges))

    def lm_score(self, node, words):
        return sum(model.score(words, is_whole=node == 0) for model in self.models)

    def carry(self, words):
        boundaries = [model.boundary(words) for model in self.models]
        left = max((size for size, _, _ in boundaries), default=0)
        return words[:left], str([rest for _, *rest in boundaries])

    def brute_force(self, chart, nodes):
        """The scores of all items that can be made at these nodes of the chart's smaller ones."""
        best = {}
        for node in nodes:
            for own, symbols in self.edges[node]:
                parts = [
                    self.items(chart, s - NODE) if s >= NODE else [(0, 0, (WORDS[s],))]
                    for s in symbols
                ]
                for choice in product(*parts):
                    words = sum((words for _, _, words in choice), ())
                    score = own + sum(x for _, x, _ in choice) + self.lm_score(node, words)
                    key = node, self.carry(words) if node else None
                    best[key] = max(score, best.get(key, -math.inf))
        return sorted(best.values(), reverse=True)

    def reachable_spans(self):
        """The nodes of each span, without those that are on no derivation."""
        used = {0}
        for node, edges in enumerate(self.edges):
            used |= {s - NODE for _, symbols in edges for s in symbols if node in used}
        nodes = [node for node in range(len(self.spans)) if node in used]
        return [[x for x in nodes if self.spans[x] == span] for span in set(self.spans)]


def best_scores(chart, nodes):
    return sorted((score for node in nodes for score, _ in chart.items_at(node)), reverse=True)


@given(seeds, weights, st.integers(1, 12))
def test_exact_cube_pruning_finds_the_best_items_of_each_span(seed, lm_weights, limit):
    case = Case.random(seed, lm_weights)
    chart = case.chart(EXACT, limit)
    for nodes in case.reachable_spans():
        found, truth = best_scores(chart, nodes), case.brute_force(chart, nodes)
        assert found[:limit] == pytest.approx(truth[:limit], abs=1e-4)
        assert len(found) <= limit + 1


@given(seeds, weights, kinds, st.integers(1, 12))
def test_an_item_has_the_score_of_its_derivation(seed, lm_weights, kind, limit):
    case = Case.random(seed, lm_weights)
    chart = case.chart(kind, limit)
    assert best_derivations(chart, 1) == chart.items_at(0) != []
    for node in range(len(case.spans)):
        items = case.items(chart, node)
        assert len({case.carry(words) for _, _, words in items}) == len(items)
        for score, own, words in items:
            assert score == pytest.approx(own + case.lm_score(node, words), abs=1e-4)


@given(seeds, weights, kinds)
def test_a_beam_wider_than_the_chart_loses_no_item(seed, lm_weights, kind):
    case = Case.random(seed, lm_weights, size=3)
    chart = case.chart(kind, 10**4)
    for nodes in case.reachable_spans():
        assert best_scores(chart, nodes) == pytest.approx(case.brute_force(chart, nodes), abs=1e-4)


@pytest.mark.parametrize("kind", [LOOKAHEAD, AUGMENTED])
def test_the_other_heuristics_are_not_admissible(kind):
    """So the charts on which exact cube pruning is tested are hard enough."""

    def errs(case):
        chart = case.chart(kind, 8)
        return any(
            best_scores(chart, nodes)[:8]
            != pytest.approx(case.brute_force(chart, nodes)[:8], abs=1e-4)
            for nodes in case.reachable_spans()
        )

    assert sum(errs(Case.random(seed, [2.0])) for seed in range(20)) >= 5


def four_cubes():
    """Two words have the labels X and Y, and Y scores 10 less. A rule joins each pair of labels,
    and scores 1 if the first is Y."""
    x, y = [(0, [0])], [(-10, [1])]
    joins = [(left - 1, [NODE + left, NODE + right]) for left in (1, 2) for right in (3, 4)]
    return Case([(0, 2), (0, 1), (0, 1), (1, 2), (1, 2)], [joins, x, y, x, y])


@pytest.mark.parametrize(("kind", "preconditions"), [(LOOKAHEAD, 2 + 4), (AUGMENTED, 2 + 2)])
def test_augmented_cube_pruning_skips_preconditions(kind, preconditions):
    """The root's two best items are XX and YX, so XY and YY are never looked at."""
    chart = four_cubes().chart(kind, 2)
    assert chart.visited == {
        "subspan": 3,
        "precondition": preconditions,
        "rule": 3 * 2,
        "item": 2 * 2,
        "goal": 3 * 2,
    }
    assert [score for score, _ in best_derivations(chart, 9)] == [0, -9]


@pytest.mark.parametrize("kind", HEURISTICS)
def test_a_beam_never_leaves_the_root_without_a_translation(kind):
    """The best items of the two words are X and X, which no rule joins."""
    joins = [(1, [NODE + 1, NODE + 4]), (0, [NODE + 2, NODE + 3])]
    case = Case(four_cubes().spans, [joins, *four_cubes().edges[1:]])
    assert case.items(case.chart(kind, 1), 0) == [(-9, -9, ("a", "b"))]


def test_a_step_is_an_item():
    assert four_cubes().chart(EXACT, 2, steps=3 * 2)
    assert not four_cubes().chart(EXACT, 2, steps=3 * 2 - 1)


def test_a_search_that_outgrows_its_memory_is_reported(monkeypatch, caplog):
    monkeypatch.setattr(span_search, "MOST_CHOICES", 1)
    assert best_derivations(four_cubes().chart(EXACT, 2), 1)[0][0] == 0
    assert "in 3 of a sentence's spans" in caplog.text
