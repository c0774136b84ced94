"""The clauses of some trees, their arguments, and an analysis of both."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from treemt.core.storage.arrays import Array, offsets_of, owners
from treemt.core.storage.vocabulary import keys_of
from treemt.data.formats.empties import Spoken, is_pronoun
from treemt.data.syntax.treebank import Treebank
from treemt.data.syntax.view import View

OTHER, SUBJECT, OBJECT = range(3)
FUNCTIONS = "OTH", "SBJ", "OB1"
ACTIVE, PASSIVE, POTENTIAL = range(3)
VOICES = "active", "passive", "potential"
# The kinds of subject besides the zero pronouns. One is understood if it is shared with another
# clause, relativised, or that of an imperative.
OVERT, UNDERSTOOD = range(2)
KINDS = "overt", "understood"
_PASSIVE_TAG, _NOMINATIVE = "PASS", "が"  # an object with it shows the potential voice


@dataclass(frozen=True)
class Clauses:
    """The clauses of some trees. Arguments are child phrases; the predicate is child words."""

    view: View
    nodes: Array
    arguments: Array  # nodes, clause by clause
    offsets: Array
    verb: Array  # of a clause: the first word of its predicate, or -1
    ending: Array  # and the last

    @staticmethod
    def of(trees: Treebank, labels: Collection[str]) -> "Clauses":
        parent, leaf, first = trees.parent, trees.is_leaf, trees.spans.first
        is_clause = np.isin(trees.symbols.keys[trees.label], keys_of(labels)) & ~leaf
        number = np.append(np.where(is_clause, np.cumsum(is_clause) - 1, -1), -1)[parent]
        arguments = np.flatnonzero((number >= 0) & ~leaf)
        arguments = arguments[np.argsort(number[arguments], kind="stable")]
        nodes = np.flatnonzero(is_clause)
        offsets = offsets_of(np.bincount(number[arguments], minlength=len(nodes)))
        own = np.flatnonzero((number >= 0) & leaf & trees.is_wordlike[first])
        ending, after = np.full(len(nodes), -1), np.zeros(len(nodes), int)
        np.maximum.at(ending, number[own], first[own])
        before = arguments[first[arguments] < ending[number[arguments]]]
        np.maximum.at(after, number[before], trees.spans.last[before])
        own, verb = own[first[own] >= after[number[own]]], ending.copy()
        np.minimum.at(verb, number[own], first[own])
        return Clauses(View(trees), nodes, arguments, offsets, verb, ending)

    @cached_property
    def owner(self) -> Array:
        return owners(self.offsets)

    def having(self, marked: Array) -> Array:
        """For each clause, whether it has an argument in the mask `marked`."""
        return np.bincount(self.owner, marked, len(self.nodes)) > 0

    def ends_in(self, *words: str) -> Array:
        """For each argument, whether its last word is one of `words`."""
        return np.isin(self.view.form[self.view.last[self.arguments]], keys_of(words))


@dataclass(frozen=True)
class Analysis:
    """Each clause's kind of subject and voice, and each argument's role."""

    kind: Array  # of a clause's subject: KINDS, and then the zero pronouns
    voice: Array
    role: Array  # of an argument


def clause_labels(gold: Sequence[Spoken]) -> list[str]:
    """The labels that count as clauses: at least a fifth of their phrases have a subject."""
    seen, with_subject = Counter[str](), Counter[str]()
    for one in gold:
        tree, subject = one.tree, FUNCTIONS[SUBJECT]
        above = {
            p for p, f in zip(tree.parents, tree.functions or (), strict=False) if f == subject
        }
        above |= {node for node, function in one.zeros if function == subject}
        seen.update(tree.labels)
        with_subject.update(tree.labels[node] for node in above if node >= 0)
    return sorted(label for label, count in with_subject.items() if 5 * count >= seen[label])


def zero_subjects(clauses: Clauses, gold: Sequence[Spoken]) -> list[str]:
    """For each clause, the zero pronoun that is its subject in the treebank, or ""."""
    starts = clauses.view.trees.node_offsets.tolist()
    found = {
        start + node: word
        for one, start in zip(gold, starts, strict=False)
        for (node, function), word in one.zeros.items()
        if function == FUNCTIONS[SUBJECT] and is_pronoun(word)
    }
    return [found.get(node, "") for node in clauses.nodes.tolist()]


def annotated(clauses: Clauses, zeros: Sequence[str], kinds: Sequence[str]) -> Analysis:
    """The treebank's own analysis. `kinds` must have all the pronouns in `zeros`.

    Keyaki marks no voice. A clause counts as passive if it has the tag PASS, and otherwise as
    potential if its object has が.
    """
    view = clauses.view
    role = (view.function[clauses.arguments, None] == keys_of(FUNCTIONS)).argmax(axis=1)
    kind = np.array([kinds.index(word) if word else UNDERSTOOD for word in zeros], int)
    kind[(kind == UNDERSTOOD) & clauses.having(role == SUBJECT)] = OVERT
    passives = view.parent[view.trees.leaves[view.tag[:-1] == keys_of([_PASSIVE_TAG])[0]]]
    is_potential = clauses.having((role == OBJECT) & clauses.ends_in(_NOMINATIVE))
    voice = np.where(np.isin(clauses.nodes, passives), PASSIVE, POTENTIAL * is_potential)
    return Analysis(kind, voice, role)
