"""Rewrites source trees before translation: adds roles and zero subjects, and preorders by rule.

A model keeps the text of its rule file as `order.rules`, its role model as roles/model.py stores
one, and `zero_subjects` in its manifest.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from importlib.resources import files
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from treemt.components.roles import model as roles
from treemt.components.roles.model import RoleModel
from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.arrays import Array
from treemt.core.storage.folder import Folder
from treemt.core.storage.streams import display_name
from treemt.data.formats.empties import is_pronoun
from treemt.data.formats.lines import read_lines
from treemt.data.formats.precedence import parse_rules
from treemt.data.syntax.constrain import with_constituents, word_spans
from treemt.data.syntax.editing import INSERTED, Node, nodes_of, tree_of
from treemt.data.syntax.heads import head_words
from treemt.data.syntax.precedence import Orderer, bracketed
from treemt.data.syntax.tree import Markup, Tree
from treemt.data.syntax.treebank import Treebank

Spans = Sequence[tuple[int, int]]
_SHIPPED, _SUFFIX = files("treemt.components.preordering") / "orders", ".rules"
_FILE, _ZEROS = "order.rules", "zero_subjects"
_TELLING_WORDS = 10
_MOST_BRACKETS = 50  # pairs in a sentence that are made into phrases


@dataclass(frozen=True)
class Rewriter:
    rules: str | None  # the text of a rule file
    roles: RoleModel | None
    zeros: bool

    @property
    def pronouns(self) -> list[str]:
        """The zero pronouns that it may insert. They are not text, and must not be output."""
        return [*filter(is_pronoun, self.roles.kinds)] if self.roles and self.zeros else []

    def rewrite(self, trees: Sequence[Tree], terms: Sequence[Spans] = ()) -> list[Tree]:
        """The rewritten trees, without dependencies and with each word's position in `origins`.

        `terms` has spans of each tree whose words must stay together and in order. A sentence is
        left as it is if rewriting would break up a term or a tag, or reorder its placeholders.
        """
        terms = terms or [()] * len(trees)
        whole = list(map(self._grouped, trees, terms))
        marked = self.roles.marked(whole, self.zeros) if self.roles and whole else whole
        is_annotated = any(tree.annotations for tree in marked)  # a relation is a head word's
        needs_heads = self.rules and (is_annotated or _orderer(self.rules).wants_heads)
        heads = iter(_heads(marked) if needs_heads else ())
        results = []
        for tree, new, fixed in zip(trees, marked, terms, strict=True):
            new = self._ordered(new, next(heads, None), fixed) if self.rules else new
            places = {origin: at for at, origin in enumerate(new.origins)}
            if not (all(_holds(places, *span) for span in fixed) and _keeps(places, tree.markup)):
                new, places = tree_of(nodes_of(tree)[0]), {n: n for n in range(len(tree.words))}
            markup = tree.markup and _moved(tree.markup, places)
            results.append(replace(new, markup=markup, domain=tree.domain))
        return results

    def misfit(self, trees: Sequence[Tree]) -> str:
        """Why these trees seem not to be of the kind that the rules or roles are for, or ""."""
        names = {tree.labels[node] for tree in trees for node in tree.parents[1:]}
        if sum(len(tree.words) for tree in trees) < _TELLING_WORDS:
            return ""
        if self.roles and names.isdisjoint(self.roles.labels):
            labels = ", ".join(self.roles.labels)
            return (
                f"these trees have no {labels}, and get no roles. Parse with the roles' treebank."
            )
        for tree in trees:
            names.update(tree.annotations.relations if tree.annotations else ())
            names.update(
                f"{a}-{f} " for a, f in zip(tree.labels, tree.functions or (), strict=False)
            )
            names.update(f"-{f}" for f in tree.functions or ())
        if self.rules and _orderer(self.rules).misfits(names):
            return "the rules name no phrase of these trees. Check their labels, and the parser."
        return ""

    def _grouped(self, tree: Tree, terms: Spans) -> Tree:
        pairs = [*bracketed(tree.words)][:_MOST_BRACKETS] if self.rules else []
        spans = [*pairs, *(tree.markup.spans if tree.markup else ()), *terms]
        tree = replace(tree, origins=tuple(range(len(tree.words))), other_parses=())
        return with_constituents(tree, spans) if spans else tree

    def _ordered(self, tree: Tree, head: list[int] | None, terms: Spans) -> Tree:
        nodes, heads, relations = nodes_of(tree), set[Node](), dict[Node, str]()
        for node in nodes:
            node.at = INSERTED if node.word is None else tree.origins[node.at]
        if head:
            heads = {nodes[n] for n, p in enumerate(tree.parents) if p >= 0 and head[n] == head[p]}
        if head and tree.annotations:
            relations = {
                nodes[n]: tree.annotations.relations[head[n]]
                for n, parent in enumerate(tree.parents)
                if parent < 0 or head[n] != head[parent]
            }
        fixed = {
            node
            for node, span in zip(nodes, word_spans(tree) if terms else (), strict=False)
            if any(a <= tree.origins[span.start] and tree.origins[span[-1]] < b for a, b in terms)
        }
        _orderer(self.rules or "").reorder(nodes, heads, relations, fixed)
        return tree_of(nodes[0])


def shipped_rules() -> list[str]:
    return sorted(file.name.removesuffix(_SUFFIX) for file in _SHIPPED.iterdir())


def rule_text(name: str, encoding: str | None = None) -> str:
    """The text of the rule file `name`, checked, or else of the shipped rules of that name."""
    if name in shipped_rules() and not Path(name).is_file():
        return (_SHIPPED / (name + _SUFFIX)).read_text("utf-8")
    if name != "-" and (Path(name).is_dir() or not Path(name).exists()):
        names = ", ".join(shipped_rules())
        raise TreemtError(f"There is no rule file {name}. Check the path, or name one of {names}.")
    lines = [part for line in read_lines(name, encoding) for part in line.split("\r")]
    parse_rules(lines, display_name(name))
    return "".join(line + "\n" for line in lines)


def open_rewriter(
    rules: str | None, folder: str | None, zeros: bool, encoding: str | None = None
) -> Rewriter:
    if zeros and not folder:
        raise TreemtError("--zero-subjects needs --roles. Name a folder from `treemt roles train`.")
    text = rule_text(rules, encoding) if rules else None
    return Rewriter(text, roles.open_roles(folder) if folder else None, zeros)


def rewriter_contents(
    rewriter: Rewriter | None,
) -> tuple[dict[str, Any], dict[str, bytes | dict[str, Array]]]:
    """What goes in a model's manifest, and its files."""
    meta, contents = dict[str, Any](), dict[str, bytes | dict[str, Array]]()
    if rewriter and rewriter.rules:
        contents[_FILE] = rewriter.rules.encode()
    if rewriter and rewriter.roles:
        meta[roles.KEY], contents[roles.FILE] = roles.role_contents(rewriter.roles)
        meta[_ZEROS] = rewriter.zeros
    return meta, contents


