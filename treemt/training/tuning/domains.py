"""Tuning for domains: first their mixtures, then the weights of all, then each one's own."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from treemt.data.syntax.tree import Tree
from treemt.features.context import Domain
from treemt.features.language_models import WORDS
from treemt.model.domains import GENERAL, in_domain
from treemt.model.system import System
from treemt.training.tuning.mixtures import clusters, fit_domain
from treemt.training.tuning.tune import tune

TuningSet = list[tuple[Tree, list[list[str]]]]
CLUSTER = "cluster-"
DOUBT = 100  # sentences, from which a domain gets half of what its own tuning finds
log = logging.getLogger("treemt")


def by_domain(system: System, data: TuningSet) -> TuningSet:
    """The set sorted by domain. Trees without a domain get that of their cluster."""
    unnamed = [tree for tree, _ in data if not tree.domain]
    names = [next(iter(system.domains), "")] * len(unnamed)
    if unnamed and system.source_lm:
        names = [f"{CLUSTER}{n + 1}" for n in clusters(system, unnamed).tolist()]
        log.info(f"the sentences without a domain fall into {len(set(names))} clusters")
    rest = iter(names)
    named = [(tree if tree.domain else replace(tree, domain=next(rest)), x) for tree, x in data]
    return sorted(named, key=lambda pair: pair[0].domain)


def parts_of(data: TuningSet) -> dict[str, TuningSet]:
    return {name: [*some] for name, some in groupby(data, lambda pair: pair[0].domain) if name}


def with_mixtures(system: System, parts: dict[str, TuningSet]) -> System:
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
    """Starts from the system's weights. Returns also any wider search that pays."""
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
