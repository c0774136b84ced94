"""Puts learned rules, and a dictionary's entries, into a forest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from treemt.components.memory.lessons import Memory
from treemt.components.memory.sightings import rule_keys, spans_of
from treemt.components.memory.table import Offers, Sightings, SightingTable
from treemt.components.rules.fragments import VARIABLE, Fragments
from treemt.components.rules.signatures import match
from treemt.core.storage.arrays import (
    Array,
    Ragged,
    offsets_of,
    ranges,
)
from treemt.core.storage.vocabulary import Vocabulary, keys_of
from treemt.data.syntax.treebank import Treebank
from treemt.data.syntax.view import View
from treemt.decoding.forest import LEARNED, LISTED, Edges, Nodes, WordNumbers
from treemt.decoding.protection import is_harmless

LEAST_SHARE = 0.05  # of a rule among its rivals
MOST_VARIABLES = 4  # round a phrase that is no constituent
ORIGIN = "correction"  # a column beside the features: the place of a learned edge's latest source


@dataclass(frozen=True)
class Dictionary:
    entries: Sightings
    words: Vocabulary

    @staticmethod
    def of(pairs: Sequence[tuple[list[str], list[str]]]) -> "Dictionary":
        """The sources are as rules see them. Of several translations, the first counts most."""
        numbers = WordNumbers(Vocabulary.of([]))
        sources, targets = ([*side][::-1] for side in zip(*pairs, strict=True))
        words = keys_of(word for source in sources for word in source)
        keys = Ragged(offsets_of([*map(len, sources)]), words).keys()
        sides = Ragged.of([*map(numbers, targets)], np.uint32)
        entries = Sightings(keys, sides, np.zeros(len(keys), np.int32))
        return Dictionary(entries.settled(), Vocabulary.of([*numbers.extra]))


def remembered_edges(
    trees: Treebank,
    nodes: Nodes,
    numbers: WordNumbers,
    memory: Memory | None,
    dictionary: Dictionary | None,
    is_parse: bool,
) -> Iterator[Edges]:
    """If the nodes are those of a parse, rules with variables can be used too."""
    first, last, keys = spans_of(trees)

    def phrases(found: Offers, words: Sequence[str] | Vocabulary, rule: int) -> Iterator[Edges]:
        rows, sides = _usable(found, words, numbers)
        spans = first[found.query[rows]], last[found.query[rows]]
        placed, edges = _at_nodes(_key(nodes.first, nodes.last), _key(*spans), sides, rule)
        yield _scored(edges, nodes, found, rows[placed])
        if is_parse:
            others = np.setdiff1d(np.arange(len(rows)), placed)
            placed, edges = _between_nodes(trees, spans, sides, others, rule)
            yield _scored(edges, nodes, found, rows[placed])

    if dictionary:
        yield from phrases(SightingTable(dictionary.entries).offers(keys), dictionary.words, LISTED)
    if memory:
        yield from phrases(memory.rules.offers(keys), memory.words, LEARNED)
    if memory and is_parse and memory.prefixes is not None:
        matches = match(View(trees), memory.prefixes)
        found = memory.rules.offers(rule_keys(matches.bare, matches.fragments.variables))
        rows, sides = _usable(found, memory.words, numbers)
        fragments = matches.fragments.take(found.query[rows])
        yield _scored(Edges.of(fragments, sides, np.full(len(rows), LEARNED)), nodes, found, rows)


def _key(first: Array, last: Array) -> Array:
    return first.astype(np.int64) << 32 | last


def _usable(
    found: Offers, words: Sequence[str] | Vocabulary, numbers: WordNumbers
) -> tuple[Array, Ragged]:
    """Rows, and their sides in the forest's numbers. The guard judges only the model's words."""
    rows = np.flatnonzero(found.share >= LEAST_SHARE)
    sides = found.sides.take(rows)
    at = np.flatnonzero(sides.values < VARIABLE)
    ids, which = np.unique(sides.values[at], return_inverse=True)
    strings = [words[i] for i in ids.tolist()]
    new, values = np.array(numbers(strings), np.uint32), sides.values.copy()
    is_risky = (new >= len(numbers.known)) & ~np.array([*map(is_harmless, strings)], bool)
    values[at] = new[which]
    safe = np.setdiff1d(np.arange(len(rows)), sides.owners[at[is_risky[which]]])
    return rows[safe], Ragged(sides.offsets, values).take(safe)


def _at_nodes(ends: Array, spans: Array, sides: Ragged, rule: int) -> tuple[Array, Edges]:
    """At every node with the phrase's span."""
    order = np.argsort(ends, kind="stable")
    start, stop = (np.searchsorted(ends[order], spans, side) for side in ("left", "right"))
    rows, node = np.repeat(np.arange(len(spans)), stop - start), order[ranges(start, stop - start)]
    return rows, Edges.without_variables(node, sides.take(rows), rule)


def _between_nodes(
    trees: Treebank, spans: tuple[Array, Array], sides: Ragged, wanted: Array, rule: int
) -> tuple[Array, Edges]:
    """A phrase that is no constituent goes to the lowest node above it. What else lies under that
    node becomes variables, in their order or in its mirror image."""
    first, last, end = (x.tolist() for x in (trees.spans.first, trees.spans.last, trees.spans.end))
    rows, tops, variables, written = list[int](), list[int](), list[list[int]](), []
    for row in wanted.tolist():
        start, stop = int(spans[0][row]), int(spans[1][row])
        top = int(trees.leaves[start])
        while last[top] < stop:
            top = int(trees.parent[top])
        below, node = [], top + 1
        while node < end[top]:
            is_outside = last[node] <= start or stop <= first[node]
            below += [node] * is_outside
            node = end[node] if is_outside else node + 1
        if len(below) <= MOST_VARIABLES:
            slots = [int(VARIABLE) + i for i in range(len(below))]
            cut, words = sum(last[node] <= start for node in below), sides[row].tolist()
            written += [slots[:cut] + words + slots[cut:]]
            written += [slots[cut:][::-1] + words + slots[:cut][::-1]]
            rows += [row, row]
            tops += [top, top]
            variables += [below, below]
    fragments = Fragments(np.array(tops, np.int32), Ragged.of(variables))
    forced = 1 + 2 * (np.arange(len(rows)) % 2)
    edges = Edges.of(
        fragments, Ragged.of(written, np.uint32), np.full(len(rows), rule), unfit=forced
    )
    return np.array(rows, int), edges


def _scored(edges: Edges, nodes: Nodes, found: Offers, rows: Array) -> Edges:
    is_learned, share = edges.rule == LEARNED, np.log(found.share[rows])
    size = nodes.own_sums(edges.fragments, np.ones(len(nodes.leaves), int))
    columns = {"learned": size * is_learned, "listed": ~is_learned}
    columns |= {"remembered_share": share, ORIGIN: found.origin[rows]}
    return replace(edges, features=edges.features | {k: x.astype("f") for k, x in columns.items()})
