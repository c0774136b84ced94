"""What else the words of a rule could have been."""

import numpy as np

from treemt.components.rules.fragments import VARIABLE
from treemt.core.storage.arrays import Array
from treemt.decoding.decoder import Decoder

ALTERNATIVES = 4


def alternatives(decoder: Decoder, edge: int, scores: Array) -> tuple[str, ...]:
    """The words of the other edges over the same source words, best first by their `scores`."""
    edges = decoder.forest.edges
    node, below = edges.fragments.node[edge], edges.fragments.variables
    rows = np.arange(*decoder.edge_offsets[node : node + 2])
    rows = rows[below.take(rows).keys() == below.take(np.array([edge])).keys()]
    sides = (edges.sides[row] for row in [edge, *rows[np.argsort(-scores[rows], kind="stable")]])
    _, *others = dict.fromkeys(" ".join(decoder.spell(side[side < VARIABLE])) for side in sides)
    return tuple(filter(None, others))[:ALTERNATIVES]
