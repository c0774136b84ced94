"""The search kernels against an enumeration of every derivation of small random forests."""

import math
import time
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from treemt.components.lm.estimate import estimate
from treemt.components.lm.model import END
from treemt.components.rules.fragments import VARIABLE
from treemt.config import DecodeSettings
from treemt.core.storage.arrays import Ragged, offsets_of
from treemt.decoding.anytime import search
from treemt.decoding.problem import Problem

WORDS = 5
EXHAUSTIVE = DecodeSettings(steps=10**9, pop_limit=1, beam=math.inf)
seeds = st.integers(0, 2**32)
weights = st.lists(st.floats(-2, 3).filter(bool), max_size=2)


class Case:
    def __init__(self, seed, lm_weights, nodes=5, edges=3):
        random = np.random.default_rng(seed)
        self.size, self.models = nodes, []
        for weight in lm_weights:
            text = Ragged.of([random.integers(WORDS - 1, size=5) for _ in range(12)])
            model = estimate(text, "abcd", int(random.integers(1, 6)))
            self.models.append((model, np.append(model.ids("abcde"), END).astype(np.int32), weight))
        parents = [-1]  # in preorder: each node hangs on the path to the one before it
        for node in range(1, nodes):
            parent = node - 1
            while parent and random.random() < 0.5:
                parent = parents[parent]
            parents.append(parent)

        def cut(node):
            for child in (n for n, parent in enumerate(parents) if parent == node):
                yield from cut(child) if random.random() < 0.2 else [child + int(VARIABLE)]

        self.edges = [
            [
                random.permutation([*cut(node), *random.integers(WORDS, size=random.integers(3))])
                .astype(int)
                .tolist()
                for _ in range(edges)
            ]
            for node in range(nodes)
        ]
        self.scores = random.normal(size=(nodes, edges))

    def search(self, settings, nbest=1):
        symbols = Ragged.of([edge for edges in self.edges for edge in edges], np.uint32)
        self.problem = Problem(
            offsets_of(list(map(len, self.edges))),
            symbols.offsets,
            symbols.values,
            self.scores.ravel(),
            [(model.kernel, ids, weight) for model, ids, weight in self.models],
            WORDS,
        )
        return search(self.problem, 0, self.size, settings, nbest, not self.models)

    def derivations(self, node):
        for score, edge in zip(self.scores[node], self.edges[node], strict=True):
            parts = [
                list(self.derivations(s - int(VARIABLE))) if s >= VARIABLE else [(0, (s,))]
                for s in edge
            ]
            for choice in product(*parts):
                yield score + sum(s for s, _ in choice), sum((words for _, words in choice), ())

    def brute_force(self):
        """The best score of each text."""
        best = {}
        for score, words in self.derivations(0):
            for model, ids, weight in self.models:
                score += weight * model.word_scores(Ragged.of([ids[list(words)]])).values.sum()
            best[words] = max(score, best.get(words, -math.inf))
        return best


@given(seeds, weights)
def test_branch_and_bound_equals_brute_force_under_any_weights(seed, lm_weights):
    case = Case(seed, lm_weights)
    outcome, truth = case.search(EXHAUSTIVE), case.brute_force()
    ((score, edges),) = outcome.derivations
    assert score == pytest.approx(max(truth.values()), abs=1e-6)
    assert truth[tuple(case.problem.spell(edges))] == pytest.approx(score, abs=1e-6)
    assert outcome.bound == score


@given(seeds, weights, st.sampled_from([1, 4, 40]))
def test_a_larger_budget_never_scores_worse_and_the_bound_always_holds(seed, lm_weights, pops):
    case = Case(seed, lm_weights)
    best, last = max(case.brute_force().values()), -math.inf
    for steps in [0, 1, 2, 3, 5, 10, 30, 100, 1000]:
        outcome = case.search(replace(EXHAUSTIVE, steps=steps, pop_limit=pops))
        score = outcome.derivations[0][0]
        assert last <= score <= best + 1e-6 <= outcome.bound + 2e-6
        assert outcome.steps <= steps * case.size + case.size
        last = score


@given(seeds, weights)
def test_nbest_lists_are_the_best_distinct_texts(seed, lm_weights):
    case = Case(seed, lm_weights, nodes=4)
    found = case.search(replace(EXHAUSTIVE, pop_limit=1000), nbest=10).derivations
    truth = case.brute_force()
    texts = [tuple(case.problem.spell(edges)) for _, edges in found]
    assert len(set(texts)) == len(texts)
    assert [truth[text] for text in texts] == pytest.approx(sorted(truth.values())[::-1][:10])
    assert [score for score, _ in found] == pytest.approx([truth[text] for text in texts])


def test_a_time_limit_returns_the_best_so_far(monkeypatch):
    case = Case(1, [3.0, -1.0], nodes=40, edges=30)
    first = case.search(replace(EXHAUSTIVE, steps=0))
    ticks = iter(range(10**6))
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks))
    outcome = case.search(replace(EXHAUSTIVE, time_limit=5, pop_limit=40))
    assert first.derivations[0][0] < outcome.derivations[0][0] < outcome.bound
    assert next(ticks) < 10
