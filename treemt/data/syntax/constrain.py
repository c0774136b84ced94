"""Making given spans of words into nodes of a tree."""

from collections.abc import Sequence
from dataclasses import replace

from treemt.data.syntax.tree import Tree


def word_spans(tree: Tree) -> list[range]:
    """The words under each node."""
    parents, size = tree.parents, len(tree.parents)
    firsts, count = [], 0
    for node in range(size):
        firsts.append(count)
        count += node + 1 == size or parents[node + 1] != node
    stops = [first + 1 for first in firsts]
    for node in range(size - 1, 0, -1):
        stops[parents[node]] = max(stops[parents[node]], stops[node])
    return list(map(range, firsts, stops))


def with_constituents(tree: Tree, spans: Sequence[tuple[int, int]]) -> Tree:
    """The tree with a node over each (start, stop) of `spans`, which must not cross.

    Phrases that cross a span are removed. The new node takes the label of the smallest of them, or
    else of the smallest phrase around it.
    """
    functions = tree.functions or [""] * len(tree.labels)
    nodes = [
        (s.start, s.stop, label, function)
        for s, label, function in zip(word_spans(tree), tree.labels, functions, strict=True)
    ]
    for start, stop in spans:
        if any(node[:2] == (start, stop) for node in nodes):
            continue
        crossing = [n for n in nodes if n[0] < start < n[1] < stop or start < n[0] < stop < n[1]]
        models = crossing or [n for n in nodes if n[0] <= start and stop <= n[1]]
        model = min(reversed(models), key=lambda node: node[1] - node[0])
        nodes = [node for node in nodes if node not in crossing] + [(start, stop, *model[2:])]
    nodes.sort(key=lambda node: (node[0], -node[1]))
    parents, path = [], list[int]()
    for number, (start, *_) in enumerate(nodes):
        while path and nodes[path[-1]][1] <= start:
            path.pop()
        parents.append(path[-1] if path else -1)
        path.append(number)
    labels, functions = [node[2] for node in nodes], [node[3] for node in nodes]
    return replace(tree, labels=labels, parents=parents, functions=functions)
