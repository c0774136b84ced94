"""Orders the best translations of each tree again, with features that the search cannot afford."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from treemt.core.storage.arrays import Array, Ragged, combine, group, owners
from treemt.decoding.decoder import Results


@dataclass(frozen=True)
class Rewordings:
    """Translations that keep their derivation, and have other words in the same places. Each comes
    first as it was."""

    rows: Array  # of the results that they are made from, in rising order
    words: Ragged
    extra_words: list[str]  # the forest's, and then any new ones
    features: Mapping[str, Array]


def rescored(
    results: Results, features: Mapping[str, Array], weights: Mapping[str, float], nbest: int
) -> Results:
    """The `nbest` of each tree, once `features` have been added to the scores.

    A bound moves as far as the winner's score does, so it still tells whether the search has proved
    that one the best by its own features."""
    added = np.column_stack([*features.values()]) @ [weights[name] for name in features]
    if not np.isfinite(added).all():
        raise ValueError("a rescoring feature is no number")
    scores = results.scores + added
    order = np.lexsort((-scores, owners(results.offsets)))
    changed = replace(
        results,
        bounds=(results.bounds + added[order[results.offsets[:-1]]]).tolist(),
        scores=scores.tolist(),
        rescoring={**results.rescoring, **features},
    )
    return changed.take(order).head(nbest)


def one_wording_each(results: Results, before: Results) -> Results:
    """The first wording of each derivation, and of those the first with each text. A bound moves as
    far as the winner's score has moved from `before`."""
    results = results.take(group(results.derivations.keys())[0])
    results = results.take(group(combine(owners(results.offsets), results.words.keys()))[0])
    old = dict(zip(before.derivations.keys().tolist(), before.scores, strict=True))
    winners = results.head(1)
    rows = zip(winners.derivations.keys().tolist(), winners.scores, before.bounds, strict=True)
    return replace(results, bounds=[new + (bound - old[key]) for key, new, bound in rows])
