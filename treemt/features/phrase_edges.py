"""Makes edges of the phrases in a table of corrections or of dictionary entries."""

from collections.abc import Iterator, Sequence

import numpy as np

from treemt.components.memory.occurrences import spans_of
from treemt.components.memory.table import IncrementalRuleTable, Offers
from treemt.components.rules.fragments import VARIABLE, Fragments
from treemt.core.storage.arrays import Array, Ragged, distinct, ranges
from treemt.core.storage.vocabulary import Vocabulary
from treemt.data.syntax.treebank import Treebank
from treemt.decoding.derivation import spell
from treemt.decoding.forest import Edges, Forest, WordNumbers
from treemt.decoding.protection import is_harmless
from treemt.features.context import Batch, Output
from treemt.features.interface import Evidence, Weight

LEAST_SHARE = 0.05  # of a rule, among those with its source side
MOST_VARIABLES = 4  # round a phrase that is no constituent
NEAREST_PHRASE = "nearest_phrase"  # the feature and the origin of a phrase of a training pair
SHARED_WEIGHTS = {
    "remembered_share": Weight(1.0, is_tuned=False),  # the logarithm of that share
    "unfit": Weight(-0.7, is_tuned=False),  # phrases that are no constituent
}


def phrase_edges(
    forest: Forest,
    batch: Batch,
    table: IncrementalRuleTable,
    words: Sequence[str] | Vocabulary,
    numbers: WordNumbers,
    rule: int,
) -> Iterator[tuple[Edges, Array]]:
    """Edges for the table's phrases that occur in the batch, and the `origin` of each in the table.

    `words` spells the table's target sides, and `rule` is the mark that the edges get."""
    nodes, (first, last, keys) = forest.nodes, spans_of(forest.trees)
    found = table.offers(keys)
    rows, sides = usable_sides(found, words, numbers)
    spans = first[found.query[rows]], last[found.query[rows]]
    placed, edges = _at_nodes(_key(nodes.first, nodes.last), _key(*spans), sides, rule)
    yield with_shares(edges, found, rows[placed])
    if batch.model.labeler:
        others = np.setdiff1d(np.arange(len(rows)), placed)
        placed, edges = _between_nodes(forest.trees, spans, sides, others, rule)
        yield with_shares(edges, found, rows[placed])


def with_shares(edges: Edges, found: Offers, rows: Array) -> tuple[Edges, Array]:
    """Scores edges that were made of those rows of `found`. Returns them with their origins."""
    edges.set_values({"remembered_share": np.log(found.share[rows])})
    return edges, found.origin[rows]


def shares_of_rules(output: Output, origin: str, question: str) -> Iterator[Evidence]:
    """The share of each rule of the derivation that has this origin."""
    for place, edge in output.rule_edges():
        if (rule := output.derivation.rules[place]).origin == origin:
            share = min(float(np.exp(edge["remembered_share"][0])), 1)
            yield Evidence(place, question, [(spell(rule.target), share)], is_rule_probability=True)


def _key(first: Array, last: Array) -> Array:
    return first.astype(np.int64) << 32 | last


def usable_sides(
    found: Offers, words: Sequence[str] | Vocabulary, numbers: WordNumbers
) -> tuple[Array, Ragged]:
    """The rows of `found` that are worth an edge, and their sides in the forest's numbers.

    A side with a new word that could be markup is left out: the guard judges only known words."""
    rows = np.flatnonzero(found.share >= LEAST_SHARE)
    sides = found.sides.take(rows)
    at = np.flatnonzero(sides.values < VARIABLE)
    ids, which = distinct(sides.values[at])
    strings = [words[i] for i in ids.tolist()]
    new, values = np.array(numbers(strings), np.uint32), sides.values.copy()
    is_risky = (new >= len(numbers.known)) & ~np.array([*map(is_harmless, strings)], bool)
    values[at] = new[which]
    safe = np.setdiff1d(np.arange(len(rows)), sides.owners[at[is_risky[which]]])
    return rows[safe], Ragged(sides.offsets, values).take(safe)


def _at_nodes(ends: Array, spans: Array, sides: Ragged, rule: int) -> tuple[Array, Edges]:
    """An edge for each phrase at every node with its span, and the row of each edge's phrase."""
    order = np.argsort(ends, kind="stable")
    start, stop = (np.searchsorted(ends[order], spans, side) for side in ("left", "right"))
    rows, node = np.repeat(np.arange(len(spans)), stop - start), order[ranges(start, stop - start)]
    return rows, Edges.without_variables(node, sides.take(rows), rule)


def _between_nodes(
    trees: Treebank, spans: tuple[Array, Array], sides: Ragged, wanted: Array, rule: int
) -> tuple[Array, Edges]:
    """Edges for the `wanted` phrases, which are no constituents, and the row of each edge's phrase.

    A phrase goes to the lowest node above it. What else lies under that node becomes variables, in
    their order or in its mirror image."""
    first, last, end = (x.tolist() for x in (trees.spans.first, trees.spans.last, trees.spans.end))
    rows, tops, variables, written = list[int](), list[int](), list[list[int]](), []
    for row in wanted.tolist():
        start, stop = int(spans[0][row]), int(spans[1][row])
        top = int(trees.leaves[start])
        while last[top] < stop:
            top = int(trees.parent[top])
        below, node = [], top + 1
        while node < end[top]:
            if last[node] <= start or stop <= first[node]:
                below.append(node)
                node = end[node]
            else:
                node += 1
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
