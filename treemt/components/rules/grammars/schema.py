"""One form for the rules of every grammar (Hopkins, Langmead and Vo, 2011).

A rule is a pair of spans that translate each other, with smaller pairs cut out as variables.
Grammars differ only in which pairs there are, which may be cut from which, and how they are
labeled. So rules are `Fragments` whose nodes are labeled span pairs.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from treemt.components.rules.extraction import LabeledCorpus
from treemt.components.rules.fragments import VARIABLE, Fragments, cut_out
from treemt.core.storage.arrays import Array, Ragged, offsets_of, ranges
from treemt.core.storage.vocabulary import Vocabulary
from treemt.data.syntax.treebank import Corpus

UNLABELED = "X"


@dataclass(frozen=True)
class Side:
    """One language's half of a corpus, and of its span pairs."""

    words: Vocabulary
    text: Array
    links: Array  # this side's end of each
    start: Array
    end: Array

    @cached_property
    def link_offsets(self) -> Array:
        return offsets_of(np.bincount(self.links, minlength=len(self.text)))

    def symbols(self, rules: Fragments) -> Ragged:
        return cut_out(self.text, self.start, self.end, rules)

    def places(self, rules: Fragments) -> Ragged:
        """As `symbols`, with each word's position in place of its id."""
        return cut_out(self._positions, self.start, self.end, rules)

    @cached_property
    def _positions(self) -> Array:
        return np.arange(len(self.text), dtype=np.int32)


@dataclass(frozen=True)
class SpanPairs:
    """Labelled pairs of a source span and a target span that translate each other."""

    source: Side  # links are in its order
    target: Side
    label: Array
    names: list[tuple[str, str]]  # of each label, on the source side and on the target side

    @staticmethod
    def of(
        corpus: Corpus, spans: list[Array], label: Array, names: list[tuple[str, str]]
    ) -> "SpanPairs":
        """Span pairs from `spans`: the source's starts and ends, then the target's."""
        return SpanPairs(
            Side(corpus.trees.symbols, corpus.trees.word, corpus.link_source, *spans[:2]),
            Side(corpus.target_words, corpus.target.values, corpus.link_target, *spans[2:]),
            label,
            names,
        )

    @staticmethod
    def of_nodes(labeled: LabeledCorpus) -> "SpanPairs":
        trees, frontier = labeled.corpus.trees, labeled.frontier
        spans = [trees.spans.first, trees.spans.last, frontier.start, frontier.end]
        names = [(name, UNLABELED) for name in trees.symbols.strings]
        return SpanPairs.of(labeled.corpus, spans, trees.label, names)

    def take(self, rows: Array) -> "SpanPairs":
        source, target = (
            replace(side, start=side.start[rows], end=side.end[rows])
            for side in (self.source, self.target)
        )
        return SpanPairs(source, target, self.label[rows], self.names)

    def in_source_order(self, rules: Fragments) -> Fragments:
        variables = rules.variables
        order = np.argsort(_by_row(variables.owners, self.source.start[variables.values]))
        return Fragments(rules.node, Ragged(variables.offsets, variables.values[order]))

    def links(self, rules: Fragments, of_words: bool, of_variables: bool) -> tuple[Array, ...]:
        """Each rule's links, as (offsets, source positions, target positions) within the rule.

        The flags choose links between words and between variables. Variables count as positions
        only with `of_variables`.
        """
        source, target = self.source.places(rules), self.target.places(rules)
        is_word, bounds = source.values < VARIABLE, self.source.link_offsets
        word = np.where(is_word, source.values, 0)
        counts = np.where(is_word, (bounds[word + 1] - bounds[word]) * of_words, of_variables)
        i = np.repeat(np.arange(len(counts)), counts)
        linked = self.target.links.take(ranges(bounds[word], counts), mode="clip")
        wanted = _by_row(source.owners[i], np.where(is_word[i], linked, source.values[i]))
        keys = _by_row(target.owners, target.values)
        order = np.argsort(keys, kind="stable")
        j = order[np.searchsorted(keys[order], wanted)]

        def place(side: Ragged, at: Array) -> Array:
            before = offsets_of((side.values < VARIABLE) | of_variables)
            return before[at] - before[side.offsets[side.owners[at]]]

        return offsets_of(counts)[source.offsets], place(source, i), place(target, j)


def scopes(sides: Ragged) -> Array:
    """The scope of each side (Hopkins and Langmead, 2010).

    That is the number of places where a variable meets another variable or an end.
    """
    is_variable = sides.values >= VARIABLE
    open_before = np.roll(is_variable, 1)
    open_before[sides.offsets[:-1]] = True
    return sides.sums(is_variable & open_before).astype(int) + is_variable[sides.offsets[1:] - 1]


def span_keys(first: Array, last: Array) -> Array:
    """A key for each span, which sorts as the spans do."""
    return first.astype(np.uint64) << 32 | last.astype(np.uint64)


def _by_row(rows: Array, values: Array) -> Array:
    return rows.astype(np.int64) << 32 | values
