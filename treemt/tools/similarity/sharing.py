"""What a match has in common with its query."""

from dataclasses import dataclass

from treemt.data.formats.brackets import escape_word
from treemt.tools.similarity.index import KERNEL, SUBPATH, Match
from treemt.tools.similarity.nodes import Nodes

PATHS = 3  # so many of the longest subpaths are shown


@dataclass(frozen=True)
class Shared:
    parts: list[str]  # fragments in brackets, or paths from the top down
    words: list[int]  # of the match, that stand under them


def shared(query: Nodes, match: Match, measure: str) -> Shared:
    nodes, parts = match.nodes, list[str]()
    if measure == SUBPATH:
        paths = _paths(query, nodes)
        parts = [" > ".join(nodes.names[nodes.name[n]] for n in path) for path in paths]
        tops = [path[-1] for path in paths]
    else:
        same = _productions(query, match, through=measure != KERNEL)
        tops = [node for node in sorted(same) if nodes.parent[node] not in same]
        parts = [_fragment(nodes, top, same) for top in tops]
    words = [n for n, size in enumerate(nodes.children.lengths.tolist()) if not size]
    under = (at for at, n in enumerate(words) if any(top <= n < nodes.end[top] for top in tops))
    return Shared(parts, list(under))


def _productions(query: Nodes, match: Match, through: bool) -> set[int]:
    """The match's nodes with the same production as the query's node in their place.

    The walk down from `match.pair` stops at a difference, unless `through` is set.
    """
    same, todo, nodes = set(), [match.pair], match.nodes
    while todo:
        ours, theirs = todo.pop()
        if is_same := query.production[ours] == nodes.production[theirs] != 0:
            same.add(theirs)
        if is_same or through:
            todo += zip(
                query.children[ours].tolist(), nodes.children[theirs].tolist(), strict=False
            )
    return same


def _fragment(nodes: Nodes, top: int, same: set[int]) -> str:
    pieces, todo = [], [top]
    while todo:
        if (node := todo.pop()) < 0:
            pieces.append(")")
            continue
        opening = " (" if node in same else " "
        pieces.append(opening + escape_word(nodes.names[nodes.name[node]]))
        todo += [-1, *nodes.children[node].tolist()[::-1]] if node in same else []
    return "".join(pieces)[1:]


def _paths(query: Nodes, nodes: Nodes) -> list[list[int]]:
    """The longest shared subpaths, as the match's nodes from the top down. None is in another."""
    ours, theirs = (x.names.keys[x.name].tolist() for x in (query, nodes))
    above, parent, named = query.parent.tolist(), nodes.parent.tolist(), dict[int, list[int]]()
    for node, name in enumerate(ours):
        named.setdefault(name, []).append(node)
    lengths: list[dict[int, int]] = []  # of the path that ends at a node, and at one of the query's
    for node, name in enumerate(theirs):
        before = lengths[parent[node]] if parent[node] >= 0 else {}
        lengths.append({n: before.get(above[n], 0) + 1 for n in named.get(name, ())})
    longest = [max(some.values(), default=0) for some in lengths]
    paths: list[list[int]] = []
    for node in sorted(range(len(theirs)), key=lambda node: -longest[node]):
        if longest[node] and len(paths) < PATHS and not any(node in path for path in paths):
            paths.append([node])
            while len(paths[-1]) < longest[node]:
                paths[-1].insert(0, parent[paths[-1][0]])
    return paths
