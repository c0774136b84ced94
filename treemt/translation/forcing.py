"""Can a model write this translation, and how?"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from treemt.core.storage.vocabulary import keys_of
from treemt.data.syntax.tree import Tree
from treemt.data.text.classes import class_of
from treemt.decoding.anytime import Outcome
from treemt.model.domains import in_domain, with_domains
from treemt.model.stored import System
from treemt.settings.weights import DEFAULT_WEIGHTS
from treemt.translation.forests import active_features, make_decoder
from treemt.translation.search import Decoded, Request, decoded

ALL, LONGEST_PART = 1_000_000, 60


def force(system: System, tree: Tree, reference: list[str]) -> Decoded | None:
    """Among all the model's rules, with no beam. The score is without rescoring."""
    (tree,) = with_domains(system, [tree])
    system = in_domain(system, tree.domain)
    unpruned = replace(
        system.config.decode, beam=math.inf, template_beam=math.inf, pop_limit=ALL, rescore=0
    )
    system = replace(system, config=replace(system.config, decode=unpruned))
    wanted = [*reference, *filter(None, map(class_of, reference))]
    if "joined" in active_features(system):
        wanted += [part for word in reference for part in _ends(word)]
    decoder = make_decoder(system, [tree], (), np.isin(system.target_words.keys, keys_of(wanted)))
    weights = system.config.weights
    if not (edges := decoder.forced(weights, unpruned, 0, reference)):
        return None
    results = decoder.results([Outcome([(0.0, edges)], math.inf, 0)])
    score = float(decoder.features(results)[0] @ [weights[name] for name in DEFAULT_WEIGHTS])
    results = replace(results, scores=[score], bounds=[score])
    return decoded(system, [tree], Request(1, True), [[]], decoder, results)[0]


def _ends(word: str) -> Iterator[str]:
    """What a compound may be made of."""
    for size in range(2, min(len(word), LONGEST_PART)):
        for part in word[:size], word[-size:]:
            yield from (part, part.lower(), part.capitalize())
