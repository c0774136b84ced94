"""A translation as its labeled tree: which rule stands at which node, and wrote which words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, pairwise, product
from typing import Any, NamedTuple

import numpy as np

from treemt.model.stored import System
from treemt.rules.fragments import VARIABLE, fragment_nodes
from treemt.search.decoder import Decoder, Results
from treemt.search.forest import GUESS, SPELLED, Forest
from treemt.search.terms import FIXED
from treemt.storage.arrays import Array, Ragged, offsets_of, owners
from treemt.syntax.drawing import draw_svg, draw_text
from treemt.syntax.tree import Tree

KINDS = ("guessed", "minimal", "composed")  # as the rule table numbers them
MARKED = {FIXED: "glossary", SPELLED: "spelled"}
_VARIABLE = int(VARIABLE)
Link = tuple[int, int]  # source word, output word


@dataclass(frozen=True)
class Rule:
    """On either side, a number stands for a variable. They count from 1, in source order."""

    node: int
    source: tuple[str | int, ...]
    target: tuple[str | int, ...]
    variables: tuple[int, ...]  # nodes
    source_words: tuple[int, ...]  # the positions of the rule's own words
    output_words: tuple[int, ...]
    origin: (
        str  # minimal, composed, guessed, spelled, unseen, copied or glossary; or a guess's kind
    )
    count: int  # in the training corpus
    parts: tuple[str, ...] = ()  # the known words that a guess was made from


@dataclass(frozen=True)
class Derivation:
    tree: Tree  # as the model prepared it
    output: tuple[str, ...]
    rules: tuple[Rule, ...]  # in preorder
    links: tuple[Link, ...]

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
    system: System, decoder: Decoder, sentences: Sequence[list[str]], results: Results
) -> list[Derivation]:
    """Of every result. `sentences` are the words of the forest's trees as the user wrote them."""
    forest, owner = decoder.forest, owners(results.offsets)
    steps, found, sides = _steps(system, forest, results.derivations, owner), [], []
    spans = pairwise(results.derivations.offsets.tolist())
    for index, (start, stop) in zip(owner.tolist(), spans, strict=True):
        output, written = _written(steps[start:stop])
        text, words = decoder.spell(np.array(output, int)), sentences[index]
        rules = [
            _rule(*pair, words, text, forest)
            for pair in zip(steps[start:stop], written, strict=True)
        ]
        first = int(forest.trees.word_offsets[index])
        sides += _linkable(forest, slice(first, first + len(words)), rules, output)
        found.append((replace(forest.trees.tree(index), words=words), text, rules, output, first))
    guesses = system.labeler.lexicon.links(sides)
    return [
        Derivation(tree, tuple(text), tuple(rules), _links(forest, first, rules, output, guesses))
        for tree, text, rules, output, first in found
    ]


class _Step(NamedTuple):
    """An edge of the forest, with nodes and words counted from the start of its tree."""

    node: int
    source: list[int]  # -1 for a variable
    target: list[int]
    variables: list[int]
    rule: int
    kind: int
    seen: int


def _steps(system: System, forest: Forest, edges: Ragged, owner: Array) -> list[_Step]:
    """Row after row of `edges`, each in the order of its nodes. `owner` is a row's tree."""
    trees, table, tree = forest.trees, system.labeler.table, owner[edges.owners]
    used = forest.edges.take(edges.values[np.lexsort((edges.values, edges.owners))])
    first_node, first_word = trees.node_offsets[tree], trees.word_offsets[tree]
    inner, is_variable = fragment_nodes(trees, used.fragments)
    shown = is_variable | trees.is_leaf[inner.values]
    places = np.where(is_variable, -1, trees.spans.first[inner.values] - first_word[inner.owners])
    below, known = used.fragments.variables, np.maximum(used.rule, 0)
    columns = (
        (used.fragments.node - first_node).tolist(),
        _rows(Ragged(offsets_of(shown)[inner.offsets], places[shown])),
        _rows(used.sides),
        _rows(Ragged(below.offsets, below.values - first_node[below.owners])),
        *(x.tolist() for x in (used.rule, table.rule_kind[known], table.rule_count[known])),
    )
    return list(map(_Step, *columns))


def _rule(
    step: _Step, written: list[int], words: list[str], text: list[str], forest: Forest
) -> Rule:
    positions = tuple([i for i in step.source if i >= 0])
    numbers, new, is_stored = count(1), iter(written), step.rule >= 0
    otherwise = "copied" if positions else "unseen"
    origin = KINDS[step.kind] if is_stored else MARKED.get(step.rule, otherwise)
    origin, parts = forest.guesses[GUESS - step.rule] if step.rule <= GUESS else (origin, ())
    return Rule(
        step.node,
        tuple([next(numbers) if i < 0 else words[i] for i in step.source]),
        tuple([text[next(new)] if s < _VARIABLE else s - _VARIABLE + 1 for s in step.target]),
        tuple(step.variables),
        positions,
        tuple(written),
        origin,
        step.seen if is_stored else 0,
        parts,
    )


def _rows(table: Ragged) -> list[list[int]]:
    values = table.values.tolist()
    return [values[start:stop] for start, stop in pairwise(table.offsets.tolist())]


def _written(steps: Sequence[_Step]) -> tuple[list[int], list[list[int]]]:
    """The output words, and the positions of each rule's own. The first rule is the root's."""
    row_at = {step.node: row for row, step in enumerate(steps)}
    output: list[int] = []
    written: list[list[int]] = [[] for _ in steps]
    todo = [(0, symbol) for symbol in reversed(steps[0].target)]
    while todo:
        row, symbol = todo.pop()
        if symbol < _VARIABLE:
            written[row].append(len(output))
            output.append(symbol)
        else:
            row = row_at[steps[row].variables[symbol - _VARIABLE]]
            todo += [(row, symbol) for symbol in reversed(steps[row].target)]
    return output, written


def _lexical(rules: list[Rule]) -> list[Rule]:
    return [rule for rule in rules if rule.source_words and rule.output_words]


def _linkable(
    forest: Forest, sentence: slice, rules: list[Rule], output: list[int]
) -> list[tuple[list[int], list[int]]]:
    keys, copies = forest.trees.symbols.keys[forest.trees.word[sentence]].tolist(), forest.copies
    ids = [copies[word][1] if word in copies else word for word in output]
    return [
        ([keys[i] for i in rule.source_words], [ids[j] for j in rule.output_words])
        for rule in _lexical(rules)
    ]


def _links(
    forest: Forest, first: int, rules: list[Rule], output: list[int], guesses: Iterator[set[Link]]
) -> tuple[Link, ...]:
    """Takes from `guesses` the lexicon's links for each of these rules' `_linkable` sides."""
    links, copies = [], forest.copies
    for rule in _lexical(rules):
        own, new, found = rule.source_words, rule.output_words, next(guesses)
        found = found if rule.count else set(product(range(len(own)), range(len(new))))
        links += [(own[i], new[j]) for i, j in found if output[new[j]] not in copies]
        links += [(copies[output[j]][0] - first, j) for j in new if output[j] in copies]
    return tuple(sorted(links))
