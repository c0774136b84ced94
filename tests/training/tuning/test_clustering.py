from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from treemt.model.domains import nearest_centroids
from treemt.training.tuning.clustering import k_means


def at_angles(degrees):
    return np.column_stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


@given(st.lists(st.integers(1, 89), min_size=1, max_size=12), st.integers(1, 6))
def test_each_centroid_is_the_mean_direction_of_its_nearest_points(degrees, count):
    points = at_angles(degrees)
    centroids = k_means(points, count, np.random.default_rng(0))
    assert len(centroids) == min(count, len({*degrees}))
    for n, centroid in enumerate(centroids):
        total = points[nearest_centroids(points, centroids) == n].sum(axis=0)
        assert centroid == pytest.approx(total / np.linalg.norm(total))


def test_four_clusters_of_two_corpora_are_the_tightest_that_brute_force_finds():
    points = at_angles([10, 12, 15, 31, 33, 34, 38, 52, 55, 70, 74, 75])
    splits = (pairwise([0, *cuts, 12]) for cuts in combinations(range(1, 12), 3))
    best = max(sum(np.linalg.norm(points[a:b].sum(axis=0)) for a, b in x) for x in splits)
    centroids = k_means(points, 4, np.random.default_rng(0))
    assert (points @ centroids.T).max(axis=1).sum() == pytest.approx(best, abs=1e-9)
