"""Which domain a sentence belongs to, and the model as that domain has it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.arrays import Ragged, offsets_of
from treemt.data.formats.labels import AUTO
from treemt.data.syntax.tree import Tree
from treemt.decoding.protection import markup_of, masked
from treemt.features.context import Domain
from treemt.features.language_models import SOURCE_LM
from treemt.model.system import System

GENERAL = "general"  # the domain of a model whose one corpus has no name
OWN_SHARE = 0.8  # of a corpus in the domain of its name, until that is tuned


def untuned_domains(system: System) -> dict[str, Domain]:
    """A domain for each corpus, in which that corpus has most of the weight."""

    def weights(size: int, own: int) -> list[float]:
        return [OWN_SHARE if n == own else (1 - OWN_SHARE) / (size - 1) for n in range(size)]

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
    """The trees, each with its domain. `auto` takes the one whose mixture of source models
    finds the sentence likeliest."""
    check_domain(system, name)
    names = [name] * len(trees) if name != AUTO else [next(iter(system.domains), "")] * len(trees)
    if name == AUTO and (source_lm := system.source_lm) and trees:
        text, domains = source_text(system, trees), [*system.domains.values()]
        found = (source_lm.mixed(d.mixture[SOURCE_LM]).model.word_scores(text) for d in domains)
        best = np.argmax([scores.sums(scores.values) for scores in found], axis=0)
        names = [domains[n].name for n in best.tolist()]
    return [replace(tree, domain=name) for tree, name in zip(trees, names, strict=True)]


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
