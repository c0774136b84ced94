"""Depth-first branch-and-bound over the parser's decisions (Hopkins and Kuhn, 2006, figure 6).

The likeliest answer is always tried first, so the first parse is the greedy one. The search then
backtracks, and drops every partial parse that scores no more than the best whole one. That is
safe because a decision adds a log-probability, which is never positive. It keeps one path and the
untried answers along it, so its memory is linear in the sentence's length.

A proof can take exponential time. The last decisions are revised first, so in a very long sentence
the budget may run out before the search reaches an early mistake.
"""

import math
import time
from dataclasses import dataclass

from treemt.components.parsing._depth_first import DepthFirstSearcher
from treemt.components.parsing.search import Found
from treemt.core.storage.arrays import Array

STEPS = 100
UNLIMITED = 10**12
_STEPS_BETWEEN_CLOCKS = 64


@dataclass(frozen=True)
class Budget:
    """What a sentence's search may spend. It stops at the first limit that it reaches.

    A step scores the successors of one partial parse. The greedy parse takes two steps a word, and
    is finished whatever the budget.
    """

    steps: int = STEPS  # for each word
    seconds: float = math.inf


def depth_first(
    searcher: DepthFirstSearcher,
    sentence: int,
    size: int,
    nbest: int,
    budget: Budget,
    partial: tuple[Array, Array, Array] | None,
) -> Found:
    """Up to `nbest` best derivations of the batch's sentence `sentence`, which has `size` words."""
    deadline, limit = time.monotonic() + budget.seconds, budget.steps * size
    searcher.start(sentence, nbest, partial)
    finished = searcher.run(2 * size - 1)
    while not finished and searcher.steps < limit and time.monotonic() < deadline:
        finished = searcher.run(min(searcher.steps + _STEPS_BETWEEN_CLOCKS, limit))
    best = searcher.derivations()
    scores = [*searcher.open_scores(), *(score for score, _ in best)]
    return Found(best, max(scores, default=-math.inf))
