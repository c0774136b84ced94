"""A translation as its labeled tree: which rule stands at which node, and wrote which words."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from treemt.data.syntax.drawing import draw_svg, draw_text
from treemt.data.syntax.tree import Pair, Tree, flat_tree

Link = tuple[int, int]  # source word, output word


@dataclass(frozen=True)
class Rule:
    """One rule of a derivation. On either side, a number stands for a variable. They count from 1,
    in source order."""

    node: int
    source: tuple[str | int, ...]
    target: tuple[str | int, ...]
    variables: tuple[int, ...]  # nodes
    source_words: tuple[int, ...]  # the positions of the rule's own words
    output_words: tuple[int, ...]
    origin: str  # see docs/reference/decoding.md
    count: int  # in the training corpus
    parts: tuple[str, ...] = ()  # the known words that a guess was made from
    inflected: tuple[str, ...] = ()  # those of its words that `target` has in another form


@dataclass(frozen=True)
class Derivation:
    """The rules that made a translation, on its source tree, with the word alignment."""

    tree: Tree  # as the model prepared it
    output: tuple[str, ...]
    rules: tuple[Rule, ...]  # in preorder
    links: tuple[Link, ...]
    origins: tuple[int, ...] = ()  # as in `Tree`

    def written(self, words: Iterable[int]) -> list[int]:
        """The positions that some of the tree's words had before preordering. Inserted words are
        left out."""
        return [at for i in words if (at := self.origins[i] if self.origins else i) >= 0]

    @property
    def captions(self) -> dict[int, str]:
        """The target side of each rule as text, by node."""
        return {rule.node: spell(rule.target) for rule in self.rules}

    @property
    def output_tree(self) -> Tree:
        """The rules' labels over the output. Only with target trees do they tell of its syntax."""
        labels, parents, rule_at = ["ROOT"], [-1], {rule.node: rule for rule in self.rules}
        todo: list[tuple[Rule | None, int]] = [(self.rules[0], 0)] if self.output else []
        while todo:
            rule, parent = todo.pop()
            label = self.tree.labels[rule.node] if rule else "X"
            if rule and not self._writes[rule.node]:
                continue
            is_word = not rule or (len(rule.target) == 1 and bool(rule.output_words))
            if is_word or not (
                rule and rule.origin == "glue" or label.endswith("'") or label == "ROOT"
            ):
                labels.append(label)
                parents.append(parent)
                parent = len(labels) - 1
            for symbol in reversed(rule.target) if rule and not is_word else ():
                below = (
                    rule_at[rule.variables[symbol - 1]]
                    if rule and isinstance(symbol, int)
                    else None
                )
                todo.append((below, parent))
        return Tree(labels, parents, list(self.output)) if self.output else Tree([], [], [])

    @cached_property
    def _writes(self) -> dict[int, bool]:
        found: dict[int, bool] = {}
        for rule in reversed(self.rules):
            found[rule.node] = bool(rule.output_words) or any(map(found.get, rule.variables))
        return found

    def __str__(self) -> str:
        return draw_text(self.tree, {node: f"→ {text}" for node, text in self.captions.items()})

    def _repr_svg_(self) -> str:
        return draw_svg(self.tree, self.captions)

    def as_json(self) -> dict[str, Any]:
        tree = {"labels": self.tree.labels, "parents": self.tree.parents, "words": self.tree.words}
        return {"tree": tree, "rules": [vars(rule) for rule in self.rules]}


def whole_derivation(pair: Pair, origin: str) -> Derivation:
    """A derivation of a single rule, which has all the words of the pair."""
    source, target = tuple(pair.tree.words), tuple(pair.target)
    rule = Rule(
        node=0,
        source=source,
        target=target,
        variables=(),
        source_words=tuple(range(len(source))),
        output_words=tuple(range(len(target))),
        origin=origin,
        count=0,
    )
    links = zip(pair.links[::2], pair.links[1::2], strict=True)
    return Derivation(flat_tree(pair.tree.words), target, (rule,), tuple(links), pair.tree.origins)


def join_derivations(parts: Sequence[Derivation]) -> Derivation:
    """One derivation for a line, with those of its sentences side by side under a new root."""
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
    root = Rule(
        node=0,
        source=side,
        target=side,
        variables=tuple(roots),
        source_words=(),
        output_words=(),
        origin="unseen",
        count=0,
    )
    return Derivation(Tree(labels, parents, words), tuple(output), (root, *rules), tuple(links))


def spell(side: tuple[str | int, ...]) -> str:
    """A rule's side as text. Words are quoted, so that the word x1 is not taken for a variable."""
    return (
        " ".join(f"x{s}" if isinstance(s, int) else f"“{s}”" for s in side).replace("” “", " ")
        or "∅"
    )
