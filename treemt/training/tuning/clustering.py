"""Clusters of a tuning set: k-means by cosine (Sennrich, Schwenk and Aransa, 2013, section 4.1).

A point is a row of `entropy_vectors`. Points and centroids have length 1.
"""

import numpy as np

from treemt.core.storage.arrays import Array
from treemt.model.domains import nearest_centroids

CLUSTER_SIZE = 50  # the least mean size of a cluster, unless their number is given
ROUNDS, STARTS = 100, 10
SAME = 1e-12  # 1 minus the cosine of points that differ only by rounding


def k_means(points: Array, count: int, random: np.random.Generator) -> Array:
    """The centroids of the tightest clusters that several starts lead to. Each is the nearest of
    some point, so there may be fewer than `count`."""
    found = (_converged(points, _spread_out(points, count, random)) for _ in range(STARTS))
    centroids = max(found, key=lambda some: (points @ some.T).max(axis=1).sum())
    return centroids[np.argsort(centroids[:, 0], kind="stable")]


def clusters_of_corpora(points: Array) -> Array:
    """Each point's cluster, of at most one for each corpus. A corpus's cluster starts from the
    sentences that it explains best."""
    best = points.argmin(axis=1)
    largest = np.argsort(-np.bincount(best), kind="stable")[: max(len(points) // CLUSTER_SIZE, 1)]
    start = _centroids(points, best, largest[np.isin(largest, best)])
    return nearest_centroids(points, _converged(points, start))


def _spread_out(points: Array, count: int, random: np.random.Generator) -> Array:
    """Up to `count` points, each drawn by its distance from the earlier ones (k-means++)."""
    chosen: list[Array] = []
    distance = np.ones(len(points))
    while len(chosen) < count and distance.any():
        chosen.append(points[random.choice(len(points), p=distance / distance.sum())])
        distance = np.minimum(distance, 1 - points @ chosen[-1])
        distance[distance < SAME] = 0
    return np.array(chosen)


def _converged(points: Array, centroids: Array) -> Array:
    """Moves each centroid to the mean of its points until none moves. Drops those without any."""
    nearest = nearest_centroids(points, centroids)
    for _ in range(ROUNDS):
        centroids, before = _centroids(points, nearest, np.unique(nearest)), nearest
        if ((nearest := nearest_centroids(points, centroids)) == before).all():
            break
    return centroids[np.unique(nearest)]


def _centroids(points: Array, cluster: Array, wanted: Array) -> Array:
    sums = np.array([points[cluster == n].sum(axis=0) for n in wanted])
    return sums / np.linalg.norm(sums, axis=1, keepdims=True)
