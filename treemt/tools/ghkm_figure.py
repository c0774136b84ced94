"""One aligned pair as Galley, Hopkins, Knight and Marcu (2004) draw it: the links, the spans,
the frontier nodes, and the minimal rule at each of those. The tree is taken as it is."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from html import escape
from itertools import groupby

from treemt.components.rules.fragments import VARIABLE, right_hand_sides, rule_fragments
from treemt.components.rules.frontier import frontier_set
from treemt.config import ExtractSettings
from treemt.data.formats.pages import whole_page
from treemt.data.syntax.constrain import word_spans
from treemt.data.syntax.drawing import draw_svg, draw_text, printable
from treemt.data.syntax.tree import Pair, Tree
from treemt.data.syntax.treebank import Corpus
from treemt.decoding.derivation import spell


@dataclass(frozen=True)
class Figure:
    tree: Tree  # with each node's span after its label
    target: list[str]
    links: list[tuple[int, int]]
    rules: dict[int, tuple[str, str]]  # the two sides, by frontier node

    @staticmethod
    def of(pair: Pair) -> "Figure":
        tree, corpus = pair.tree, Corpus.of([pair])
        links = sorted({*zip(pair.links[::2], pair.links[1::2], strict=True)})
        frontier = frontier_set(corpus)
        fragments, _ = rule_fragments(corpus.trees, frontier, ExtractSettings(minimal=True))
        sides, words = right_hand_sides(corpus, frontier, fragments), corpus.target_words
        rules = {}
        for n, node in enumerate(fragments.node.tolist()):
            side = (words[x] if x < VARIABLE else x - int(VARIABLE) + 1 for x in sides[n].tolist())
            rules[node] = _fragment(tree, node, fragments.variables[n].tolist()), spell((*side,))
        spans = (_span(j for i, j in links if i in under) for under in word_spans(tree))
        labels = [f"{label} {span}" for label, span in zip(tree.labels, spans, strict=True)]
        return Figure(replace(tree, labels=labels), pair.target, links, dict(sorted(rules.items())))

    def as_text(self) -> str:
        numbered = " ".join(f"{word}:{j}" for j, word in enumerate(self.target, 1))
        captions = {node: "● {} → {}".format(*sides) for node, sides in self.rules.items()}
        lines = map(printable, [" ".join(self.tree.words), numbered, ""])
        return "\n".join([*lines, draw_text(self.tree, captions), ""])

    def as_html(self) -> str:
        captions = {node: target for node, (_, target) in self.rules.items()}
        rows = "".join(
            f'<tr data-node="{node}" tabindex="0"><td><bdi>{escape(printable(source))}</bdi>'
            f"<td>→<td><bdi>{escape(printable(target))}</bdi>"
            for node, (source, target) in self.rules.items()
        )
        return (
            '<section class="box"><div class="scrolls" tabindex="0">'
            f"{draw_svg(self.tree, captions, self.target, self.links)}</div>"
            f"<h2>{len(self.rules)} minimal rules</h2><table>{rows}</table></section>"
        )


def figure_page(figures: Iterable[Figure]) -> str:
    return whole_page("treemt.tools", "ghkm_figure.html", "\n".join(map(Figure.as_html, figures)))


def _span(positions: Iterable[int]) -> str:
    """Target positions, from 1, as in {1,3-5}."""
    runs = groupby(enumerate(sorted({*positions})), key=lambda pair: pair[1] - pair[0])
    ends = ([j + 1 for _, j in run] for _, run in runs)
    return "{" + ",".join(f"{x[0]}-{x[-1]}" if x[1:] else f"{x[0]}" for x in ends) + "}"


def _fragment(tree: Tree, root: int, variables: Sequence[int]) -> str:
    """The piece of the tree from `root` down to the variables, as in VP(AUX(does) x1:VB)."""
    under, text, opened = word_spans(tree), "", list[int]()
    for node in range(root, len(tree.labels)):
        if node > root and tree.parents[node] not in opened:
            continue
        while opened and opened[-1] != tree.parents[node]:
            text, opened = text + ")", opened[:-1]
        text += " " * (text[-1:] not in "(")
        if node in variables:
            text += f"x{variables.index(node) + 1}:{tree.labels[node]}"
        elif tree.parents[node + 1 : node + 2] == [node]:
            text, opened = f"{text}{tree.labels[node]}(", [*opened, node]
        else:
            text += f"{tree.labels[node]}({tree.words[under[node].start]})"
    return text + ")" * len(opened)
