"""Minimal and composed rules, as fragments of the trees that they come from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from treemt.components.rules import _fragments
from treemt.components.rules.frontier import Frontier
from treemt.config import ExtractSettings
from treemt.core.storage.arrays import Array, Ragged, offsets_of, ranges
from treemt.data.syntax.treebank import Corpus, Treebank

# A symbol of a right-hand side is a word's id, or this bit and a variable's number.
VARIABLE = np.uint32(1 << 31)


@dataclass(frozen=True)
class Fragments:
    """Tree fragments. Each runs from its node down to its variables, and elsewhere to words."""

    node: Array
    variables: Ragged  # nodes, left to right

    def __len__(self) -> int:
        return len(self.node)

    def take(self, rows: Array) -> "Fragments":
        return Fragments(self.node[rows], self.variables.take(rows))

    def totals(self, per_node: Array) -> Array:
        """From a sum over each node's subtree, the sum over each fragment's own part."""
        return per_node[self.node] - self.variables.sums(per_node[self.variables.values])

    @staticmethod
    def join(parts: Sequence["Fragments"]) -> "Fragments":
        nodes = np.concatenate([part.node for part in parts])
        return Fragments(nodes, Ragged.join([part.variables for part in parts]))


def rule_fragments(
    trees: Treebank, frontier: Frontier, limits: ExtractSettings, nodes: Array | None = None
) -> tuple[Fragments, Array]:
    """The rules at `nodes` (by default, everywhere), and how many minimal rules each joins.

    A minimal rule is never too large.
    """
    members = frontier.members
    nodes = np.flatnonzero(members) if nodes is None else nodes[members[nodes]]
    node, size, lengths, variables = _fragments.compose(
        trees.spans.end,
        members.view(np.uint8),
        nodes.astype(np.int32),
        1 if limits.minimal else limits.max_rules,
        limits.max_symbols,
        limits.max_variables,
    )
    offsets = np.append(0, np.cumsum(lengths, dtype=np.int64))
    return Fragments(node, Ragged(offsets, variables)), size


def right_hand_sides(corpus: Corpus, frontier: Frontier, fragments: Fragments) -> Ragged:
    """The target side of fragments whose node and variables are all on the frontier."""
    return cut_out(corpus.target.values, frontier.start, frontier.end, fragments)


def cut_out(text: Array, start: Array, end: Array, fragments: Fragments) -> Ragged:
    """The span of `text` of each fragment's node, with a symbol in place of each variable's."""
    variables = fragments.variables.offsets, fragments.variables.values
    return Ragged(*_fragments.cut_out(text, start, end, fragments.node, *variables))


def expansions(trees: Treebank, fragments: Fragments) -> Array:
    """Each fragment's size: its nodes above the parts of speech, not counting variables."""
    spans, below = trees.spans, fragments.variables

    def phrases(node: Array) -> Array:
        return spans.end[node] - node - (spans.last[node] - spans.first[node])

    return (phrases(fragments.node) - below.sums(phrases(below.values))).astype(np.int64)


def fragment_nodes(trees: Treebank, fragments: Fragments) -> tuple[Ragged, Array]:
    """Each fragment's nodes in preorder, and which of them are variables."""
    variables = fragments.variables
    offsets, nodes, is_variable = _fragments.nodes(
        trees.spans.end, fragments.node, variables.offsets, variables.values
    )
    return Ragged(offsets, nodes), is_variable.astype(bool)


def own_words(fragments: Fragments, first: Array, last: Array) -> Ragged:
    """The words that each fragment holds itself, given each node's first word and the one after its
    last."""
    below = fragments.variables
    starts = np.insert(last[below.values], below.offsets[:-1], first[fragments.node])
    stops = np.insert(first[below.values], below.offsets[1:], last[fragments.node])
    runs = below.offsets + np.arange(len(below.offsets))
    return Ragged(offsets_of(stops - starts)[runs], ranges(starts, stops - starts))
