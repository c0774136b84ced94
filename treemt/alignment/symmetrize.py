"""One set of links from those of two directions (Koehn, Och and Marcu, 2003)."""

from treemt.formats.links import Link

METHODS = (
    "grow-diag-final-and",
    "grow-diag-final",
    "grow-diag",
    "intersection",
    "union",
    "forward",
    "reverse",
)
_NEIGHBOURS = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))


def symmetrize(forward: set[Link], reverse: set[Link], method: str) -> set[Link]:
    links, union = forward & reverse, forward | reverse
    simple = {"forward": forward, "reverse": reverse, "intersection": links, "union": union}
    if method in simple:
        return simple[method]
    sources, targets = {i for i, _ in links}, {j for _, j in links}

    def add(i: int, j: int, free_words: int) -> None:
        if (i not in sources) + (j not in targets) >= free_words:
            links.add((i, j))
            sources.add(i)
            targets.add(j)

    size = -1
    while size < len(links) < len(union):
        size = len(links)
        for i, j in sorted(links):
            for di, dj in _NEIGHBOURS:
                if (i + di, j + dj) in union:
                    add(i + di, j + dj, 1)
    if method != "grow-diag":
        for i, j in [*sorted(forward), *sorted(reverse)]:
            add(i, j, 2 if method.endswith("and") else 1)
    return links
