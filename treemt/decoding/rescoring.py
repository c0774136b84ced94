"""Orders the best translations of each tree again, with features that the search cannot afford."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from treemt.core.storage.arrays import Array, owners
from treemt.decoding.decoder import Results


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
