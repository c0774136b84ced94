import numpy as np
from helpers import pair_of

from treemt.components.lm.expectation import train_expectation
from treemt.data.syntax.treebank import Corpus


def test_a_word_is_expected_just_where_its_cause_occurs_even_without_links():
    rows = [(f"(S (A {a}) (B {b}))", f"x {b.upper()}", "0-0") for a in "abc" for b in "pq"]
    corpus = Corpus.of([pair_of(*row) for row in rows] * 300)
    model, trees = train_expectation(corpus, 1), corpus.trees.part(0, 2)
    p, q = (corpus.target_words.strings.index(word) for word in "PQ")
    odds = model.log_odds(trees, np.array([0, 0, 1, 1]), np.array([p, q, p, q]))
    assert (np.sign(odds) == [1, -1, -1, 1]).all() and np.abs(odds).min() > 2


def test_further_pairs_teach_what_the_first_leave_open():
    def corpus(rows, times):
        return Corpus.of([pair_of(f"(S (A {a}) (B {b}))", t, "0-0") for a, b, t in rows] * times)

    first, more = corpus([("p", "q", "P Q")], 5), corpus([("p", "p", "P"), ("q", "q", "Q")], 900)
    odds = train_expectation(first, 1, [more]).log_odds(
        more.trees, np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])
    )
    assert (np.sign(odds) == [1, -1, -1, 1]).all()
