"""The training sentences that a model keeps, to show where each rule came from.

A model's `examples.arrays` has the fields of `Examples`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from treemt.components.rules.places import places_of, unpacked
from treemt.core.storage.arrays import Array, Counts, Ragged, find, from_arrays, group
from treemt.core.storage.vocabulary import Vocabulary
from treemt.data.syntax.excerpts import excerpt
from treemt.data.syntax.tree import Tree
from treemt.data.syntax.treebank import Treebank


@dataclass(frozen=True)
class Example:
    """A training pair. Each side is the words before the rule's node, under it, and after it."""

    source: tuple[str, str, str]
    target: tuple[str, str, str]


@dataclass(frozen=True)
class Places:
    """Each rule's first and last occurrence in the corpus, packed as in places.py."""

    first: Array  # of each rule of the table
    repeated: Array  # the rules that have a different last occurrence
    last: Array

    @staticmethod
    def of(first: Array, last: Array) -> "Places":
        repeated = np.flatnonzero(first != last).astype(np.int32)
        return Places(first, repeated, last[repeated])


@dataclass(frozen=True)
class Sentences:
    offsets: Array
    words: Counts  # common words have low numbers

    @staticmethod
    def of(text: Ragged) -> "Sentences":
        return Sentences(text.offsets, Counts.of(text.values, np.uint16))

    def __getitem__(self, row: int) -> Array:
        return self.words[np.arange(*self.offsets[row : row + 2])]

    def excerpt(self, row: int, words: Vocabulary, start: int, stop: int) -> tuple[str, str, str]:
        ids = self[row]
        return excerpt(Ragged(np.array([0, len(ids)]), ids), words, start, stop)


@dataclass(frozen=True)
class Shapes:
    """The source trees without their words, in sections.

    Each node is stored as one of its section's kinds: a label with a number of children.
    """

    node_offsets: Array
    kind_offsets: Array
    kind: Counts  # common ones have low numbers
    label: Vocabulary  # of a kind
    arity: Array

    @staticmethod
    def of(trees: Treebank) -> "Shapes":
        firsts, kind = group(trees.label.astype(np.int64) << 32 | trees.arity)
        order = np.argsort(-np.bincount(kind), kind="stable")
        labels, firsts = trees.label[firsts[order]], firsts[order]
        return Shapes(
            np.array([0, len(kind)]),
            np.array([0, len(firsts)]),
            Counts.of(np.argsort(order)[kind]),
            Vocabulary(trees.symbols.text.take(labels), trees.symbols.keys[labels]),
            trees.arity[firsts],
        )

    def nodes(self) -> Iterator[tuple[str, int]]:
        """Yields each node's label and number of children, in preorder."""
        kinds = [*zip(self.label.strings, self.arity.tolist(), strict=True)]
        for first, ends in zip(self.kind_offsets, pairwise(self.node_offsets), strict=False):
            yield from map(kinds.__getitem__, (first + self.kind[np.arange(*ends)]).tolist())


@dataclass(frozen=True)
class Examples:
    """The training corpus in compact form, with the places where each rule occurs."""

    places: Places
    source_words: Vocabulary
    source: Sentences
    target: Sentences
    shapes: Shapes | None = None

    @staticmethod
    def stored(arrays: dict[str, Array]) -> "Examples":
        if "sightings.nodes" not in arrays:
            return from_arrays(Examples, arrays)
        # Model 1 has two nodes for each rule, and each node's spans, numbered through the corpus.
        source, target = (from_arrays(Ragged, arrays, f"{side}.") for side in ("source", "target"))
        ends = arrays["sightings.spans"].T
        pair = np.searchsorted(source.offsets, ends[0], "right") - 1
        own = *(ends[:2] - source.offsets[pair]), *(ends[2:] - target.offsets[pair])
        places = Places.of(*places_of(pair, *own)[arrays["sightings.nodes"]])
        words = from_arrays(Vocabulary, arrays, "source_words.")
        return Examples(places, words, Sentences.of(source), Sentences.of(target))

    def trees(self) -> Iterator[Tree]:
        """Yields the source trees as rule extraction saw them, if they were stored."""
        labels, parents, open_places, row = list[str](), list[int](), [-1], 0
        for label, arity in self.shapes.nodes() if self.shapes else ():
            parents.append(open_places.pop())
            open_places += [len(labels)] * arity
            labels.append(label)
            if not open_places:
                ids = self.source[row].tolist()
                yield Tree(labels, parents, [self.source_words.strings[n] for n in ids])
                labels, parents, open_places, row = [], [], [-1], row + 1

    def of_rule(self, rule: int, target_words: Vocabulary) -> list[Example]:
        """The training pairs of a rule's first and last occurrence."""
        again = find(self.places.repeated, np.array([rule]))
        found = []
        for place in [self.places.first[rule], *self.places.last[again[again >= 0]]]:
            pair, *ends = unpacked(int(place))
            source = self.source.excerpt(pair, self.source_words, *ends[:2])
            target = self.target.excerpt(pair, target_words, *ends[2:])
            found.append(Example(source, target))
        return list(dict.fromkeys(found))
