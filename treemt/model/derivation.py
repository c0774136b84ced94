"""A translation as its labeled tree: which rule stands at which node, and wrote which words."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from treemt.model.stored import System
from treemt.rules.fragments import VARIABLE, fragment_nodes
from treemt.search.decoder import Decoder
from treemt.search.forest import SPELLED, Forest
from treemt.search.terms import FIXED
from treemt.storage.arrays import Array, Ragged, offsets_of
from treemt.syntax.drawing import draw_svg, draw_text
from treemt.syntax.tree import Tree

KINDS = ("guessed", "minimal", "composed")  # as the rule table numbers them
MARKED = {FIXED: "glossary", SPELLED: "spelled"}
_VARIABLE = int(VARIABLE)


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
    trees, table = decoder.forest.trees, system.labeler.table
    used = decoder.forest.edges.take(np.sort(edges))  # so in the order of their nodes
    first_node, first_word = int(trees.node_offsets[index]), int(trees.word_offsets[index])
    nodes, sides = (used.fragments.node - first_node).tolist(), _rows(used.sides)
    below = used.fragments.variables
    variables = _rows(Ragged(below.offsets, below.values - first_node))
    output, written = _written(nodes, sides, variables)
    text = decoder.spell(np.array(output, int))

    inner, is_variable = fragment_nodes(trees, used.fragments)
    shown = is_variable | trees.is_leaf[inner.values]
    places = np.where(is_variable, -1, trees.spans.first[inner.values] - first_word)
    sources = _rows(Ragged(offsets_of(shown)[inner.offsets], places[shown]))
    known = np.maximum(used.rule, 0)
    columns = used.rule.tolist(), table.rule_kind[known].tolist(), table.rule_count[known].tolist()
    rules = []
    for row, (rule, kind, count) in enumerate(zip(*columns, strict=True)):
        positions = tuple(i for i in sources[row] if i >= 0)
        origin = KINDS[kind] if rule >= 0 else MARKED.get(rule, "copied" if positions else "unseen")
        numbers, new = iter(range(1, len(sources[row]) + 1)), iter(written[row])
        rules.append(
            Rule(
                nodes[row],
                tuple(next(numbers) if i < 0 else words[i] for i in sources[row]),
                tuple(text[next(new)] if s < _VARIABLE else s - _VARIABLE + 1 for s in sides[row]),
                tuple(variables[row]),
                positions,
                tuple(written[row]),
                origin,
                count if rule >= 0 else 0,
            )
        )
    links = _links(
        system, decoder.forest, slice(first_word, first_word + len(words)), rules, output
    )
    return Derivation(replace(trees.tree(index), words=words), tuple(text), tuple(rules), links)


def _rows(table: Ragged) -> list[list[int]]:
    values = table.values.tolist()
    return [values[start:stop] for start, stop in pairwise(table.offsets.tolist())]


def _written(
    nodes: list[int], sides: list[list[int]], variables: list[list[int]]
) -> tuple[list[int], list[list[int]]]:
    """The output words, and the positions of each rule's own. The first rule is the root's."""
    row_at = {node: row for row, node in enumerate(nodes)}
    output: list[int] = []
    written: list[list[int]] = [[] for _ in nodes]
    todo = [(0, symbol) for symbol in reversed(sides[0])]
    while todo:
        row, symbol = todo.pop()
        if symbol < _VARIABLE:
            written[row].append(len(output))
            output.append(symbol)
        else:
            row = row_at[variables[row][symbol - _VARIABLE]]
            todo += [(row, symbol) for symbol in reversed(sides[row])]
    return output, written


def _links(
    system: System, forest: Forest, sentence: slice, rules: list[Rule], output: list[int]
) -> tuple[tuple[int, int], ...]:
    keys, copies = forest.trees.symbols.keys[forest.trees.word[sentence]].tolist(), forest.copies
    ids = [copies[word][1] if word in copies else word for word in output]
    rules = [rule for rule in rules if rule.source_words and rule.output_words]
    sides = [([keys[i] for i in r.source_words], [ids[j] for j in r.output_words]) for r in rules]
    links = []
    for rule, found in zip(rules, system.labeler.lexicon.links(sides), strict=True):
        own, new = rule.source_words, rule.output_words
        found = found if rule.count else {(0, j) for j in range(len(new))}
        links += [(own[i], new[j]) for i, j in found if output[new[j]] not in copies]
        links += [(copies[output[j]][0] - sentence.start, j) for j in new if output[j] in copies]
    return tuple(sorted(links))
