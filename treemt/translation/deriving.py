"""From the edges that a search has chosen to a `Derivation`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, pairwise, product
from typing import NamedTuple

import numpy as np

from treemt.components.rules.fragments import VARIABLE, fragment_nodes
from treemt.config import PHRASE
from treemt.core.storage.arrays import Ragged, owners
from treemt.data.syntax.tree import Tree
from treemt.decoding.decoder import Decoder, Results
from treemt.decoding.derivation import Derivation, Link, Rule
from treemt.decoding.forest import FIXED, GLUE, GUESS, LEARNED, LISTED, SPELLED, Forest
from treemt.features.context import ModelParts
from treemt.features.phrase_edges import NEAREST_PHRASE

MARKED = {FIXED: "glossary", SPELLED: "spelled", GLUE: "glue"}
MARKED |= {LEARNED: "learned", LISTED: "dictionary"}
WORD = "·"  # the label of a word inside a grammar's rule
_VARIABLE = int(VARIABLE)
Shape = list[tuple[str, list[int], int]]  # of each node: a label, children, its variable or -1


class Derived(NamedTuple):
    """A derivation, with the edges of the forest that it was made from."""

    derivation: Derivation
    edges: list[int]  # of its rules; -1 for none


def derive(
    system: ModelParts, decoder: Decoder, sentences: Sequence[list[str]], results: Results
) -> list[Derived]:
    """The derivation of every translation in `results`, in their order.

    `sentences` has the words of each of the forest's trees, as the user wrote them."""
    forest, owner, found, sides = decoder.forest, owners(results.offsets), [], []
    steps = _steps(system, forest, results.derivations)
    spans = pairwise(results.derivations.offsets.tolist())
    for row, (index, (start, stop)) in enumerate(zip(owner.tolist(), spans, strict=True)):
        words, first = sentences[index], int(forest.trees.word_offsets[index])
        if system.labeler and not forest.origins:
            tree, some = replace(forest.trees.tree(index), words=words), sorted(steps[start:stop])
        else:
            is_chain = system.config.extract.grammar == PHRASE
            some = _under_root(steps[start:stop]) if is_chain else steps[start:stop]
            tree, some = _tree_of(forest, some, words)
        output, written = _written(some)
        text = decoder.spell(results.words[row])  # which may have been reworded
        rules = [_rule(*pair, words, text) for pair in zip(some, written, strict=True)]
        rules = _with_old_forms(rules, decoder.spell(np.array(output, int)), text)
        sides += _linkable(forest, slice(first, first + len(words)), rules, output)
        found.append((tree, text, rules, output, first, [step.edge for step in some]))
    guesses = system.lexicon.links(sides)
    return [
        Derived(Derivation(tree, tuple(text), tuple(rules), links), edges)
        for tree, text, rules, output, first, edges in found
        for links in [_links(forest, first, rules, output, guesses)]
    ]


class _Step(NamedTuple):
    """An edge of the forest, with nodes and words counted from the start of its sentence."""

    node: int
    source: list[int]  # -1 for a variable
    target: list[int]
    variables: list[int]
    edge: int
    origin: str
    parts: tuple[str, ...]
    seen: int


def _steps(system: ModelParts, forest: Forest, edges: Ragged) -> list[_Step]:
    nodes, used = forest.nodes, forest.edges.take(edges.values)
    sentence, below = nodes.sentence[used.fragments.node], used.fragments.variables
    first_node, first_word = nodes.offsets[sentence], forest.trees.word_offsets[sentence]
    items, is_variable = nodes.items(used.fragments)
    places = np.where(is_variable, -1, nodes.first[items.values] - first_word[items.owners])
    stored = used.rule >= 0
    kinds = np.where(used["composed"], "composed", np.where(used["backoff"], "guessed", "minimal"))
    kinds = np.where(
        used["left_template"], "extended", np.where(used["new_order"], "reordered", kinds)
    )
    own = kinds.tolist() if system.labeler else [system.config.extract.grammar] * len(used)

    def origin(rule: int, kind: str, variables: int) -> tuple[str, tuple[str, ...]]:
        if rule <= GUESS:
            return forest.guesses[GUESS - rule]
        return kind if rule >= 0 else MARKED.get(rule, "unseen" if variables else "copied"), ()

    origins = list(map(origin, used.rule.tolist(), own, below.lengths.tolist()))
    columns = (
        (used.fragments.node - first_node).tolist(),
        _rows(Ragged(items.offsets, places)),
        _rows(used.sides),
        _rows(Ragged(below.offsets, below.values - first_node[below.owners])),
        edges.values.tolist(),
        *zip(*origins, strict=True),
        np.where(stored, system.rule_count[np.maximum(used.rule, 0)], 0).tolist(),
    )
    return list(map(_Step, *columns))


