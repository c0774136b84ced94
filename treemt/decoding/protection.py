"""Keeps out of a forest every rule that would lose, invent or misplace protected text.

No labeling of what remains can, so the search needs to know nothing of it. In the prepared trees
a protected word is its class token or, for a model that has none, itself. A rule may hold one
such word, and must write that same token once. `write_copies` then puts the word in its place.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from treemt.components.rules.fragments import VARIABLE
from treemt.components.rules.lexicon import Lexicon
from treemt.core.storage.arrays import Array, Counts, Ragged, offsets_of, owners
from treemt.core.storage.vocabulary import Vocabulary
from treemt.data.syntax.tree import Markup, Tree
from treemt.data.syntax.treebank import Treebank
from treemt.data.text.classes import class_of, is_class, keeps_order
from treemt.decoding.forest import COPIED, FIXED, GLUE, Edges, Forest, Nodes

MIN_STRENGTH = 0.02  # of the link by which a word may become a figure, as January becomes 1
# What a target word may be. A sign could start a tag or an escape, so it needs the same sign in
# the source. So does %, where there are placeholders.
HARMLESS, FIGURE, SIGN, PERCENT, FORBIDDEN = range(5)
_SIGNS = frozenset("<>{}&\\`*_|")


def markup_of(tree: Tree) -> Markup:
    """A tree's protected words and tags. For a tree from a file, they are told from its words."""
    if tree.markup:
        return tree.markup
    classes = {i: found for i, word in enumerate(tree.words) if (found := class_of(word))}
    return Markup(classes, [], [], [[i for i in classes if keeps_order(tree.words[i])]])


def masked(tree: Tree, markup: Markup) -> Tree:
    """The tree with each protected word replaced by its class token."""
    return replace(tree, words=[markup.classes.get(i, word) for i, word in enumerate(tree.words)])


