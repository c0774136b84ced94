"""A translation as its labeled tree: which rule stands at which node, and wrote which words."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from treemt.model.stored import System
from treemt.rules.fragments import VARIABLE, fragment_nodes
from treemt.search.decoder import Decoder
from treemt.search.forest import SPELLED
from treemt.search.terms import FIXED
from treemt.storage.arrays import Array
from treemt.syntax.drawing import draw_svg, draw_text
from treemt.syntax.tree import Tree

KINDS = ("guessed", "minimal", "composed")  # as the rule table numbers them
MARKED = {FIXED: "glossary", SPELLED: "spelled"}


@dataclass(frozen=True)
class Rule:
    """On either side, a number stands for a variable. They count from 1, in source order."""

    node: int
    source: tuple[str | int, ...]
    target: tuple[str | int, ...]
    variables: tuple[int, ...]  # nodes
    source_words: tuple[int, ...]  # the positions of the rule's own words
    output_words: tuple[int, ...]
    origin: str  # minimal, composed, guessed, spelled, unseen, copied or glossary
    count: int  # in the training corpus


@dataclass(frozen=True)
class Derivation:
    tree: Tree  # as the model prepared it
    output: tuple[str, ...]
    rules: tuple[Rule, ...]  # in preorder
    links: tuple[tuple[int, int], ...]  # source word, output word

    @property
    def captions(self) -> dict[int, str]:
        return {rule.node: spell(rule.target) for rule in self.rules}

    def __str__(self) -> str:
        return draw_text(self.tree, {node: f"→ {text}" for node, text in self.captions.items()})

    def _repr_svg_(self) -> str:
        return draw_svg(self.tree, self.captions)

    def as_json(self) -> dict[str, Any]:
        tree = {"labels": self.tree.labels, "parents": self.tree.parents, "words": self.tree.words}
        return {"tree": tree, "rules": [vars(rule) for rule in self.rules]}


def join_derivations(parts: Sequence[Derivation]) -> Derivation:
    """Of a line's sentences, side by side under a new root."""
    if len(parts) == 1:
        return parts[0]
    labels, parents, words, output = ["LINE"], [-1], list[str](), list[str]()
    rules, links, roots = list[Rule](), list[tuple[int, int]](), []
    for part in parts:
        node, i, j = len(labels), len(words), len(output)
        rules += [
            replace(
                rule,
                node=rule.node + node,
                variables=tuple(n + node for n in rule.variables),
                source_words=tuple(n + i for n in rule.source_words),
                output_words=tuple(n + j for n in rule.output_words),
            )
            for rule in part.rules
        ]
        links += [(a + i, b + j) for a, b in part.links]
        roots.append(node)
        labels += part.tree.labels
        parents += [0 if parent < 0 else parent + node for parent in part.tree.parents]
        words += part.tree.words
        output += part.output
    if not parts:
        return Derivation(Tree([], [], []), (), (), ())
    side = tuple(range(1, len(parts) + 1))
    root = Rule(0, side, side, tuple(roots), (), (), "unseen", 0)
    return Derivation(Tree(labels, parents, words), tuple(output), (root, *rules), tuple(links))


def spell(side: tuple[str | int, ...]) -> str:
    """Words are quoted, so that the word x1 is no variable."""
    return (
        " ".join(f"x{s}" if isinstance(s, int) else f"“{s}”" for s in side).replace("” “", " ")
        or "∅"
    )


def derive(
    system: System, decoder: Decoder, index: int, words: list[str], edges: Array
) -> Derivation:
    """Of the forest's tree `index`, whose words as the user wrote them are `words`."""
    trees, table, lexicon = decoder.forest.trees, system.labeler.table, system.labeler.lexicon
    used = decoder.forest.edges.take(edges)
    first_node, first_word = int(trees.node_offsets[index]), int(trees.word_offsets[index])
    row_at = {node: row for row, node in enumerate(used.fragments.node.tolist())}
    output: list[int] = []
    written: list[list[int]] = [[] for _ in edges]
    todo = [(0, symbol) for symbol in reversed(used.sides[0].tolist())]
    while todo:
        row, symbol = todo.pop()
        if symbol < VARIABLE:
            written[row].append(len(output))
            output.append(symbol)
        else:
            row = row_at[used.fragments.variables[row][symbol - int(VARIABLE)]]
            todo += [(row, symbol) for symbol in reversed(used.sides[row].tolist())]
    text = decoder.spell(np.array(output, int))

    nodes, is_variable = fragment_nodes(trees, used.fragments)
    rules, links = [], []
    for node, row in sorted(row_at.items()):
        span = slice(*nodes.offsets[row : row + 2])
        at, variable = nodes.values[span], is_variable[span]
        own = trees.spans.first[at[~variable & trees.is_leaf[at]]]
        positions, new = (own - first_word).tolist(), written[row]
        own_words, numbers = iter(positions), iter(range(1, len(at) + 1))
        shown = variable[variable | trees.is_leaf[at]].tolist()
        new_words, rule = iter(new), used.rule[row : row + 1]
        origin, count = MARKED.get(rule[0], "copied" if positions else "unseen"), 0
        if rule[0] >= 0:
            origin, count = KINDS[table.rule_kind[rule[0]]], int(table.rule_count[rule][0])
        rules.append(
            Rule(
                node - first_node,
                tuple(next(numbers) if v else words[next(own_words)] for v in shown),
                tuple(
                    text[next(new_words)] if s < VARIABLE else s - int(VARIABLE) + 1
                    for s in used.sides[row].tolist()
                ),
                tuple((at[variable] - first_node).tolist()),
                tuple(positions),
                tuple(new),
                origin,
                count,
            )
        )
        if positions and new:
            keys, copies = trees.symbols.keys[trees.word[own]], decoder.forest.copies
            ids = np.array([copies.get(output[j], (0, output[j]))[1] for j in new])
            found = lexicon.links(keys, ids) if count else [(0, j) for j in range(len(new))]
            links += [(positions[i], new[j]) for i, j in found if output[new[j]] not in copies]
            links += [(copies[output[j]][0] - first_word, j) for j in new if output[j] in copies]
    tree = replace(trees.tree(index), words=words)
    return Derivation(tree, tuple(text), tuple(rules), tuple(sorted(links)))
