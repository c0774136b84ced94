from dataclasses import replace

import lightgbm
import numpy as np
import pytest

from treemt.core.learning.contexts import SMOOTHING, ContextCounts, sighted
from treemt.core.learning.ensemble import MISSING, Ensemble, as_floats
from treemt.core.learning.objective import softmax_gradients
from treemt.core.learning.questions import log_probabilities, scale
from treemt.core.storage.tally import parts_for, tally


@pytest.fixture(scope="module", params=[2, 31, 255])
def booster(request):
    """Features 0 and 1 are categories below 200. Only 1 and 2 have missing values in training."""
    random = np.random.default_rng(request.param)
    codes = random.integers(0, 200, (5, 20_000)).astype(np.uint8)
    codes[1:3][random.random((2, 20_000)) < 0.2] = MISSING
    target = random.normal(size=(5, 256))[np.arange(5)[:, None], codes].sum(axis=0)
    data = lightgbm.Dataset(as_floats(codes), target + codes[3] / 50, categorical_feature=[0, 1])
    options = {"num_leaves": request.param, "verbose": -1, "num_threads": 1}
    return lightgbm.train(options | {"min_data_per_group": 5}, data, 20)


@pytest.mark.parametrize("vectors", [False, True])
@pytest.mark.parametrize("rows", [1, 128, 5001])
def test_the_kernel_equals_predict_with_unseen_categories_and_missing_values(
    booster, rows, vectors
):
    random = np.random.default_rng(rows)
    codes = random.integers(0, 256, (5, rows)).astype(np.uint8)
    codes[random.random(codes.shape) < 0.2] = MISSING
    ensemble = Ensemble.of(booster.dump_model()["tree_info"])
    ensemble.check()
    expected = booster.predict(as_floats(codes), raw_score=True, num_threads=1)
    np.testing.assert_allclose(ensemble.score(codes, vectors), expected, atol=1e-5)


def test_a_split_that_leads_back_is_refused(booster):
    ensemble = Ensemble.of(booster.dump_model()["tree_info"])
    splits = ensemble.splits.copy()
    splits[0, 3] = 256
    with pytest.raises(ValueError, match="leads nowhere"):
        replace(ensemble, splits=splits).check()


def test_gradients_are_those_of_the_log_loss():
    scores, offsets = np.array([0.3, -1.0, 2.0, 0.5]), np.array([0, 3, 4])

    def loss(values):  # the second row is right, and then "none of these"
        rows, none = log_probabilities(values, offsets)
        return -rows[1] - none[1]

    numeric = [(loss(scores + step) - loss(scores - step)) / 2e-5 for step in 1e-5 * np.eye(4)]
    gradient, _ = softmax_gradients(scores, np.array([0, 1, 0, 0], np.float32), offsets)
    np.testing.assert_allclose(gradient, numeric, atol=1e-5)


def test_context_evidence_is_the_smoothed_ratio():
    random = np.random.default_rng(0)
    contexts = random.integers(0, 2**64, 51, np.uint64)
    seen, outcomes = random.integers(0, 50, 900), random.integers(0, 3, 900)
    counts = ContextCounts.of(sighted(contexts[seen], outcomes))
    prior, codes = np.full(51 * 3, 0.25, np.float32), np.empty(51 * 3, np.uint8)
    counts.evidence(contexts, np.arange(52) * 3, np.tile(np.uint8([0, 1, 2]), 51), prior, codes)
    table = np.bincount(seen * 3 + outcomes, minlength=150).reshape(50, 3)
    ratio = (table / 0.25 + SMOOTHING) / (table.sum(axis=1, keepdims=True) + SMOOTHING)
    assert codes.tolist() == [*scale(ratio.ravel()), MISSING, MISSING, MISSING]


def test_context_counts_in_parts_are_those_of_the_whole_without_rare_contexts():
    random = np.random.default_rng(0)
    contexts, seen = random.integers(0, 2**64, 200, np.uint64), random.integers(0, 200, 600)
    keys = sighted(contexts[seen], random.integers(0, 3, 600))
    whole, found = ContextCounts.of(keys[np.bincount(seen)[seen] >= 3], width=40), tally(keys)
    parts = [ContextCounts.of(found[part.rows(found)], 3, part, 10) for part in parts_for(3, 1)]
    assert np.concatenate([part.entries for part in parts]).tolist() == whole.entries.tolist()
    sizes = np.concatenate([np.diff(part.buckets) for part in parts])
    assert sizes.tolist() == np.diff(whole.buckets).tolist()
