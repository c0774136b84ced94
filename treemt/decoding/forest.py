"""All translations of some sentences, packed into a forest. Every kind of model makes one.

A node covers a span of words. An edge is one rule at one node, and owns the words that its
variables leave. Its symbols are its right-hand side, with each variable's node for its number.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from treemt.components.labeling.history import Shortlists
from treemt.components.rules.fragments import VARIABLE, Fragments, own_words
from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.arrays import Array, Counts, Ragged, distinct, offsets_of, owners
from treemt.core.storage.vocabulary import Vocabulary
from treemt.data.syntax.heads import head_words
from treemt.data.syntax.treebank import Treebank

# In place of a rule of the table: a copy or an unseen order; a glossary's term; a guess from
# spelling; glue; a rule of the corrections; an entry of the dictionary; the first of
# `Forest.guesses`, from which the others count down.
COPIED, FIXED, SPELLED, GLUE, LEARNED, LISTED, GUESS = range(-1, -8, -1)


@dataclass(frozen=True)
class Nodes:
    """A forest's nodes, as columns. Each sentence's root comes first, and a node before its
    variables."""

    offsets: Array  # of each sentence's
    first: Array  # word
    last: Array  # the word after its last
    head: Array
    leaves: Array  # for each word, a node of it alone that some translation can always use
    label: Array
    names: Vocabulary  # of the labels

    def __len__(self) -> int:
        return len(self.first)

    @staticmethod
    def of(trees: Treebank) -> "Nodes":
        spans = trees.spans.first, trees.spans.last, head_words(trees)
        return Nodes(trees.node_offsets, *spans, trees.leaves, trees.label, trees.symbols)

    @cached_property
    def sentence(self) -> Array:
        return owners(self.offsets)

    def own_sums(self, fragments: Fragments, per_word: Array) -> Array:
        """For each fragment, the sum of `per_word` over the words that are under none of its
        variables."""
        running = offsets_of(per_word)
        return fragments.totals(running[self.last] - running[self.first]).astype(np.int64)

    def own_words(self, fragments: Fragments) -> Ragged:
        return own_words(fragments, self.first, self.last)

    def items(self, fragments: Fragments) -> tuple[Ragged, Array]:
        """Each fragment's variables and the leaves of its own words, in source order; and which
        are the variables."""
        own, below = self.own_words(fragments), fragments.variables
        size = np.int64(len(self.leaves))
        before = np.searchsorted(
            own.owners * size + own.values, below.owners * size + self.first[below.values]
        )
        values = np.insert(self.leaves[own.values], before, below.values)
        is_variable = np.insert(np.zeros(len(own.values), bool), before, True)
        return Ragged(own.offsets + below.offsets, values), is_variable


@dataclass(frozen=True)
class Edges:
    """A forest's hyperedges, as columns. Indexing by a feature's name gives its values."""

    fragments: Fragments
    sides: Ragged
    rule: Array  # in the table; negative if it is not from there
    origin: Array  # among `Forest.origins`, or -1
    features: dict[str, Array]  # one that is missing is 0

    def __len__(self) -> int:
        return len(self.rule)

    def __getitem__(self, name: str) -> Array:
        return self.features[name] if name in self.features else np.zeros(len(self), np.float32)

    @staticmethod
    def of(fragments: Fragments, sides: Ragged, rule: Array, **features: Array | float) -> "Edges":
        columns = {name: np.full(len(rule), x, np.float32) for name, x in features.items()}
        return Edges(fragments, sides, rule, np.full(len(rule), -1, np.int32), columns)

    @staticmethod
    def without_variables(
        nodes: Array, sides: Ragged, rule: Array | int, **features: Array | float
    ) -> "Edges":
        nothing = Ragged(np.zeros(len(nodes) + 1, np.int64), np.zeros(0, np.int32))
        fragments = Fragments(nodes.astype(np.int32), nothing)
        return Edges.of(fragments, sides, np.full(len(nodes), rule), **features)

    @staticmethod
    def join(*parts: "Edges") -> "Edges":
        names = dict.fromkeys(name for part in parts for name in part.features)
        return Edges(
            Fragments.join([part.fragments for part in parts]),
            Ragged.join([part.sides for part in parts]),
            np.concatenate([part.rule for part in parts]),
            np.concatenate([part.origin for part in parts]),
            {name: np.concatenate([part[name] for part in parts]) for name in names},
        )

    @cached_property
    def words(self) -> Ragged:
        """The sides without their variables."""
        return self.sides.where(self.sides.values < VARIABLE)

    @cached_property
    def distinct_words(self) -> tuple[Array, Array]:
        """The ids of all the words that are written, and the place of each of `words` among
        them."""
        return distinct(self.words.values)

    @cached_property
    def is_copy(self) -> Array:
        """A mask of the edges that copy a source word, for want of a rule."""
        return (self.rule == COPIED) & (self.fragments.variables.lengths == 0)

    def sums(self, edge: Array, values: Array) -> Array:
        """For each edge, the sum of the `values` that belong to it."""
        return np.bincount(edge, values, len(self))

    def set_values(self, features: Mapping[str, Array]) -> None:
        """Gives each of these features a value for every edge."""
        for name, values in features.items():
            if np.shape(values) != (len(self),):
                raise TreemtError(f"The feature {name} has not one value for each edge.")
            self.features[name] = np.asarray(values, np.float32)

    def take(self, rows: Array) -> "Edges":
        features = {name: values.take(rows) for name, values in self.features.items()}
        sides = self.fragments.take(rows), self.sides.take(rows)
        return Edges(*sides, self.rule[rows], self.origin[rows], features)


@dataclass(frozen=True)
class NodeScores:
    """A feature whose value for any edge follows from the nodes that the edge joins."""

    head: Array  # for each node, what it adds to an edge that stands at it
    variable: Array  # and to an edge that has it as a variable

    def of(self, fragments: Fragments) -> Array:
        below = fragments.variables
        return self.head[fragments.node] + below.sums(self.variable[below.values])

    def take(self, nodes: Array) -> "NodeScores":
        return NodeScores(self.head[nodes], self.variable[nodes])


@dataclass(frozen=True)
class Forest:
    """The translation hypergraph of a batch of sentences."""

    trees: Treebank  # one for each sentence
    nodes: Nodes
    edges: Edges  # sorted by node
    extra_words: list[str]  # numbered on from the model's target words
    # For each extra word that is a protected word's copy: its original's position, and the word
    # that it is to rules and language models.
    copies: Mapping[int, tuple[int, int]] = field(default_factory=dict)
    likes: Mapping[int, int] = field(default_factory=dict)  # extra words, to language models
    guesses: Sequence[tuple[str, tuple[str, ...]]] = ()  # a kind, and the words behind it
    origins: tuple[Treebank, Fragments] | None = None  # the parses that the nodes are packed from
    node_scores: Mapping[str, NodeScores] = field(default_factory=dict)
    shortlists: Shortlists | None = None  # of its matches, if a feature reads the history

    def with_proposed(self, edges: Edges) -> "Forest":
        """The forest with further edges, which get the features of their nodes."""
        if not len(edges):
            return self
        edges.set_values({name: x.of(edges.fragments) for name, x in self.node_scores.items()})
        return self.with_edges(self.edges, edges) if len(self.edges) else self.with_edges(edges)

    def with_edges(self, *parts: Edges) -> "Forest":
        """The forest with these edges in place of its own."""
        edges = Edges.join(*parts) if len(parts) > 1 else parts[0]
        return replace(self, edges=edges.take(np.argsort(edges.fragments.node, kind="stable")))

    def without_copying(self, is_mute: Array) -> "Forest":
        """The forest in which a copy of a source word in the mask `is_mute` writes nothing."""
        edges = self.edges
        is_cut = edges.is_copy & is_mute[self.nodes.first[edges.fragments.node]]
        sides = edges.sides.where(~is_cut[edges.sides.owners])
        return replace(self, edges=replace(edges, sides=sides))

    def word_counts(self, rule_count: Array | Counts) -> Array:
        """For each source word, how often the rules of it alone were seen."""
        stored = np.flatnonzero(self.edges.rule >= 0)
        node, counts = self.edges.fragments.node[stored], rule_count[self.edges.rule[stored]]
        return np.bincount(node, counts, len(self.nodes))[self.nodes.leaves]

    def spell(self, words: Array, known: Vocabulary) -> list[str]:
        strings, size = known.strings, len(known)
        return [strings[i] if i < size else self.extra_words[i - size] for i in words.tolist()]

    @cached_property
    def own_words(self) -> Ragged:
        """For each edge, the source words that are under none of its variables."""
        return self.nodes.own_words(self.edges.fragments)

    @property
    def edge_offsets(self) -> Array:
        return offsets_of(np.bincount(self.edges.fragments.node, minlength=len(self.nodes)))

    @property
    def symbols(self) -> Ragged:
        """Each edge's target side, with each variable's node in place of its number."""
        sides, variables = self.edges.sides, self.edges.fragments.variables
        at = np.flatnonzero(sides.values >= VARIABLE)
        edge, number = sides.owners[at], sides.values[at] - VARIABLE
        if (number >= variables.lengths[edge]).any() or len(at) != len(variables.values):
            raise ValueError("a rule's two sides have different variables")
        symbols = sides.values.copy()
        symbols[at] = (
            variables.values[variables.offsets[edge] + number].astype(np.uint32) | VARIABLE
        )
        return Ragged(sides.offsets, symbols)


class WordNumbers:
    """Numbers output words: the model's own, and after them any others."""

    def __init__(self, known: Vocabulary, extra: Sequence[str] = ()) -> None:
        self.known, self.extra = known, [*extra]
        self._numbers: dict[str, int] = {}
        for number, word in enumerate(extra, len(known)):
            self._numbers.setdefault(word, number)

    def __call__(self, words: list[str]) -> list[int]:
        ids = self.known.ids(Vocabulary.of(words).keys).tolist()
        return [i if i >= 0 else self._number(word) for word, i in zip(words, ids, strict=True)]

    def apart(self, word: str) -> int:
        """A new number for the word, which no other occurrence of it gets."""
        self.extra.append(word)
        return len(self.known) + len(self.extra) - 1

    def _number(self, word: str) -> int:
        if word not in self._numbers:
            self._numbers[word] = self.apart(word)
        return self._numbers[word]
