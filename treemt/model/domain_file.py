"""domains.json, which holds what `tune` and `adapt` have found for each domain of a model.

It has a `version` and `domains`, a list of objects with the fields of `Domain` or of `Cluster`. No
manifest lists it, and training the model again drops it.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from treemt.config import MIXINGS
from treemt.core.runtime.errors import InputError
from treemt.core.storage.output import DOMAINS_FILE, output_file
from treemt.core.storage.pack import exists
from treemt.data.formats.labels import fault_of_name
from treemt.data.formats.stored_json import stored_json
from treemt.features.context import Domain
from treemt.features.registry import default_weights
from treemt.model.system import System

FILE, VERSION = DOMAINS_FILE, 2  # 1 has no centroids


@dataclass(frozen=True, kw_only=True)
class Cluster(Domain):
    """A domain of the sentences that are nearest to its centroid."""

    centroid: list[float]  # an entropy for each corpus, scaled to length 1


def write_domains(folder: Path, domains: Mapping[str, Domain]) -> None:
    content = {"version": VERSION, "domains": [*map(asdict, domains.values())]}
    with output_file(folder / FILE) as file:
        file.write(json.dumps(content, indent=1, ensure_ascii=False).encode() + b"\n")


def read_domains(folder: Path, system: System) -> dict[str, Domain]:
    """A model's tuned domains by name, checked against the model."""
    if not exists(path := folder / FILE):
        return {}
    with stored_json(path, "Delete it, and run `tune` or `adapt` again.") as content:
        if content["version"] not in range(1, VERSION + 1):
            raise InputError(str(path), None, "its version is unknown. Upgrade treemt.")
        domains = [(Cluster if "centroid" in x else Domain)(**x) for x in content["domains"]]
        if not all(_fits(domain, system) for domain in domains):
            raise ValueError("a domain does not fit the model")
    return {domain.name: domain for domain in domains}


def _fits(domain: Domain, system: System) -> bool:
    sizes, corpora = system.mixture_sizes, len(system.corpora)
    if isinstance(domain, Cluster) and not (
        len(domain.centroid) == corpora > 1 and all(0 <= x <= 1 for x in domain.centroid)
    ):
        return False
    features = default_weights(system.config)
    return (
        not fault_of_name(domain.name)
        and type(domain.corpus) is int
        and 0 <= domain.corpus < max(corpora, 1)
        and domain.method in MIXINGS
        and {name: len(weights) for name, weights in domain.mixture.items()} == sizes
        and all(1e-9 <= x <= 1e9 for weights in domain.mixture.values() for x in weights)
        and all(name in features and math.fabs(x) < 1e6 for name, x in domain.shifts.items())
    )
