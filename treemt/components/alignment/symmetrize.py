"""Symmetrises the word alignments of two directions (Koehn, Och and Marcu, 2003).

Forward links give each target word a partner, and reverse links each source word.
"""

from treemt.components.alignment._symmetrize import join
from treemt.core.storage.arrays import Ragged

_FORWARD, _REVERSE = 1, 2
# The directions that the first links must be in; whether these grow to neighbours that have a free
# word; and the free words that any other link needs at the end, if such are added.
METHODS = {
    "grow-diag-final-and": (_FORWARD | _REVERSE, True, 2),
    "grow-diag-final": (_FORWARD | _REVERSE, True, 1),
    "grow-diag": (_FORWARD | _REVERSE, True, 0),
    "intersection": (_FORWARD | _REVERSE, False, 0),
    "union": (0, False, 0),
    "forward": (_FORWARD, False, 0),
    "reverse": (_REVERSE, False, 0),
}


def symmetrize(of_source: Ragged, of_target: Ragged, method: str) -> bytes:
    """A line of Pharaoh links for each pair, given each word's partner (or -1) on each side."""
    sides = of_source.offsets, of_source.values, of_target.offsets, of_target.values
    return join(*sides, *METHODS[method])
