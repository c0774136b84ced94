"""Forced decoding: the best derivation in a forest that writes just the given words, if any.

It has no beam, so a score above that of the ordinary search shows a search error. It reads only the
scores of edges, so a feature that reads earlier decisions has no part in its choice.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from treemt.core.storage.arrays import Array
from treemt.decoding.forest import Forest

Items = tuple[tuple[int, int, int], ...]  # each a node, and a start and an end in the reference
Option = tuple[int, list[str | int]]  # an edge, and its words and the nodes of its variables


def force(
    forest: Forest, options: list[Option], scores: Array, sentence: int, reference: Sequence[str]
) -> list[int]:
    """The edges, in preorder, of the best derivation that writes `reference`. Empty if there is
    none.

    Language models play no part, since they score all such derivations alike."""
    size, nodes = len(reference), forest.edges.fragments.node
    # By an item's three numbers: its score, its edge, and the items of that edge's variables.
    chart: dict[int, dict[int, dict[int, tuple[float, int, Items]]]]
    chart = defaultdict(lambda: defaultdict(dict))

    def matches(side: list[str | int], start: int) -> Iterator[tuple[int, float, Items]]:
        ends: dict[int, tuple[float, Items]] = {start: (0.0, ())}
        for symbol in side:
            if isinstance(symbol, str):
                ends = {i + 1: x for i, x in ends.items() if i < size and reference[i] == symbol}
            else:
                earlier, ends = ends, {}
                for i, (score, items) in earlier.items():
                    for j, (more, _, _) in chart[symbol].get(i, {}).items():
                        if j not in ends or score + more > ends[j][0]:
                            ends[j] = score + more, (*items, (symbol, i, j))
            if not ends:
                break
        return ((stop, *found) for stop, found in ends.items())

    for edge, side in reversed(options):
        if all(isinstance(symbol, str) or chart[symbol] for symbol in side):
            cells = chart[int(nodes[edge])]
            for start in range(size + 1):
                for stop, score, items in matches(side, start):
                    if score + scores[edge] > cells[start].get(stop, (-np.inf,))[0]:
                        cells[start][stop] = score + scores[edge], edge, items
    root, edges = int(forest.nodes.offsets[sentence]), []
    todo = [(root, 0, size)] if size in chart[root][0] else []
    while todo:
        node, start, stop = todo.pop()
        _, edge, items = chart[node][start][stop]
        edges.append(edge)
        todo += reversed(items)
    return edges
