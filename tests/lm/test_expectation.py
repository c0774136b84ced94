import numpy as np
from helpers import pair_of

from treemt.lm.expectation import train_expectation
from treemt.syntax.treebank import Corpus


def test_a_word_is_expected_just_where_its_cause_occurs_even_without_links():
    rows = [(f"(S (A {a}) (B {b}))", f"x {b.upper()}", "0-0") for a in "abc" for b in "pq"]
    corpus = Corpus.of([pair_of(*row) for row in rows] * 300)
    model, trees = train_expectation(corpus, 1), corpus.trees.part(0, 2)
    p, q = (corpus.target_words.strings.index(word) for word in "PQ")
    odds = model.log_odds(trees, np.array([0, 0, 1, 1]), np.array([p, q, p, q]))
    assert (np.sign(odds) == [1, -1, -1, 1]).all() and np.abs(odds).min() > 2
