"""A search for translations that must contain something, wherever it stands.

What a whole translation lacks is no sum over its edges. So the search first runs without it. Where
the best translation lacks something, it runs again, with the cost of that paid back to the edges
that would supply it. Those edges all translate the same source word, so no derivation is paid
twice. All the translations found then compete with their true scores.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple, Protocol

import numpy as np

from treemt.config import DecodeSettings
from treemt.core.storage.arrays import Array, owners
from treemt.decoding.anytime import Outcome
from treemt.decoding.decoder import Decoder, Results
from treemt.decoding.rescoring import rescored

RETRIED = 4  # translations that each further search adds


class Remedy(NamedTuple):
    """Some edges, of which a derivation can have only one, and the cost that any of them saves."""

    edges: Array
    cost: float


class Requirements(Protocol):
    """What the translations of a forest's sentences must contain."""

    def cost(self, sentence: int, edges: Array, words: Sequence[str]) -> float:
        """The cost of all that a translation lacks, given its derivation and its words."""

    def remedies(self, sentence: int, edges: Array, words: Sequence[str]) -> list[list[Remedy]]:
        """For each further search that is worth making, the edges that it should favour."""


def search_with_requirements(
    decoder: Decoder,
    requirements: Requirements,
    feature: str,
    weights: Mapping[str, float],
    settings: DecodeSettings,
    nbest: int,
) -> Results:
    """As `Decoder.search`, where the `feature` is the cost of what a translation lacks.

    As in rescoring, a bound tells whether the first search was complete by its own features."""
    scores, everyone = decoder.edge_scores(weights), range(len(decoder.forest.trees))
    problem = decoder.problem(weights, scores)
    outcomes = decoder.outcomes(problem, everyone, weights, settings, nbest, True)
    listed = decoder.results(outcomes)
    plans = [
        requirements.remedies(i, listed.derivations[row], decoder.spell(listed.words[row]))
        for i, row in enumerate(listed.offsets[:-1].tolist())
    ]
    further = [[*outcome.derivations] for outcome in outcomes]
    for remedies in zip_longest(*plans, fillvalue=()):
        bonus = np.zeros(len(scores))
        for edges, cost in (remedy for some in remedies for remedy in some):
            bonus[edges] -= weights[feature] * cost
        retried = [i for i in everyone if remedies[i]]
        problem = decoder.problem(weights, scores + bonus)
        found = decoder.outcomes(problem, retried, weights, settings, RETRIED, False)
        for i, outcome in zip(retried, found, strict=True):
            further[i] += [
                (score - bonus[edges].sum(), edges) for score, edges in outcome.derivations
            ]
    for i, derivations in enumerate(further):
        if len(derivations) > len(outcomes[i].derivations):
            outcomes[i] = _with_distinct(decoder, outcomes[i], derivations)
    listed = decoder.results(outcomes)
    costs = [
        requirements.cost(i, listed.derivations[row], decoder.spell(listed.words[row]))
        for row, i in enumerate(owners(listed.offsets).tolist())
    ]
    return _bounded_as_first(rescored(listed, {feature: np.array(costs)}, weights, nbest), outcomes)


def _with_distinct(
    decoder: Decoder, first: Outcome, derivations: list[tuple[float, list[int]]]
) -> Outcome:
    """The outcome with the best derivation of each distinct text, best first."""
    derivations = sorted(derivations, key=lambda found: -found[0])
    keys = decoder.results([replace(first, derivations=derivations)]).words.keys()
    kept = np.sort(np.unique(keys, return_index=True)[1]).tolist()
    return replace(first, derivations=[derivations[row] for row in kept])


def _bounded_as_first(results: Results, outcomes: Sequence[Outcome]) -> Results:
    """The results with each bound as far above the winner as it was above the search's best."""
    gaps = [max(outcome.bound - outcome.derivations[0][0], 0) for outcome in outcomes]
    winners = (results.scores[row] for row in results.offsets[:-1].tolist())
    return replace(results, bounds=[x + gap for x, gap in zip(winners, gaps, strict=True)])
