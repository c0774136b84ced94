import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import sacrebleu
from hypothesis import given
from hypothesis import strategies as st

from treemt.core.storage.arrays import Ragged
from treemt.tools.combination import networks
from treemt.tools.combination._alignment import align
from treemt.tools.combination.networks import Networks, first_weights
from treemt.tools.combination.selection import least_risky
from treemt.tools.combination.votes import Votes
from treemt.tools.evaluation.words import words_of


def rows_of(systems, longest, least=0):
    row = st.lists(st.integers(0, 3), min_size=least, max_size=longest)
    return st.lists(row, min_size=systems, max_size=systems)


def table_of(rows, order):
    text = Ragged.of(rows)
    return align(text.offsets, text.values, np.arange(30, dtype=np.int32), np.int32(order))


def read(rows):
    return [words_of(" ".join("abcd"[i] for i in row), False) for row in rows]


@given(rows_of(4, 7), st.permutations(range(4)))
def test_every_word_has_one_slot_and_the_skeleton_keeps_its_order(rows, order):
    table = table_of(rows, order)
    columns = [[word for word in column if word >= 0] for column in table.T.tolist()]
    assert columns[order[0]] == rows[order[0]]
    assert [*map(sorted, columns)] == [*map(sorted, rows)]
    assert (table >= 0).any(axis=1).all()


def test_a_moved_phrase_is_put_into_the_order_of_the_skeleton():
    table = table_of([[1, 2, 3, 4, 5], [4, 5, 1, 2, 9], [1, 2, 4, 5]], [0, 1, 2])
    assert table.T.tolist() == [[1, 2, 3, 4, 5], [1, 2, 9, 4, 5], [1, 2, -1, 4, 5]]


@given(rows_of(2, 6), rows_of(3, 6))
def test_votes_count_the_ngrams_that_each_system_has(outputs, texts):
    def ngrams(row):
        row = ["<", *row, ">"]
        return [row[i : i + n] for n in (2, 3, 4) for i in range(len(row) - n + 1)]

    def features(text):
        known = [ngram for output in outputs for ngram in ngrams(output)]
        shared = [sum(x in ngrams(output) for x in ngrams(text)) for output in outputs]
        return shared + [sum(len(x) == n and x in known for x in ngrams(text)) for n in (2, 3, 4)]

    votes, weights, text = Votes(Ragged.of(outputs), 2, 4), [1, -2, 3, 0.5, 7], Ragged.of(texts)
    assert votes.sums(text).tolist() == (expected := [*map(features, texts)])
    scores = votes.model(np.array(weights)).word_scores(
        Ragged(text.offsets, votes.ids[text.values])
    )
    assert scores.sums(scores.values) == pytest.approx(np.dot(expected, weights))


@given(rows_of(3, 3), st.integers(0, 1000))
def test_without_pruning_the_search_finds_the_best_path_of_all_networks(rows, seed):
    found = Networks([read([[1], [], [2, 3]]), read(rows)], None)
    weights = np.random.default_rng(seed).normal(size=len(first_weights(np.ones(3), False)))
    weights[-1] = 0  # which the search does not see
    own, ngrams = np.split(weights[:-2], [found.features.shape[1]])

    def paths(node):
        for edge in range(*found.edge_offsets[node : node + 2]):
            symbols = found.symbols[edge].tolist()
            choices = (paths(x - 2**31) if x >= 2**31 else [(0, [x])] for x in symbols)
            for parts in product(*choices):
                score = found.features[edge] @ own + sum(score for score, _ in parts)
                yield score, [word for _, words in parts for word in words]

    scores, texts = zip(*paths(found.roots[1]), strict=True)
    best = max(scores + found.votes.sums(Ragged.of(texts)) @ ngrams)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(networks, "SEARCH", replace(networks.SEARCH, pop_limit=3000))
        lists = found.candidates(weights, 1)
    assert lists.features[1] @ weights == pytest.approx(best, abs=1e-4)


@given(rows_of(4, 8, least=4))
def test_minimum_risk_by_sacrebleu(rows):
    lines = [" ".join("abcd"[i] for i in row) for row in rows]
    gains = [
        sum(sacrebleu.sentence_bleu(line, [other], "add-k").score for other in lines)
        for line in lines
    ]
    assert math.isclose(gains[least_risky([read(rows)], [1] * 4)[0]], max(gains))
