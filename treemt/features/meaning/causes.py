"""Finds the output words that always have a cause in the source, where they have none."""

import numpy as np

from treemt.components.rules.lexicon import MIN_STRENGTH
from treemt.core.storage.arrays import Array, Ragged, combine, group
from treemt.data.traces.pieces import is_counted
from treemt.data.traces.table import Traces
from treemt.decoding.forest import Forest
from treemt.features.context import Batch
from treemt.features.meaning.demands import KINDS, OF_CONTENT_WORD, Demands
from treemt.features.meaning.faithful import SUPPLIED
from treemt.features.phrase_edges import NEAREST_PHRASE

SURPLUS = 3  # words more than its source side has, from which a rule must account for its own
LEAST_STRAYS, STRAY_COST = 2, 0.5


def uncaused(traces: Traces, demands: Demands, met: Ragged, forest: Forest, batch: Batch) -> Array:
    """For each word that an edge writes, the cost of the cause that it lacks, or 0. `met` has the
    demands that each source word meets.

    A rule with a source word that is too rare to be in any trace may write anything. A content word
    may also be caused by a word that it was aligned to. A function word may not, since "isn't" is
    aligned to "is" too. An affix needs a cause where its stem alone would translate the rule."""
    edges, written = forest.edges, forest.edges.words
    is_judged = (edges.rule >= 0) | (edges[SUPPLIED] > 0) | (edges[NEAREST_PHRASE] > 0)
    at = np.flatnonzero(is_judged[written.owners])
    sentence = forest.nodes.sentence[edges.fragments.node[written.owners[at]]]
    firsts, which = group(combine(sentence, written.values[at]))
    by_sentence = Ragged(met.offsets[forest.trees.word_offsets], met.values)
    unmet, places = demands.unmet(written.values[at[firsts]], sentence[firsts], by_sentence)
    costs = np.zeros((len(KINDS), len(firsts)))
    np.maximum.at(costs, (demands.kinds[unmet], places), demands.costs[unmet])
    is_lacking = costs.max(axis=0)[which] > 0
    at, which = at[is_lacking], which[is_lacking]
    own = forest.own_words.take(written.owners[at])
    keys = forest.trees.symbols.keys[forest.trees.word[own.values]]

    def is_linked(ids: Array) -> Array:
        strengths = batch.model.lexicon.strength(keys, np.maximum(ids, 0)[own.owners])
        return (ids >= 0) & (own.sums(strengths >= MIN_STRENGTH) > 0)

    is_rare = np.array([is_counted(x) and x.lower() not in traces.by_cue for x in batch.words])
    of_function, of_content, of_affix = costs[:, which]
    lacks = (
        of_function,
        of_content * ~is_linked(written.values[at]),
        of_affix * is_linked(demands.stems[written.values[at]]),
    )
    found = np.zeros(len(written.values))
    found[at] = np.max(lacks, axis=0) * (own.sums(is_rare[own.values]) == 0)
    found[_strays(demands, met, forest)] += STRAY_COST
    return found


def _strays(demands: Demands, met: Ragged, forest: Forest) -> Array:
    """The places of the content words that a long rule writes with no cause among its own source
    words, if it has several. Such a rule comes from a pair that is no translation."""
    edges = forest.edges
    sizes = forest.own_words.lengths
    rows = np.flatnonzero((edges.rule >= 0) & (edges.words.lengths >= sizes + SURPLUS))
    written, own = edges.words.take(rows), forest.own_words.take(rows)
    of_own = met.take(own.values)
    by_edge = Ragged(of_own.offsets[own.offsets], of_own.values)
    unmet, places = demands.unmet(written.values, written.owners, by_edge)
    places = np.unique(places[demands.kinds[unmet] == OF_CONTENT_WORD])
    edge = written.owners[places]
    is_stray = np.bincount(edge)[edge] >= LEAST_STRAYS
    return (edges.words.offsets[rows[edge]] + places - written.offsets[edge])[is_stray]
