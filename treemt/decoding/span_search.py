"""The kinds of cube pruning that `[decode] cube_pruning` chooses among.

The standard one has a beam for each node of any forest. The others are those of Hopkins and
Langmead (2009), with a beam for each span of a chart.

Exact cube pruning finds a span's best items among the edges within `beam`. A step is a new item,
however long the search for it takes, so `time_limit` bounds its time and `steps` does not.
"""

import logging
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from treemt.config import AUGMENTED, EXACT, LOOKAHEAD, STANDARD, DecodeSettings
from treemt.core.storage.arrays import Array
from treemt.decoding._span_search import Heuristic, SpanChart
from treemt.decoding.cube_pruning import Chart
from treemt.decoding.forest import GLUE, Forest, Nodes
from treemt.decoding.problem import Problem

HEURISTICS = {
    LOOKAHEAD: Heuristic.LOOKAHEAD,  # what the paper calls standard
    AUGMENTED: Heuristic.AUGMENTED,
    EXACT: Heuristic.ADMISSIBLE,
}
COEFFICIENT = 1.0  # of the n-grams in the augmented heuristic: 0 prunes least
MOST_CHOICES = 4_000_000  # search nodes of one span, at about 40 bytes each


class HeuristicChart(SpanChart):
    """A chart that A* fills span by span, and that reports a search which outgrew its memory."""

    def __init__(
        self, problem: Problem, spans: Array, kind: str, coefficient: float = COEFFICIENT
    ) -> None:
        super().__init__(problem, spans, HEURISTICS[kind], coefficient, MOST_CHOICES)
        self.kind = kind

    def search(self, pop_limit: int, ambiguous: bool = False) -> bool:
        is_complete = super().search(pop_limit, ambiguous)
        if self.cut_spans:
            logging.getLogger("treemt").warning(
                f"{self.kind} cube pruning stopped at {MOST_CHOICES:,} search nodes in"
                f" {self.cut_spans} of a sentence's spans, which have fewer than {pop_limit} items."
                " Lower pop_limit or beam in [decode]."
            )
        return is_complete


def chart_maker(forest: Forest, settings: DecodeSettings) -> Callable[[Problem], Chart]:
    """What makes an empty chart for a sentence of the forest, of the kind that is asked for."""
    kind = settings.cube_pruning
    if kind != STANDARD and (forest.edges.rule == GLUE).any():
        return partial(HeuristicChart, spans=span_numbers(forest.nodes), kind=kind)
    warn_without_chart(kind)
    return Chart


def span_numbers(nodes: Nodes) -> Array:
    """For each node, a number that just those with the same words share."""
    return nodes.first.astype(np.int64) << 32 | nodes.last


@cache
def warn_without_chart(kind: str) -> None:
    """Says, once in a process, that a model without a chart ignores this kind of cube pruning."""
    if kind != STANDARD:
        logging.getLogger("treemt").warning(
            f'cube_pruning = "{kind}" is ignored: it is for hiero, samt and string-to-tree models.'
            " Remove it from [decode]."
        )
