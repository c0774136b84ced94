import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import LogisticRegression

from treemt.core.learning.sparse_logistic import fit_sparse_logistic


def templates(table):
    return ((str(number), column) for number, column in enumerate(table.T))


def test_a_lone_feature_has_the_weight_that_arithmetic_gives():
    """At the optimum, the expected count of yeses is one nearer to a half than the true count."""
    values = np.repeat([0, 1, 2, 3], [10, 5, 5, 4])[:, None]
    answers = np.array([1] * 9 + [0] + [0] * 5 + [1, 1, 1, 0, 0] + [1] * 4, bool)
    model = fit_sparse_logistic(templates(values), answers, 1, min_count=5, tolerance=1e-9)
    odds = model.log_odds(templates(np.arange(5)[:, None]), 5)
    # Value 2 is too evenly split for a weight, 3 is too rare, and 4 is unknown.
    assert odds == pytest.approx([np.log(8 / 2), np.log(1 / 4), 0, 0, 0], abs=1e-5)
    assert len(model.keys) == 2


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from([0.3, 1, 5]))
def test_it_predicts_as_liblinear_does(seed, cost):
    random = np.random.default_rng(seed)
    table = random.integers(4, size=(200, 3))
    table = np.column_stack([table, 4 * table[:, 0] + table[:, 1]])  # a conjunction
    answers = random.normal(size=16)[table].sum(axis=1) > random.logistic(size=200)
    matrix = np.hstack([np.eye(16)[column] for column in table.T])
    peer = LogisticRegression(C=cost, solver="liblinear", fit_intercept=False, tol=1e-8)
    # From scikit-learn 1.8 on, `l1_ratio` replaces `penalty`.
    peer.set_params(**{"penalty": "l1"} if peer.l1_ratio is None else {"l1_ratio": 1})
    peer.set_params(max_iter=10_000, random_state=0).fit(matrix, answers)
    model = fit_sparse_logistic(templates(table), answers, cost, min_count=1, tolerance=1e-6)
    found = model.log_odds(templates(table), 200)
    assert found == pytest.approx(peer.decision_function(matrix), abs=5e-3)
