"""Counts and scores the rules of a grammar, and writes them in the order of their bytes."""

import logging
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from treemt.rules.counts import Tally, total
from treemt.rules.fragments import Fragments
from treemt.rules.grammars.programs import Program, Settings
from treemt.rules.grammars.schema import scopes
from treemt.rules.lexicon import rule_weights
from treemt.runtime.errors import TreemtError
from treemt.runtime.parallel import ordered_map
from treemt.runtime.progress import progress
from treemt.storage.arrays import Array, group, offsets_of

BLOCK_PAIRS, BLOCK_RULES = 5_000, 50_000


def scored_table(program: Program, settings: Settings, jobs: int) -> Iterator[bytes]:
    notation = program.notation
    blocks = _blocks(len(notation.pairs.label), BLOCK_PAIRS)
    tallies = ordered_map(partial(_count, program, settings.max_scope), blocks, jobs)
    tally = total(progress(tallies, "count", "blocks", len(blocks)))
    rules, counts = tally.rules, tally.counts
    if not len(rules):
        raise TreemtError("No rule is within these limits. Raise them.")
    del tally
    keys = np.empty((2, len(rules)), np.uint64)
    for block in _blocks(len(rules), BLOCK_RULES):
        keys[:, block.start : block.stop] = notation.side_keys(rules.take(_rows(block)))
    (firsts, source), (_, target) = map(group, keys)
    del keys
    totals = [np.bincount(side, counts)[side] for side in (source, target)]
    order, offsets = _by_source(program, rules.take(firsts), source, counts, settings.top)
    # A block holds whole sources, so that sorting each block sorts the table.
    cuts = offsets[np.searchsorted(offsets, range(0, len(order), BLOCK_RULES))]
    parts = [order[a:b] for a, b in pairwise(np.unique([*cuts, len(order)]))]
    texts = ordered_map(partial(_spell, program, rules, [counts, *totals]), parts, jobs)
    yield from progress(texts, "write", "blocks", len(parts))
    logging.getLogger("treemt").info(f"{len(order):,} rules for {len(firsts):,} source sides")


def _count(program: Program, max_scope: int | None, roots: range) -> Tally:
    """A rule is written with the links that give it the highest lexical weights."""
    rules, counts = program.rules(_rows(roots)), None
    if max_scope is not None:
        sides = program.notation.pairs.source.symbols(rules)
        rules = rules.take(np.flatnonzero(scopes(sides) <= max_scope))
    if program.shares_counts:
        root = rules.node - roots.start
        counts = 1 / np.bincount(root)[root]
    merits = _lexical(program, rules).sum(axis=0).astype(np.float32)
    return Tally.of(rules, program.notation.keys(rules), counts, merits)


def _lexical(program: Program, rules: Fragments) -> Array:
    sides = program.notation.pairs.target, program.notation.pairs.source
    pairs = zip(program.word_weights, sides, strict=True)
    return np.array([rule_weights(sums, side.start, side.end, rules) for sums, side in pairs])


def _by_source(
    program: Program, sources: Fragments, source: Array, counts: Array, top: int | None
) -> tuple[Array, Array]:
    """The `top` commonest rules of each source side, and where each side's rules start."""
    texts = [
        text + b" ||| "
        for block in _blocks(len(sources), BLOCK_RULES)
        for text in program.notation.sources(sources.take(_rows(block)))
    ]
    rank = np.empty(len(texts), np.int32)
    rank[np.argsort(np.array(texts, object))] = np.arange(len(texts))
    del texts
    rank = rank[source]
    order, sizes = np.lexsort([-counts, rank] if top else [rank]), np.bincount(rank)
    if top:
        order = order[np.arange(len(order)) - np.repeat(offsets_of(sizes)[:-1], sizes) < top]
        sizes = np.minimum(sizes, top)
    return order, offsets_of(sizes)


def _spell(program: Program, rules: Fragments, counts: list[Array], rows: Array) -> bytes:
    rules, table = rules.take(rows), np.array([column[rows] for column in counts])
    return b"".join(sorted(program.notation.scored(rules, table, _lexical(program, rules))))


def _blocks(count: int, size: int) -> list[range]:
    return [range(start, min(start + size, count)) for start in range(0, max(count, 1), size)]


def _rows(block: range) -> Array:
    return np.arange(block.start, block.stop)
