"""The measure by which self-training chooses among parses."""

import numpy as np
from helpers import pair_of

from treemt.components.preordering.selftraining import uncrossed
from treemt.data.formats.trees import tree_from_string
from treemt.data.syntax.treebank import Corpus


def test_the_tree_whose_nodes_can_swap_into_the_targets_order_undoes_most():
    """In a c' b', only b and c cross. In c' a' b', c crosses both."""
    left, right = "(S (P (A a) (B b)) (C c))", "(S (A a) (P (B b) (C c)))"
    corpus = Corpus.of(
        [pair_of(left, "x y z", "0-0 1-2 2-1"), pair_of(left, "x y z", "0-1 1-2 2-0")]
    )
    trees = list(map(tree_from_string, [left, right] * 2))
    assert uncrossed(trees, corpus, np.array([0, 0, 1, 1])).tolist() == [0, 1, 2, 1]
