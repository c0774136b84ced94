"""Agreement between output words, as a soft constraint (Williams and Koehn, 2011).

Two words may have to agree if their source words are dependent and governor, as are the words of a
noun phrase, or a subject and its verb. The corpus shows for which relations they do. Where a
lexicon knows both forms, each of case, number, gender and person must unify. Otherwise their
endings must go together. A score is the log of how much commoner a case is than by chance.

Williams and others (2014) put hard constraints on a German target tree. These follow the source's
tree, so they need neither a parser nor a lexicon of the target.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from treemt.components.morphology.contexts import Outputs
from treemt.core.storage.arrays import Array, combine, find, group
from treemt.data.formats.lexicon import CATEGORY_MASKS

ENDING = 2  # its column in `Outputs.spellings`
DOUBT, LEAST_SCORE = 3, 0.2  # pairs that are added to each count; what is worth keeping
SHUFFLES = 4  # of the pairs, which show what chance gives


@dataclass(frozen=True)
class Words:
    """What agreement reads of some forms."""

    endings: Array
    tags: Array

    def take(self, rows: Array) -> "Words":
        return Words(self.endings[rows], self.tags[rows])


@dataclass(frozen=True)
class Pairs:
    """The output words that may have to agree."""

    dependent: Array
    governor: Array
    relation: Array  # keys

    @staticmethod
    def of(outputs: Outputs) -> "Pairs":
        governor, inflects = outputs.governor[:-1], np.append(outputs.form >= 0, False)
        at = np.flatnonzero(inflects[:-1] & inflects[governor])
        distance = np.clip(governor[at] - at, -2, 2) + 2
        return Pairs(
            at, governor[at], combine(outputs.view.relation[outputs.partner[at]], distance)
        )


@dataclass(frozen=True)
class Agreement:
    keys: Array  # sorted
    scores: Array

    def score(self, relation: Array, dependents: Words, governors: Words) -> Array:
        found, scores = np.zeros(len(relation)), np.append(self.scores, 0)
        for rows, keys in _cases(relation, dependents, governors):
            found[rows] += scores[find(self.keys, keys)]
        return found


def learn_agreement(corpus: Outputs, seed: int) -> Agreement:
    pairs, random = Pairs.of(corpus), np.random.default_rng(seed)
    words = Words(corpus.spellings[:-1, ENDING], np.append(corpus.paradigms.tags, 0)[corpus.form])
    order = np.argsort(pairs.relation, kind="stable")
    relation, dependents = pairs.relation[order], words.take(pairs.dependent[order])

    def cases(governors: Array) -> Array:
        return np.concatenate([x for _, x in _cases(relation, dependents, words.take(governors))])

    seen = cases(pairs.governor[order])
    shuffled = (np.lexsort((random.random(len(order)), pairs.relation)) for _ in range(SHUFFLES))
    keys = np.concatenate([seen, *(cases(pairs.governor[some]) for some in shuffled)])
    firsts, number = group(keys)
    counts, by_chance = (
        np.bincount(x, minlength=len(firsts)) for x in np.split(number, [len(seen)])
    )
    scores = np.log((counts + DOUBT) / (by_chance / SHUFFLES + DOUBT))
    kept = np.flatnonzero(np.abs(scores) >= LEAST_SCORE)
    kept = kept[np.argsort(keys[firsts[kept]])]
    return Agreement(keys[firsts[kept]], scores[kept].astype(np.float32))


def _cases(relation: Array, first: Words, second: Words) -> Iterator[tuple[Array, Array]]:
    """Yields the rows of some pairs, and a key for how each stands: by its endings, or by whether
    one category unifies."""
    rows = np.flatnonzero((first.tags == 0) | (second.tags == 0))
    yield rows, combine(relation[rows], first.endings[rows], second.endings[rows])
    for mask in CATEGORY_MASKS if len(rows) < len(relation) else ():
        rows = np.flatnonzero((first.tags & mask > 0) & (second.tags & mask > 0))
        unifies = first.tags[rows] & second.tags[rows] & mask > 0
        yield rows, combine(relation[rows], np.full(len(rows), mask), unifies)