class Guard:
    """Judges edges by what they do to the numbers, placeholders and tags of a batch."""

    def __init__(
        self,
        trees: Treebank,
        markups: Sequence[Markup],
        words: Vocabulary,
        lexicon: Lexicon,
        rule_count: Array | Counts,
    ) -> None:
        self.trees, self.words, self.lexicon, self.rule_count = trees, words, lexicon, rule_count
        self.protected = np.zeros(len(trees.word), bool)
        self.ordered: list[Array] = []  # each is true of at most one group of words in a tree
        spans, quoted = [], []
        for shift, markup in zip(trees.word_offsets.tolist(), markups, strict=False):
            self.protected[[shift + i for i in markup.classes]] = True
            spans += [(shift + start, shift + stop) for start, stop in markup.spans]
            quoted += [(shift + start, shift + stop) for start, stop in markup.quoted]
            for number, group in enumerate(group for group in markup.ordered if len(group) > 1):
                if number == len(self.ordered):
                    self.ordered.append(np.zeros_like(self.protected))
                self.ordered[number][np.add(group, shift)] = True
        whole = set(pairwise(trees.word_offsets.tolist()))
        self.enclosed = [span for span in spans if span not in whole]
        self.filled = [a << 32 | b for a, b in spans + quoted if (a, b) not in whole]
        self.as_target = words.ids(trees.symbols.keys[trees.word])
        formats = np.array(["⟦placeholder⟧" in markup.classes.values() for markup in markups])
        self.in_format = formats[owners(trees.word_offsets)]

    def admits(self, nodes: Nodes, edges: Edges) -> Array:
        """A mask of the edges that neither lose, invent nor misplace protected text."""
        (count, word, is_copy), node = self._held(nodes, edges), edges.fragments.node
        allowed = (count <= 1) & (edges.sides.sums(is_copy) == count)
        is_filled = np.isin(nodes.first.astype(np.int64) << 32 | nodes.last, self.filled)
        allowed &= ~is_filled[node] | (edges.sides.lengths > 0)
        if self.enclosed:
            allowed &= self._keeps_spans(nodes, edges) | (edges.rule == GLUE)
        allowed[self._inventing(nodes, edges, is_copy)] = False
        for group in self.ordered:
            allowed[self._reordering(nodes, edges, group, word, is_copy)] = False
        return allowed

    def walls(self) -> Array:
        """A mask of the words that a phrase-based search may not translate before an earlier
        one."""
        walls = np.zeros(len(self.protected) + 1, bool)
        walls[[end for span in self.enclosed for end in span]] = True
        return np.any([walls[:-1], *self.ordered], axis=0)

    def write_copies(self, forest: Forest, originals: Sequence[str]) -> Forest:
        """Gives each protected word a number of its own. `originals` has all the trees' words."""
        edges, positions = forest.edges, np.flatnonzero(self.protected)
        count, word, is_copy = self._held(forest.nodes, edges)
        edge = edges.sides.owners
        copies_unknown = (count == 1) & (edges.rule == COPIED)
        is_copy = (is_copy | copies_unknown[edge]) & (edges.rule[edge] != FIXED)
        first = len(self.words) + len(forest.extra_words)
        values = edges.sides.values.copy()
        values[is_copy] = first + np.searchsorted(positions, word[edge[is_copy]])
        pairs = zip(word[edge[is_copy]].tolist(), edges.sides.values[is_copy].tolist(), strict=True)
        return replace(
            forest,
            edges=replace(edges, sides=Ragged(edges.sides.offsets, values)),
            extra_words=forest.extra_words + [originals[i] for i in positions.tolist()],
            copies=dict(zip(values[is_copy].tolist(), pairs, strict=True)),
        )

    def figures(self, nodes: Nodes, edges: Edges) -> Array:
        """Counts the numbers that each edge writes, other than copies."""
        at, risk = self._risky(edges, self._held(nodes, edges)[2])
        return edges.sums(edges.sides.owners[at], risk == FIGURE)

    def _keeps_spans(self, nodes: Nodes, edges: Edges) -> Array:
        """A mask of the edges that keep tags whole: what a tag encloses lies within one variable,
        unless the edge lies within the tag."""
        inside = np.zeros(len(nodes), int)  # for each node, the spans that it holds and exceeds
        filled, crosses = np.zeros(len(nodes), int), np.zeros(len(nodes), bool)
        for start, stop in self.enclosed:
            rows = slice(*nodes.offsets[nodes.sentence[nodes.leaves[start]] :][:2])
            first, last = nodes.first[rows], nodes.last[rows]
            holds, within = (first <= start) & (stop <= last), (start <= first) & (last <= stop)
            inside[rows] += holds & ~within
            filled[rows] += holds
            crosses[rows] |= (first < stop) & (start < last) & ~holds & ~within
        below, node = edges.fragments.variables, edges.fragments.node
        return ~crosses[node] & (below.sums(filled[below.values]) >= inside[node])

    def _held(self, nodes: Nodes, edges: Edges) -> tuple[Array, Array, Array]:
        """How many protected words each edge holds; which, if one; and the symbols that copy it."""
        count = nodes.own_sums(edges.fragments, self.protected)
        places = self.protected * np.arange(len(self.protected))
        word = nodes.own_sums(edges.fragments, places) * (count == 1)
        due = np.where(count == 1, self.as_target[word], -1)
        return count, word, edges.sides.values == due[edges.sides.owners]

    def _risky(self, edges: Edges, is_copy: Array) -> tuple[Array, Array]:
        """The positions among the sides' symbols of the words that are not harmless, and their
        risks."""
        values = edges.sides.values
        at = np.flatnonzero((values < len(self.words)) & ~is_copy)
        ids, strings = np.flatnonzero(np.bincount(values[at], minlength=1)), self.words.strings
        risks = np.zeros(len(self.words), np.int8)
        risks[ids] = [_risk(strings[i]) for i in ids.tolist()]
        at = at[risks[values[at]] != HARMLESS]
        return at, risks[values[at]]

    def _inventing(self, nodes: Nodes, edges: Edges, is_copy: Array) -> Array:
        """The edges that write a figure or a sign which their source does not account for."""
        (at, risk), trees = self._risky(edges, is_copy), self.trees
        edge, written = edges.sides.owners[at], edges.sides.values[at]
        held = nodes.own_words(edges.fragments.take(edge))
        word, own, target = held.values, ~self.protected[held.values], written[held.owners]
        strength = self.lexicon.strength(trees.symbols.keys[trees.word[word]], target)
        is_same = held.sums(own & (self.as_target[word] == target)) > 0
        is_linked = held.sums(own & (strength >= MIN_STRENGTH)) > 0
        is_linked &= self.rule_count[np.maximum(edges.rule[edge], 0)] >= 2
        allowed = (is_same & (risk != FORBIDDEN)) | (is_linked & (risk == FIGURE))
        allowed |= (risk == PERCENT) & ~self.in_format[nodes.first[edges.fragments.node[edge]]]
        return edge[~allowed]

    def _reordering(
        self, nodes: Nodes, edges: Edges, group: Array, word: Array, is_copy: Array
    ) -> Array:
        """The edges that change the order of the words in the mask `group`."""
        sides, variables = edges.sides, edges.fragments.variables
        running = offsets_of(group)
        place = np.where(is_copy & group[word][sides.owners], word[sides.owners], -1)
        at = np.flatnonzero(sides.values >= VARIABLE)
        node = variables.values[variables.offsets[sides.owners[at]] + (sides.values[at] - VARIABLE)]
        has_some = running[nodes.last[node]] > running[nodes.first[node]]
        place[at] = np.where(has_some, nodes.first[node], -1)
        edge, place = sides.owners[place >= 0], place[place >= 0]
        return edge[1:][(edge[1:] == edge[:-1]) & (place[1:] < place[:-1])]


def is_harmless(word: str) -> bool:
    """Whether an output word cannot be taken for a number, a placeholder or markup."""
    return _risk(word) == HARMLESS


@lru_cache(maxsize=1 << 18)
def _risk(word: str) -> int:
    if word.isalpha():
        return HARMLESS
    if is_class(word) or class_of(word) == "⟦placeholder⟧":
        return FORBIDDEN
    if not _SIGNS.isdisjoint(word):
        return SIGN
    if class_of(word) or any(map(str.isdecimal, word)):
        return FIGURE
    return PERCENT if "%" in word else HARMLESS