def _under_root(phrases: list[_Step]) -> list[_Step]:
    """The phrases, after a root step that has no edge and puts them in their output order."""
    ordered = sorted(phrases, key=lambda step: step.source[0])
    number = {step.edge: _VARIABLE + i for i, step in enumerate(ordered)}
    side, variables = [number[step.edge] for step in phrases], [step.node for step in ordered]
    root = _Step(
        node=-1,
        source=[-1] * len(side),
        target=side,
        variables=variables,
        edge=-1,
        origin="order",
        parts=(),
        seen=0,
    )
    return [root, *phrases]


def _tree_of(forest: Forest, steps: list[_Step], words: list[str]) -> tuple[Tree, list[_Step]]:
    """The tree that the steps make, and the steps renumbered to its nodes. The first step is the
    root's."""
    step_at, number = {step.node: step for step in steps}, dict[int, int]()
    labels, parents, chosen = list[str](), list[int](), []
    # Below an edge's node there are inner nodes, by their places in its shape, and variables.
    todo: list[tuple[_Step, Shape, int, int]] = [(steps[0], _shape(forest, steps[0]), 0, -1)]
    while todo:
        step, shape, place, parent = todo.pop()
        label, children, variable = shape[place]
        if variable >= 0:
            below = step_at[step.variables[variable]]
            todo.append((below, _shape(forest, below), 0, parent))
            continue
        if place == 0:
            number[step.node] = len(labels)
            chosen.append(step)
        todo += [(step, shape, child, len(labels)) for child in reversed(children)]
        labels.append(label)
        parents.append(parent)
    return Tree(labels, parents, words), [
        step._replace(node=number[step.node], variables=[number[n] for n in step.variables])
        for step in chosen
    ]


def _shape(forest: Forest, step: _Step) -> Shape:
    """The piece of tree that a step's rule covers, with its root first."""
    if step.edge >= 0 and forest.origins and (origin := forest.edges.origin[step.edge]) >= 0:
        trees, fragments = forest.origins
        inner, is_variable = fragment_nodes(trees, fragments.take(np.array([origin])))
        above, numbers = trees.parent[inner.values], np.cumsum(is_variable) * is_variable - 1
        return [
            (trees.symbols[trees.label[node]], np.flatnonzero(above == node).tolist(), number)
            for node, number in zip(inner.values.tolist(), numbers.tolist(), strict=True)
        ]
    nodes, numbers = forest.nodes, count()
    label = nodes.names[nodes.label[forest.edges.fragments.node[step.edge]]]
    below: Shape = [(WORD, [], next(numbers) if i < 0 else -1) for i in step.source]
    children = list(range(1, len(below) + 1)) if len(below) > 1 or step.variables else []
    return [(label if step.edge >= 0 else "ROOT", children, -1), *below]


def _rule(step: _Step, written: list[int], words: list[str], text: list[str]) -> Rule:
    numbers, new = count(1), iter(written)
    return Rule(
        node=step.node,
        source=tuple([next(numbers) if i < 0 else words[i] for i in step.source]),
        target=tuple(
            [text[next(new)] if s < _VARIABLE else s - _VARIABLE + 1 for s in step.target]
        ),
        variables=tuple(step.variables),
        source_words=tuple([i for i in step.source if i >= 0]),
        output_words=tuple(written),
        origin=step.origin,
        count=step.seen,
        parts=step.parts,
    )


def _with_old_forms(rules: list[Rule], old: list[str], new: list[str]) -> list[Rule]:
    if old == new:
        return rules
    changed = (tuple(old[j] for j in rule.output_words if old[j] != new[j]) for rule in rules)
    return [replace(rule, inflected=words) for rule, words in zip(rules, changed, strict=True)]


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
    """For each rule with words on both sides: the keys of its source words, and the ids of its
    output words."""
    keys, copies = forest.trees.symbols.keys[forest.trees.word[sentence]].tolist(), forest.copies
    ids = [copies[word][1] if word in copies else word for word in output]
    return [
        ([keys[i] for i in rule.source_words], [ids[j] for j in rule.output_words])
        for rule in _lexical(rules)
    ]


def _links(
    forest: Forest, first: int, rules: list[Rule], output: list[int], guesses: Iterator[set[Link]]
) -> tuple[Link, ...]:
    """A derivation's word alignment. It consumes one item of `guesses`, the lexicon's links, for
    each rule that `_linkable` lists."""
    links, copies = [], forest.copies
    for rule in _lexical(rules):
        own, new, found = rule.source_words, rule.output_words, next(guesses)
        if not rule.count:  # what the lexicon does not account for belongs together
            found = found if rule.origin in ("learned", NEAREST_PHRASE) else set()
            free = [
                set(range(len(x))) - {link[n] for link in found} for n, x in enumerate((own, new))
            ]
            found |= set(product(free[0], free[1]))
        links += [(own[i], new[j]) for i, j in found if output[new[j]] not in copies]
        links += [(copies[output[j]][0] - first, j) for j in new if output[j] in copies]
    return tuple(sorted(links))
