"""Branch-and-bound over decisions that read the history, against brute force."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from helpers import ROOT, corpus_flags, records, run, write_corpus
from hypothesis import given
from hypothesis import strategies as st

from treemt.components.rules.fragments import VARIABLE
from treemt.config import DecodeSettings
from treemt.data.formats.trees import tree_from_string
from treemt.decoding.anytime import Outcome
from treemt.decoding.history_search import HistorySearch
from treemt.features.registry import active_features
from treemt.model.stored import open_model, read_system
from treemt.translation.forests import search_space

PAPER = ROOT / "configs/paper.toml"
EXHAUSTIVE = DecodeSettings(steps=10**9, pop_limit=1, beam=math.inf)
TREES = [
    "(NP (DT the) (JJ old) (NN teacher))",
    "(S (NP (DT the) (NN dog)) (VP (VBZ sleeps)))",
    "(VP (VBZ sees) (NP (DT a) (NN lamp)))",
]


@pytest.fixture(scope="module")
def model(sample, tmp_path_factory):
    folder = tmp_path_factory.mktemp("history")
    (folder / "c").write_text("[train]\nrounds = 0\n[weights]\nhistory = 1\n")
    run(
        "extract",
        *corpus_flags(sample, annotations=False),
        "--config",
        PAPER,
        "--out",
        folder / "x",
    )
    run("train", folder / "x", "--config", folder / "c", "--out", folder / "model")
    return folder / "model"


class Case:
    """A small tree, under a history whose weights are random."""

    def __init__(self, model, text, seed, weight, lm):
        system = read_system(open_model(model))
        labeler, config = system.labeler, system.config
        weights = np.random.default_rng(seed).integers(-127, 128, 4096).astype(np.int8)
        labeler = replace(labeler, history=replace(labeler.history, weights=weights))
        self.weights = {**config.weights, "history": weight, "lm": lm, "class_lm": 0}
        config = replace(
            config, weights=self.weights, decode=replace(config.decode, template_beam=6, orders=2)
        )
        system = replace(system, rules=labeler, config=config)
        self.decoder = search_space(system, [tree_from_string(text)]).decoder
        self.names = active_features(system)
        results = self.decoder.results([Outcome([(0, x) for x in self.labelings(0)], 0, 0)])
        self.scores = self.scored(results)

    def labelings(self, node):
        for edge in range(*self.decoder.edge_offsets[node : node + 2]):
            below = [s - VARIABLE for s in self.decoder.symbols[edge] if s >= VARIABLE]
            for parts in product(*([*self.labelings(child)] for child in below)):
                yield [edge, *(x for part in parts for x in part)]

    def scored(self, results):
        return self.decoder.features(results, self.names) @ [self.weights[x] for x in self.names]


cases = st.tuples(
    st.sampled_from(TREES),
    st.integers(0, 999),
    st.sampled_from([1, 0.3, -1]),
    st.sampled_from([0, 0.5]),
)


@given(cases)
def test_it_equals_brute_force_and_any_budget_gives_a_true_bound(model, arguments):
    case, last = Case(model, *arguments), -math.inf
    assert len(case.scores) > 10
    for steps in 0, 1, 3, 10, 100, 10**9:
        found = case.decoder.search(case.weights, replace(EXHAUSTIVE, steps=steps), nbest=3)
        assert found.scores == pytest.approx(case.scored(found), abs=1e-4)
        assert last <= found.scores[0] <= case.scores.max() + 1e-4 <= found.bounds[0] + 2e-4
        last = found.scores[0]
    assert found.bounds[0] == last == pytest.approx(case.scores.max(), abs=1e-4)


def test_the_greedy_labeling_is_not_always_the_best(model):
    missed = 0
    for seed in range(10):
        case = Case(model, TREES[0], seed, 1, 0)
        problem = case.decoder.problem(case.weights)
        problem.select(0, len(case.decoder.forest.nodes), math.inf)
        search = HistorySearch(problem, case.decoder.history[1], 1)
        greedy, _ = search.greedy()
        problem.allow(10**9, math.inf)
        assert search.improve(greedy)[0] == pytest.approx(case.scores.max(), abs=1e-4)
        missed += greedy < case.scores.max() - 0.1
    assert missed


def test_an_article_follows_the_word_that_was_chosen_for_its_noun(tmp_path):
    """The source cannot tell which of the two nouns it will be, so only the history can agree."""
    texts = ["der wagen", "das auto", "der wagen", "das auto", "die karre"] * 60
    rows = [("(NP (DT the) (NN car))", text, "0-0 1-1") for text in texts]
    run("extract", *write_corpus(tmp_path, rows), "--config", PAPER, "--out", tmp_path / "x")
    run("train", tmp_path / "x", "--config", PAPER, "--out", tmp_path / "model")
    flags = "decode", tmp_path / "model", "--nbest", 9, "--format", "jsonl"
    found = {x["translation"]: math.exp(x["score"]) for x in records(run(*flags, stdin=rows[0][0]))}
    assert [found[text] for text in texts[2:5]] == pytest.approx([0.4, 0.4, 0.2], abs=0.04)
    assert sum(found.values()) == pytest.approx(1, abs=0.02)
