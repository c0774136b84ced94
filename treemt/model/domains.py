"""Which domain a sentence belongs to, and the model as that domain has it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from treemt.components.lm.target import TargetModel
from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.arrays import Ragged, offsets_of
from treemt.data.formats.labels import AUTO
from treemt.data.syntax.tree import Tree
from treemt.decoding.protection import markup_of, masked
from treemt.model.corpora import SOURCE_LM
from treemt.model.domain_file import Domain
from treemt.model.stored import System


def check_domain(system: System, name: str) -> None:
    if name != AUTO and name not in system.domains:
        choice = (
            f"Choose from {', '.join([*system.domains, AUTO])}, or add" if system.domains else "Add"
        )
        raise TreemtError(f"The model has no domain {name!r}. {choice} it with `treemt adapt`.")


def with_domains(system: System, trees: Sequence[Tree], name: str = AUTO) -> list[Tree]:
    """`auto` takes the domain whose mixture of source models finds the sentence likeliest."""
    check_domain(system, name)
    names = [name] * len(trees) if name != AUTO else [next(iter(system.domains), "")] * len(trees)
    if name == AUTO and (whole := system.corpora.source_lm) and trees:
        text, domains = source_text(system, trees), [*system.domains.values()]
        found = (_mixed(system, d, SOURCE_LM, whole).model.word_scores(text) for d in domains)
        best = np.argmax([scores.sums(scores.values) for scores in found], axis=0)
        names = [domains[n].name for n in best.tolist()]
    return [replace(tree, domain=name) for tree, name in zip(trees, names, strict=True)]


def source_text(system: System, trees: Sequence[Tree]) -> Ragged:
    """In the ids of the source's language model."""
    assert system.corpora.source_lm
    seen = (
        [masked(tree, markup_of(tree)) for tree in trees]
        if system.config.extract.protect
        else trees
    )
    ids = system.corpora.source_lm.model.ids(word.lower() for tree in seen for word in tree.words)
    return Ragged(offsets_of([len(tree.words) for tree in trees]), ids)


def in_domain(system: System, name: str) -> System:
    """A system that is in a domain stays there."""
    if system.domain or not system.domains:
        return system
    domain = system.domains.get(name) or next(iter(system.domains.values()))
    models = {key: _mixed(system, domain, key, x) for key, x in system.language_models.items()}
    weights = dict(system.config.weights)
    weights |= {key: round(weights[key] + x, 4) for key, x in domain.shifts.items() if weights[key]}
    config = replace(system.config, weights=weights)
    rescorers = [system.rescorers, *system.corpora.rescorers][domain.corpus]
    return replace(
        system, domain=domain, language_models=models, config=config, rescorers=rescorers
    )


def _mixed(system: System, domain: Domain, name: str, whole: TargetModel) -> TargetModel:
    if name not in system.corpora.components:
        return whole
    if (key := (name, *domain.mixture[name])) not in system.cache:
        system.cache[key] = system.corpora.components[name].mixed(whole, np.array(key[1:]))
    found: TargetModel = system.cache[key]
    return found
