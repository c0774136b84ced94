"""Tuning for domains: first their mixtures, then the weights of all, then each one's own.

With a given number of clusters (Sennrich, Schwenk and Aransa, 2013), each gets only its mixtures,
and all share the weights of the whole set.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from treemt.core.runtime.errors import TreemtError
from treemt.data.syntax.tree import Tree
from treemt.features.context import Domain
from treemt.features.language_models import WORDS
from treemt.model.domains import GENERAL, entropy_vectors, in_domain, nearest_centroids
from treemt.model.system import System
from treemt.training.tuning.clustering import clusters_of_corpora, k_means
from treemt.training.tuning.mixtures import fit_domain
from treemt.training.tuning.tune import tune

TuningSet = list[tuple[Tree, list[list[str]]]]
CLUSTER = "cluster-"
DOUBT = 100  # sentences, from which a domain gets half of what its own tuning finds
log = logging.getLogger("treemt")


def by_domain(system: System, data: TuningSet) -> tuple[TuningSet, dict[str, list[float]]]:
    """The set sorted by domain. Trees without a domain get that of their cluster.

    If the settings give a number of clusters, all trees do, and the centroids are returned too."""
    if count := system.config.tune.clusters:
        return _by_cluster(system, data, count)
    unnamed = [tree for tree, _ in data if not tree.domain]
    names = [next(iter(system.domains), "")] * len(unnamed)
    if unnamed and system.source_lm:
        found = clusters_of_corpora(entropy_vectors(system, unnamed))
        names = [f"{CLUSTER}{n + 1}" for n in found.tolist()]
        log.info(f"the sentences without a domain fall into {len(set(names))} clusters")
    rest = iter(names)
    named = [(tree if tree.domain else replace(tree, domain=next(rest)), x) for tree, x in data]
    return sorted(named, key=lambda pair: pair[0].domain), {}


def _by_cluster(
    system: System, data: TuningSet, count: int
) -> tuple[TuningSet, dict[str, list[float]]]:
    if not system.source_lm:
        raise TreemtError(
            "Clusters mix a model's corpora, and this model has only one. Set clusters to 0, or"
            " name the corpora with `extract --domains` and train again."
        )
    if any(tree.domain for tree, _ in data):
        log.warning("the names of the tuning set's domains are ignored, since it is clustered")
    points = entropy_vectors(system, [tree for tree, _ in data])
    centroids = k_means(points, count, np.random.default_rng(system.config.tune.seed))
    if len(centroids) < count:
        log.warning(f"the sentences differ too little for {count} clusters")
    nearest = nearest_centroids(points, centroids)
    sizes = ", ".join(map(str, np.bincount(nearest)))
    log.info(f"the sentences fall into {len(centroids)} clusters, of {sizes}")
    names = [f"{CLUSTER}{n + 1}" for n in range(len(centroids))]
    named = [
        (replace(tree, domain=names[n]), x) for (tree, x), n in zip(data, nearest, strict=True)
    ]
    by_name = dict(zip(names, centroids.tolist(), strict=True))
    return sorted(named, key=lambda pair: pair[0].domain), by_name


def parts_of(data: TuningSet) -> dict[str, TuningSet]:
    """A tuning set that is sorted by domain, split by the domains' names."""
    return {name: [*some] for name, some in groupby(data, lambda pair: pair[0].domain) if name}


def with_mixtures(system: System, parts: dict[str, TuningSet]) -> System:
    """The system with each domain's mixture fitted to its part of the tuning set."""
    domains = dict(system.domains)
    for name, part in parts.items():
        trees, targets = [tree for tree, _ in part], [max(texts, key=bool) for _, texts in part]
        domains[name] = found = fit_domain(system, name, trees, targets)
        if shares := _shares(system, found.mixture.get(WORDS, ())):
            log.info(f"{name}: its language model is {shares}")
    return replace(system, domains=domains)


def with_own_weights(
    system: System, name: str, data: TuningSet, jobs: int
) -> tuple[Domain, dict[str, int]]:
    """Tunes one domain, starting from the system's weights. Returns the domain with its shifts of
    the weights, and the settings of any wider search that pays."""
    log.info(f"tuning for {name}")
    trees, references, start = [x for x, _ in data], [x for _, x in data], system.config.weights
    settings = replace(system.config.tune, parses=1)
    tuned = tune(in_domain(system, name), trees, references, settings, jobs)
    trust = len(data) / (len(data) + DOUBT)
    shifts = {key: (x - start[key]) * (trust if x else 1) for key, x in tuned.weights.items()}
    domain = replace(system.domains[name], shifts={k: round(x, 4) for k, x in shifts.items() if x})
    return domain, {key: x for key, x in tuned.decode.items() if key != "rescore"}


def _shares(system: System, weights: Sequence[float]) -> str:
    names = [*(system.corpora or [GENERAL]), "monolingual text"][: len(weights) - 1]
    pairs = zip([*names, "all together"], weights, strict=False)
    return ", ".join(f"{weight:.0%} {name}" for name, weight in pairs)
