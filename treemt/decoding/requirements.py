"""A search for translations that must contain something, wherever it stands.

What a whole translation lacks is no sum over its edges. So the search first runs without it. Where
the best translation lacks something, it runs again, with the cost of that paid back to the edges
that would supply it. Those edges all translate the same source word, so no derivation is paid
twice. All the translations found then compete with their true scores.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, zip_longest
from typing import NamedTuple, Protocol

import numpy as np

from treemt.config import DecodeSettings
from treemt.core.storage.arrays import Array, Ragged, group, owners
from treemt.decoding.anytime import Outcome
from treemt.decoding.decoder import Decoder, Results
from treemt.decoding.rescoring import rescored

RETRIED, RETRY_POPS = 4, 100  # translations that each further search adds, and its widest pop limit
Derivations = list[tuple[float, list[int]]]  # scores and edges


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


@dataclass(frozen=True)
class RequiringSearch:
    decoder: Decoder
    feature: str  # whose value is the cost of what a translation lacks
    requirements: Requirements

    def search(
        self, weights: Mapping[str, float], settings: DecodeSettings, nbest: int, proves: bool
    ) -> Results:
        """As `Decoder.search`. As in rescoring, a bound tells whether the first search was complete
        by its own features. Unless it `proves`, as in tuning, there is no further search."""
        decoder, scores = self.decoder, self.decoder.edge_scores(weights)
        problem, everyone = decoder.problem(weights, scores), range(len(decoder.forest.trees))
        outcomes = decoder.outcomes(problem, everyone, weights, settings, nbest, proves)
        first = decoder.results(outcomes)
        retried = self._retried(first, scores, weights, settings) if proves else {}
        for i, found in retried.items():
            outcomes[i] = self._with_more(outcomes[i], found)
        listed = decoder.results(outcomes) if retried else first
        costs = [
            self.requirements.cost(i, listed.derivations[row], decoder.spell(listed.words[row]))
            for row, i in enumerate(owners(listed.offsets).tolist())
        ]
        best = rescored(listed, {self.feature: np.array(costs)}, weights, nbest)
        return best.with_gaps_of(first)

    def _retried(
        self, first: Results, scores: Array, weights: Mapping[str, float], settings: DecodeSettings
    ) -> dict[int, Derivations]:
        """By sentence, what the further searches find, with what they paid back taken off again."""
        decoder, found = self.decoder, defaultdict[int, Derivations](list)
        settings = replace(settings, pop_limit=min(settings.pop_limit, RETRY_POPS))
        plans = [
            self.requirements.remedies(i, first.derivations[row], decoder.spell(first.words[row]))
            for i, row in enumerate(first.offsets[:-1].tolist())
        ]
        for remedies in zip_longest(*plans, fillvalue=()):
            bonus = np.zeros(len(scores))
            for edges, cost in chain(*remedies):
                bonus[edges] -= weights[self.feature] * cost
            problem = decoder.problem(weights, scores + bonus)
            retried = [i for i, some in enumerate(remedies) if some]
            outcomes = decoder.outcomes(problem, retried, weights, settings, RETRIED, False)
            for i, outcome in zip(retried, outcomes, strict=True):
                found[i] += [(x - bonus[edges].sum(), edges) for x, edges in outcome.derivations]
        return found

    def _with_more(self, outcome: Outcome, more: Derivations) -> Outcome:
        """The outcome with the best derivation of each distinct text, best first."""
        derivations = sorted([*outcome.derivations, *more], key=lambda found: -found[0])
        keys = self.decoder.words_of(Ragged.of([edges for _, edges in derivations])).keys()
        return replace(outcome, derivations=[derivations[row] for row in group(keys)[0].tolist()])