def read_rewriter(folder: Folder) -> Rewriter | None:
    rules = folder.read_bytes(_FILE).decode() if _FILE in folder.files else None
    model = roles.read_roles(folder) if roles.FILE in folder.files else None
    return Rewriter(rules, model, bool(folder.meta.get(_ZEROS))) if rules or model else None


@lru_cache(maxsize=4)
def _orderer(rules: str) -> Orderer:
    return Orderer(parse_rules(rules.split("\n"), "the model's rules"))


def _heads(trees: Sequence[Tree]) -> list[list[int]]:
    """For each tree, the position of each node's head word."""
    if not trees:
        return []
    treebank = Treebank.of(trees)
    found = np.split(head_words(treebank), treebank.node_offsets[1:-1])
    return [(x - start).tolist() for x, start in zip(found, treebank.word_offsets, strict=False)]


def _holds(places: dict[int, int], start: int, stop: int) -> bool:
    """Whether the words start .. stop - 1 are still adjacent and in order."""
    return all(places[n] - places[start] == n - start for n in range(start, stop))


def _keeps(places: dict[int, int], markup: Markup | None) -> bool:
    """Whether the new order keeps each tagged span together, and each ordered list in order."""
    if not markup:
        return True
    for start, stop in markup.spans:
        first, last = _span(places, start, stop)
        others = (at for n, at in places.items() if n != INSERTED and not start <= n < stop)
        if any(first <= at < last for at in others):
            return False
    return all(places[a] < places[b] for words in markup.ordered for a, b in pairwise(words))


def _span(places: dict[int, int], start: int, stop: int) -> tuple[int, int]:
    moved = [places[n] for n in range(start, stop)]
    return min(moved), max(moved) + 1


def _moved(markup: Markup, places: dict[int, int]) -> Markup:
    return Markup(
        {places[n]: name for n, name in markup.classes.items()},
        [_span(places, *span) for span in markup.spans],
        [_span(places, *span) for span in markup.quoted],
        [[places[n] for n in words] for words in markup.ordered],
    )
