"""Finds the output words that always have a cause in the source, where they have none."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from treemt.components.rules.lexicon import MIN_STRENGTH
from treemt.core.storage.arrays import Array
from treemt.core.storage.vocabulary import keys_of
from treemt.data.traces.pieces import is_counted
from treemt.data.traces.table import Trace, Traces
from treemt.decoding.forest import Forest
from treemt.features.context import Batch
from treemt.features.meaning.faithful import SUPPLIED

SURPLUS = 3  # words more than its source side has, from which a rule must account for its own
RELIABLE, CONTENT_COST = 0.8, 0.15  # from which a content word costs at least so much
AFFIX_RELIABLE, AFFIX_COST = 0.7, 1.0
LEAST_STRAYS, STRAY_COST = 2, 0.5


def uncaused(traces: Traces, causes: Traces, forest: Forest, batch: Batch) -> Array:
    """For each word that an edge writes, the cost of the cause that it lacks, or 0.

    A rule with a source word that is too rare to be in any trace may write anything. A content word
    may also be caused by a word that it was aligned to. A function word may not, since "isn't" is
    aligned to "is" too. An affix needs a cause where its stem alone would translate the rule."""
    edges, written, known = forest.edges, forest.edges.words, batch.model.target_words
    is_judged = (edges.rule >= 0) | (edges[SUPPLIED] > 0)
    at = np.flatnonzero(is_judged[written.owners])
    sentence = forest.nodes.sentence[edges.fragments.node[written.owners[at]]].astype(np.int64)
    pairs, which = np.unique(sentence << 32 | written.values[at], return_inverse=True)
    words, costs = forest.spell(pairs & 0xFFFFFFFF, known), np.zeros((2, len(pairs)))
    stems = np.full(len(pairs), -1)
    bounds = pairwise((pairs >> 32).searchsorted(np.arange(len(batch.sentences) + 1)).tolist())
    for tree, (start, stop) in zip(batch.sentences, bounds, strict=True):
        for i, trace in causes.missing(words[start:stop], tree.words):
            cell = int(causes.is_content(trace)), start + i
            costs[cell] = max(costs[cell], _cost(traces, causes, trace))
        for i, stem in _without_cause_of_affix(causes, words[start:stop], tree.words):
            stems[start + i] = known.ids(keys_of([stem, stem.capitalize()])).max()
    is_lacking = (costs.any(axis=0) | (stems >= 0))[which]
    at, which = at[is_lacking], which[is_lacking]
    own = forest.nodes.own_words(edges.fragments.take(written.owners[at]))
    keys = forest.trees.symbols.keys[forest.trees.word[own.values]]

    def is_linked(ids: Array) -> Array:
        strengths = batch.model.lexicon.strength(keys, np.maximum(ids, 0)[own.owners])
        return (ids >= 0) & (own.sums(strengths >= MIN_STRENGTH) > 0)

    is_rare = np.array([is_counted(x) and x.lower() not in traces.by_cue for x in batch.words])
    of_function, of_content = costs[:, which]
    lacks = (
        of_function,
        of_content * ~is_linked(written.values[at]),
        AFFIX_COST * is_linked(stems[which]),
    )
    found = np.zeros(len(written.values))
    found[at] = np.max(lacks, axis=0) * (own.sums(is_rare[own.values]) == 0)
    found[[*_strays(causes, forest, batch)]] += STRAY_COST
    return found


def _cost(traces: Traces, causes: Traces, trace: Trace) -> float:
    """Grammar adds function words freely, so one counts only as far as it and its usual cause are
    sure of each other."""
    if causes.is_content(trace):
        return max(trace.cost, CONTENT_COST if trace.reliability >= RELIABLE else 0)
    mutual = min(trace.cost, max((x.cost for x in traces.of_word(trace.usual)), default=0))
    return min(mutual, mutual**3)


def _without_cause_of_affix(
    causes: Traces, words: Sequence[str], source: Sequence[str]
) -> Iterator[tuple[int, str]]:
    """Yields the position and the stem of each target word whose affix mostly has a cause, and has
    none in this source."""
    for i, readings in enumerate(map(causes.meaningful_affixes, words)):
        for _, stem, trace in readings[:1]:
            if not trace or trace.reliability < AFFIX_RELIABLE:
                continue
            if not any(causes.is_carrier(word, trace) for word in source):
                yield i, stem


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
