from itertools import combinations, permutations, product

import numpy as np
import pytest
from helpers import pair_of, pairs, words_under
from hypothesis import given
from hypothesis import strategies as st

from treemt.components.preordering.evaluation import implied_order, measure, measure_shard
from treemt.components.preordering.siblings import Siblings
from treemt.data.formats.trees import tree_from_string
from treemt.data.syntax.treebank import Corpus, Treebank


def flat(words):
    return f"(S {' '.join(f'(A {word})' for word in words)})"


def best_places(count, gains):
    trees = Treebank.of([tree_from_string(flat(range(count)))])
    siblings = Siblings.of(trees)
    return siblings.places(trees, siblings.best_swaps(gains)).tolist()


@given(st.integers(2, 7), st.integers(0, 10**6))
def test_the_search_finds_the_likeliest_permutation(count, seed):
    siblings = list(combinations(range(count), 2))
    swap = np.random.default_rng(seed).uniform(0.01, 0.99, len(siblings))
    orders = np.array(list(permutations(range(count))))
    a, b = np.transpose(siblings)
    probabilities = np.where(orders[:, a] > orders[:, b], swap, 1 - swap).prod(axis=1)
    assert best_places(count, np.log(swap / (1 - swap))) == orders[probabilities.argmax()].tolist()


def test_the_widest_node_is_searched_and_ties_and_wider_nodes_keep_their_order():
    assert best_places(16, np.ones(120)) == list(range(16))[::-1]
    assert best_places(16, np.zeros(120)) == list(range(16))
    assert best_places(17, np.zeros(0)) == list(range(17))


def crossings(pair, order):
    links = [(order.index(i), j) for i, j in zip(pair.links[::2], pair.links[1::2], strict=True)]
    return sum((i - k) * (j - m) < 0 for (i, j), (k, m) in combinations(links, 2))


def tree_orders(tree, node=0):
    children = [child for child, parent in enumerate(tree.parents) if parent == node]
    if not children:
        yield list(words_under(tree)[node])
    for order in permutations(children) if children else ():
        for parts in product(*(tree_orders(tree, child) for child in order)):
            yield [word for part in parts for word in part]


@given(st.lists(pairs(6), min_size=1, max_size=3))
def test_crossing_links_as_they_stand_and_at_best_equal_brute_force(corpus):
    found = measure_shard("", None, Corpus.of(corpus))
    before = sum(crossings(pair, list(range(len(pair.tree.words)))) for pair in corpus)
    best = sum(min(crossings(pair, order) for order in tree_orders(pair.tree)) for pair in corpus)
    assert [found[name]["crossing_links"] for name in ("unchanged", "oracle")] == [before, best]


def test_the_reference_order_of_the_evaluation_paper():
    words = "How Can I Qualify For A Mortgage Tax Deduction ?".split()  # noqa: SIM905
    sources = "6,6,7_8,4,3,3,3,3,3,0,0,0,0,0,1,1,9,9".split(",")  # noqa: SIM905
    links = " ".join(f"{i}-{j}" for j, some in enumerate(sources) for i in some.split("_"))
    corpus = Corpus.of([pair_of(flat(words), " ".join(sources), links)])
    places = np.arange(10)
    expected = "A Mortgage Tax Deduction For I Qualify How Can ?"
    assert " ".join(words[i] for i in implied_order(corpus, places)) == expected
    # Five chunks; 4 x 5 + 4 + 2 x 2 = 28 of the 45 pairs are the wrong way round.
    found = measure(corpus, places)
    assert (found["fuzzy"], found["tau"]) == pytest.approx((1 - 4 / 9, 1 - 2 * 28 / 45))
    for order in [5, 6, 7, 8, 4, 2, 3, 0, 1, 9], [5, 6, 8, 7, 4, 2, 3, 0, 1, 9]:  # 7 and 8 tie
        found = measure(corpus, np.argsort(order))
        assert (found["crossing_links"], found["fuzzy"], found["tau"]) == (0, 1, 1)
