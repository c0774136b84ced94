"""Where in the corpus a rule was seen, as one number: the pair, and a span on each side."""

import numpy as np

from treemt.core.storage.arrays import Array

_BITS = 9  # of each end of a span. The pair has the other 28
_LAST = (1 << _BITS) - 1


def places_of(pair: Array, *ends: Array) -> Array:
    """Packs pair numbers and span ends into one number each.

    The ends count from the start of their sentence: the source's two, then the target's.
    """
    places = pair.astype(np.uint64)
    for end in ends:
        places = places << _BITS | np.clip(end, 0, _LAST).astype(np.uint64)
    return places


def unpacked(place: int) -> list[int]:
    """The pair, source start and stop, and target start and stop that `places_of` packed."""
    return [place >> 4 * _BITS, *(place >> n * _BITS & _LAST for n in (3, 2, 1, 0))]
