"""A tree with captions on some of its nodes, as text for a terminal or as SVG."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from itertools import accumulate

from treemt.data.syntax.tree import Tree

LETTER, LEVEL, GAP = 7.4, 52, 8  # pixels: a narrow letter's width, a level's height, between boxes


def width(text: str) -> int:
    """The number of terminal columns that `text` takes up."""
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))


def printable(text: str) -> str:
    """The text with control characters escaped: they drive a terminal, and XML forbids them."""
    return "".join(repr(c)[1:-1] if unicodedata.category(c) == "Cc" else c for c in text)


def draw_text(tree: Tree, captions: Mapping[int, str]) -> str:
    """The tree as an outline, a node a line, with `captions` (by node) in a second column."""
    words = _leaf_words(tree)
    last_child = {parent: node for node, parent in enumerate(tree.parents)}
    margins, lines = {-1: ""}, []
    for node, (label, parent) in enumerate(zip(tree.labels, tree.parents, strict=True)):
        branch, below = (
            ("", "") if parent < 0 else ("└ ", "  ") if last_child[parent] == node else ("├ ", "│ ")
        )
        margins[node] = margins[parent] + below
        lines.append(printable(f"{margins[parent]}{branch}{label} {words.get(node, '')}"))
    column = min(max(map(width, lines)), 60)
    return "\n".join(
        (line + " " * (column - width(line)) + " " + printable(captions.get(node, ""))).rstrip()
        for node, line in enumerate(lines)
    )


def draw_svg(
    tree: Tree,
    captions: Mapping[int, str],
    target: Sequence[str] = (),
    links: Iterable[tuple[int, int]] = (),
) -> str:
    """The tree as SVG. A node with a caption is boxed; each has its number in `data-node`. Any
    `target` words stand in a numbered row below, with their `links` to the tree's."""
    words, nodes, parents = _leaf_words(tree), range(len(tree.labels)), tree.parents
    boxes = [LETTER * max(width(tree.labels[n]), width(captions.get(n, ""))) + 10 for n in nodes]
    below = [LETTER * width(words.get(node, "")) + GAP * (node in words) for node in nodes]
    widths = [0.0] * len(nodes)
    for node in reversed(nodes):
        widths[node] = max(boxes[node] + GAP, below[node])
        if node:
            below[parents[node]] += widths[node]
    left, free, y = [0.0] * len(nodes), [0.0] * len(nodes), [4] * len(nodes)
    children: list[list[int]] = [[] for _ in nodes]
    for node in nodes:
        if node:
            left[node], y[node] = free[parents[node]], y[parents[node]] + LEVEL
            free[parents[node]] += widths[node]
            children[parents[node]].append(node)
        free[node] = left[node] + (widths[node] - below[node]) / 2
    x = [start + size / 2 for start, size in zip(left, widths, strict=True)]
    for node in reversed(nodes):  # above the middle of its children, as far as its own room allows
        if children[node]:
            middle = (x[children[node][0]] + x[children[node][-1]]) / 2
            room = (widths[node] - boxes[node] - GAP) / 2
            x[node] += max(-room, min(room, middle - x[node]))

    def text(node: int, down: int, content: str, style: str) -> str:
        place = f'x="{x[node]:.0f}" y="{y[node] + down}"'
        return f"<text {place} {style}>{escape(printable(content))}</text>"

    parts = []
    for node in nodes:
        if node:
            top = y[parents[node]] + (36 if parents[node] in captions else 19)
            line = f"M{x[parents[node]]:.0f} {top}L{x[node]:.0f} {y[node]}"
            parts.append(f'<path d="{line}" stroke="#8a94a0"/>')
        parts.append(f'<g data-node="{node}">')
        if node in captions:
            parts.append(
                f'<rect x="{x[node] - boxes[node] / 2:.0f}" y="{y[node]}" width="{boxes[node]:.0f}"'
                ' height="36" rx="5" fill="#e8f0fb" stroke="#4a76b8"/>'
            )
            parts.append(text(node, 30, captions[node], 'fill="#17428a"'))
        parts.append(text(node, 14, tree.labels[node], 'fill="#555"'))
        if node in words:
            parts.append(
                text(node, 52 if node in captions else 31, words[node], 'font-weight="bold"')
            )
        parts.append("</g>")
    across, down = widths[0], max(y) + 62
    if target:
        feet = [(x[node], y[node] + (56 if node in captions else 35)) for node in words]
        row, across = _target_row(target, [(feet[i], j) for i, j in links], across, down)
        parts, down = [*row, *parts], down + 2 * LEVEL
    size = f"{across:.0f}", down
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{size[0]}" height="{size[1]}"'
        f' viewBox="0 0 {size[0]} {size[1]}" font-family="monospace" font-size="12"'
        f' text-anchor="middle" style="background: #fff">{"".join(parts)}</svg>'
    )


def _target_row(
    words: Sequence[str], links: Iterable[tuple[tuple[float, int], int]], least: float, top: int
) -> tuple[list[str], float]:
    """The words below `top`, with a line from each link's point to its word; and their width."""
    sizes = [LETTER * width(word) + 2 * GAP for word in words]
    stretch, baseline = max(least / sum(sizes), 1), top + LEVEL + 24
    middles = [
        stretch * (end - size / 2) for end, size in zip(accumulate(sizes), sizes, strict=True)
    ]
    style = 'class="link" fill="none" stroke="#b3541e" stroke-dasharray="4 3"'
    parts = [
        f'<path d="M{x:.0f} {y}V{top}L{middles[j]:.0f} {baseline - 14}" {style}/>'
        for (x, y), j in links
    ]
    for number, (x, word) in enumerate(zip(middles, words, strict=True), 1):
        parts += [
            f'<text x="{x:.0f}" y="{baseline}" font-weight="bold">{escape(printable(word))}</text>',
            f'<text x="{x:.0f}" y="{baseline + 16}" fill="#555">{number}</text>',
        ]
    return parts, stretch * sum(sizes)


def _leaf_words(tree: Tree) -> dict[int, str]:
    phrases = set(tree.parents)
    leaves = (node for node in range(len(tree.labels)) if node not in phrases)
    return dict(zip(leaves, tree.words, strict=True))
