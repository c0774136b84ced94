"""The likeliest analysis of each clause, from its classifiers' log-probabilities.

The paper's integer program is small: a clause chooses a voice, at most one subject and at most one
object, and has an omitted subject just if it has no overt one. So every choice is tried.
"""

from dataclasses import dataclass

import numpy as np

from treemt.components.roles.clauses import OBJECT, OTHER, OVERT, SUBJECT, Analysis
from treemt.core.storage.arrays import Array, offsets_of, owners, ranges


@dataclass(frozen=True)
class Odds:
    """The three classifiers' log-probabilities."""

    offsets: Array  # of each clause's arguments
    kind: Array  # clause, kind
    voice: Array  # clause, voice
    role: Array  # voice, argument, role


def independent(odds: Odds) -> Analysis:
    """Each classifier's best answer, without the constraints between them."""
    voice, owner = odds.voice.argmax(axis=1), owners(odds.offsets)
    role = odds.role[voice[owner], np.arange(len(owner))].argmax(axis=1)
    return Analysis(odds.kind.argmax(axis=1), voice, role)


def joint(odds: Odds) -> Analysis:
    """The likeliest analysis of each clause that meets the constraints."""
    sizes, owner = np.diff(odds.offsets) + 1, owners(odds.offsets)
    pairs = offsets_of(sizes**2)
    clause = owners(pairs)
    # Each pair of a subject and an object, where -1 is none.
    subject, object_ = (
        np.where(place, odds.offsets[clause] + place - 1, -1)
        for place in np.divmod(ranges(np.zeros_like(sizes), sizes**2), sizes[clause])
    )
    gains = np.pad(odds.role - odds.role[..., [OTHER]], [(0, 0), (0, 1), (0, 0)])
    rest = np.array([np.bincount(owner, x, len(sizes)) for x in odds.role[..., OTHER]])
    omitted = 1 + odds.kind[:, 1:].argmax(axis=1)
    kind = np.where(subject < 0, omitted[clause], OVERT)
    scores = gains[:, subject, SUBJECT] + gains[:, object_, OBJECT]
    scores += (rest + odds.voice.T)[:, clause] + odds.kind[clause, kind]
    scores[:, (subject == object_) & (subject >= 0)] = -np.inf
    best = np.lexsort([-scores.max(axis=0), clause])[pairs[:-1]]
    role = np.full(len(owner) + 1, OTHER)
    role[subject[best]], role[object_[best]] = SUBJECT, OBJECT
    return Analysis(kind[best], scores[:, best].argmax(axis=0), role[:-1])
