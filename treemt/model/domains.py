"""Which domain a sentence belongs to, and the model as that domain has it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.arrays import Array, Ragged, offsets_of
from treemt.data.formats.labels import AUTO
from treemt.data.syntax.tree import Tree
from treemt.decoding.protection import markup_of, masked
from treemt.features.context import Domain
from treemt.features.language_models import SOURCE_LM
from treemt.model.domain_file import Cluster
from treemt.model.system import System

GENERAL = "general"  # the domain of a model whose one corpus has no name
OWN_SHARE = 0.8  # of a corpus in the domain of its name, until that is tuned


def untuned_domains(system: System) -> dict[str, Domain]:
    """A domain for each corpus, in which that corpus has most of the weight."""

    def weights(size: int, own: int) -> list[float]:
        return [OWN_SHARE if n == own else (1 - OWN_SHARE) / max(size - 1, 1) for n in range(size)]

    sizes = system.mixture_sizes
    return {
        name: Domain(name, n, {key: weights(size, n) for key, size in sizes.items()})
        for n, name in enumerate(system.corpora or ([GENERAL] if sizes else []))
    }


def check_domain(system: System, name: str) -> None:
    if name != AUTO and name not in system.domains:
        choice = (
            f"Choose from {', '.join([*system.domains, AUTO])}, or add" if system.domains else "Add"
        )
        raise TreemtError(f"The model has no domain {name!r}. {choice} it with `treemt adapt`.")


def with_domains(system: System, trees: Sequence[Tree], name: str = AUTO) -> list[Tree]:
    """The trees, each with its domain. `auto` takes the cluster with the nearest centroid or, in a
    model without centroids, the domain whose mixture of source models finds a tree likeliest."""
    check_domain(system, name)
    names = [name] * len(trees) if name != AUTO else [next(iter(system.domains), "")] * len(trees)
    if name == AUTO and system.source_lm and trees:
        if clusters := clusters_of(system):
            centroids = np.array([cluster.centroid for cluster in clusters])
            best = nearest_centroids(entropy_vectors(system, trees), centroids)
            names = [clusters[n].name for n in best.tolist()]
        else:
            domains = [*system.domains.values()]
            mixtures = [domain.mixture[SOURCE_LM] for domain in domains]
            best = _log_probabilities(system, trees, mixtures).argmax(axis=1)
            names = [domains[n].name for n in best.tolist()]
    return [replace(tree, domain=name) for tree, name in zip(trees, names, strict=True)]


def clusters_of(system: System) -> list[Cluster]:
    """The model's domains that have a centroid."""
    return [domain for domain in system.domains.values() if isinstance(domain, Cluster)]


def entropy_vectors(system: System, trees: Sequence[Tree]) -> Array:
    """A row for each tree: its entropy under each corpus's source model, scaled to length 1."""
    alone = np.eye(system.mixture_sizes[SOURCE_LM])[:-1]  # the last part is all corpora together
    entropies = -_log_probabilities(system, trees, alone.tolist())
    return entropies / np.linalg.norm(entropies, axis=1, keepdims=True)


def nearest_centroids(points: Array, centroids: Array) -> Array:
    """For each point, the centroid with the highest cosine. Centroids have length 1."""
    return (points @ centroids.T).argmax(axis=1)


def _log_probabilities(
    system: System, trees: Sequence[Tree], mixtures: Sequence[Sequence[float]]
) -> Array:
    """A row for each tree, and a column for each mixture of the source models."""
    assert system.source_lm
    text = source_text(system, trees)
    found = (system.source_lm.mixed(weights).model.word_scores(text) for weights in mixtures)
    return np.column_stack([scores.sums(scores.values) for scores in found])


def source_text(system: System, trees: Sequence[Tree]) -> Ragged:
    """The trees' words, in the ids of the source's language model."""
    assert system.source_lm
    seen = (
        [masked(tree, markup_of(tree)) for tree in trees]
        if system.config.extract.protect
        else trees
    )
    ids = system.source_lm.whole.model.ids(word.lower() for tree in seen for word in tree.words)
    return Ragged(offsets_of([len(tree.words) for tree in trees]), ids)


def in_domain(system: System, name: str) -> System:
    """The system with a domain's mixtures and weights. One that is in a domain stays there."""
    if system.domain or not system.domains:
        return system
    domain = system.domains.get(name) or next(iter(system.domains.values()))
    functions = {key: function.in_domain(domain) for key, function in system.functions.items()}
    weights = dict(system.config.weights)
    weights |= {key: round(weights[key] + x, 4) for key, x in domain.shifts.items() if weights[key]}
    config = replace(system.config, weights=weights)
    return replace(system, domain=domain, functions=functions, config=config)
