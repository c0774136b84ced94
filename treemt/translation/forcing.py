"""Can a model write this translation, and how?"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from treemt.config import DecodeSettings
from treemt.core.storage.vocabulary import keys_of
from treemt.data.syntax.tree import Tree
from treemt.data.text.classes import class_of
from treemt.decoding.anytime import Outcome
from treemt.features.registry import active_features
from treemt.features.term_uses import constraints_of
from treemt.model.domains import in_domain, with_domains
from treemt.model.system import System
from treemt.translation.forests import search_space
from treemt.translation.search import Decoded, Request, decoded

ALL, LONGEST_PART = 1_000_000, 60


def force(system: System, tree: Tree, reference: list[str]) -> Decoded | None:
    """The best derivation that writes the reference, among all the model's rules and with no beam.
    It has the score that `decode` would give it."""
    (tree,) = with_domains(system, [tree])
    system = in_domain(system, tree.domain)
    orders = max(system.config.decode.orders, DecodeSettings.orders)
    unpruned = replace(
        system.config.decode, beam=math.inf, template_beam=math.inf, pop_limit=ALL, orders=orders
    )
    system = replace(system, config=replace(system.config, decode=unpruned))
    wanted = [*reference, *filter(None, map(class_of, reference))]
    if "joined" in active_features(system):
        wanted += [part for word in reference for part in _ends(word)]
    usable = np.isin(system.target_words.keys, keys_of(wanted))
    space = search_space(system, [tree], [constraints_of(tree)], usable)
    decoder, weights, names = space.decoder, system.config.weights, active_features(system)
    if not (edges := decoder.forced(weights, unpruned, 0, reference)):
        return None
    results = decoder.results([Outcome([(0.0, edges)], math.inf, 0)])
    later = space.rescoring_features(results)
    if required := space.requirements():
        later[required[0]] = np.array([required[1].cost(0, results.derivations[0], reference)])
    results = replace(results, rescoring=later)
    score = float(decoder.features(results, names)[0] @ [weights[name] for name in names])
    results = replace(results, scores=[score], bounds=[score])
    return next(decoded(space, results, Request(nbest=1)))[0]


def _ends(word: str) -> Iterator[str]:
    """What a compound may be made of."""
    for size in range(2, min(len(word), LONGEST_PART)):
        for part in word[:size], word[-size:]:
            yield from (part, part.lower(), part.capitalize())
