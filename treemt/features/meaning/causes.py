"""Finds the output words that always have a cause in the source, where they have none."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from treemt.components.rules.lexicon import MIN_STRENGTH
from treemt.core.storage.arrays import Array
from treemt.data.traces.pieces import is_counted
from treemt.data.traces.table import Trace, Traces
from treemt.decoding.forest import Forest
from treemt.features.context import Batch

SURPLUS = 3  # words more than its source side has, from which a rule must account for its own
CONTENT, CONTENT_COST = 0.8, 0.3  # the reliability from which a content word costs at least so much
FUNCTION_COST = 1.2  # the least that counts for a function word, since grammar adds those freely
LEAST_STRAYS, STRAY_COST = 2, 1.0


def uncaused(traces: Traces, causes: Traces, forest: Forest, batch: Batch) -> Array:
    """For each word that an edge writes, the cost of the cause that it lacks, or 0.

    Only trained rules are judged. A word needs no other cause if it was aligned to one of its
    rule's own words, or if one of those is too rare to be in any trace."""
    edges, written, known = forest.edges, forest.edges.words, batch.model.target_words
    at = np.flatnonzero(edges.rule[written.owners] >= 0)
    sentence = forest.nodes.sentence[edges.fragments.node[written.owners[at]]].astype(np.int64)
    pairs, which = np.unique(sentence << 32 | written.values[at], return_inverse=True)
    words, lacks = forest.spell(pairs & 0xFFFFFFFF, known), np.zeros(len(pairs))
    bounds = pairwise((pairs >> 32).searchsorted(np.arange(len(batch.sentences) + 1)).tolist())
    for tree, (start, stop) in zip(batch.sentences, bounds, strict=True):
        for i, trace in causes.missing(words[start:stop], tree.words):
            lacks[start + i] = max(lacks[start + i], _cost(causes, trace))
    found = np.zeros(len(written.values))
    found[at] = lacks[which]
    found[_excused(traces, forest, batch, np.flatnonzero(found))] = 0
    found[[*_strays(causes, forest, batch)]] += STRAY_COST
    return found


def _cost(causes: Traces, trace: Trace) -> float:
    if causes.is_content(trace):
        return max(trace.cost, CONTENT_COST if trace.reliability >= CONTENT else 0)
    return trace.cost if trace.cost >= FUNCTION_COST else 0


def _excused(traces: Traces, forest: Forest, batch: Batch, at: Array) -> Array:
    """Those of the written words `at` whose rule has a source word that may be their cause."""
    trees, written = forest.trees, forest.edges.words
    own = forest.nodes.own_words(forest.edges.fragments.take(written.owners[at]))
    keys, ids = trees.symbols.keys[trees.word[own.values]], written.values[at][own.owners]
    is_linked = batch.model.lexicon.strength(keys, ids) >= MIN_STRENGTH
    is_rare = np.array([is_counted(x) and x.lower() not in traces.by_cue for x in batch.words])
    return at[own.sums(is_linked | is_rare[own.values]) > 0]


def _strays(causes: Traces, forest: Forest, batch: Batch) -> Iterator[int]:
    """Yields the places of the content words that a long rule writes with no cause among its own
    source words, if it has several. Such a rule comes from a pair that is no translation."""
    edges, known = forest.edges, batch.model.target_words
    sizes = forest.nodes.own_sums(edges.fragments, np.ones(len(batch.words), int))
    rows = np.flatnonzero((edges.rule >= 0) & (edges.words.lengths >= sizes + SURPLUS))
    written = edges.words.take(rows)
    ids, which = np.unique(written.values, return_inverse=True)
    traces = map(causes.of_word, forest.spell(ids, known))
    is_content = np.array([any(map(causes.is_content, some)) for some in traces], bool)
    rows = rows[written.sums(is_content[which]) >= LEAST_STRAYS]
    own = forest.nodes.own_words(edges.fragments.take(rows))
    for n, edge in enumerate(rows.tolist()):
        words = forest.spell(edges.words[edge], known)
        missing = causes.missing(words, [batch.words[i] for i in own[n].tolist()])
        if len(strays := {i for i, x in missing if causes.is_content(x)}) >= LEAST_STRAYS:
            yield from (edges.words.offsets[edge] + i for i in strays)
