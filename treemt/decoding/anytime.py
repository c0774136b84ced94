"""The search for one sentence: a greedy labeling, cube pruning, then branch-and-bound.

The order of the steps does not depend on the budget, which only says where to stop. So a larger
budget never gives a worse score.

The bound, and so any proof of optimality, holds over the sentence's candidates: the edges that
`Problem.select` keeps within `beam`, whatever the budget. Without a language model or a history,
that beam never removes the best derivation.

An n-best list starts with the search's best translation. The others are the best distinct ones in
the last chart that cube pruning has completed.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from treemt.config import DecodeSettings
from treemt.decoding.branch_and_bound import improve
from treemt.decoding.cube_pruning import Chart
from treemt.decoding.history_search import HistorySearch
from treemt.decoding.nbest import best_derivations
from treemt.decoding.problem import Problem

UNLIMITED = 2**62
WITH_HISTORY = 10  # translations of a chart that compete to be the incumbent


@dataclass(frozen=True)
class Outcome:
    """What the search of one sentence has found, with an upper bound on any score."""

    derivations: list[tuple[float, list[int]]]  # scores and edges, best first; texts are distinct
    bound: float
    steps: int


def search(
    problem: Problem,
    root: int,
    size: int,
    settings: DecodeSettings,
    nbest: int,
    context_free: bool,
    ambiguous: bool = False,
    history: HistorySearch | None = None,
    new_chart: Callable[[Problem], Chart] = Chart,
) -> Outcome:
    """Searches the tree of `size` nodes at `root`. `context_free` says that no language model
    counts: the greedy labeling is then the best, and branch-and-bound only has to confirm it.
    With a `history`, the first pass and the last are those of history_search.pyx."""
    deadline = time.monotonic() + (settings.time_limit or math.inf)
    problem.select(root, size, settings.beam)
    problem.allow(UNLIMITED, math.inf)
    chart = Chart(problem)
    chart.search(1)
    best = _listed(chart, 1, history)[0]
    if history:
        best = max(best, history.greedy(), key=lambda found: found[0])

    pop_limit = max(settings.pop_limit, nbest)
    steps = settings.steps + 2 * (pop_limit - settings.pop_limit)
    problem.allow(UNLIMITED if settings.time_limit else size * steps, deadline)
    for limit in [] if context_free and nbest == 1 and not history else _pop_limits(pop_limit):
        wider = new_chart(problem)
        if not wider.search(limit, ambiguous):
            break
        chart = wider
        best = max(best, _listed(chart, nbest if history else 1, history)[0], key=lambda x: x[0])
    score, edges, bound = history.improve(best[0]) if history else improve(problem, best[0])
    found = [(score, edges or best[1])]
    if nbest > 1:
        text = problem.spell(found[0][1])
        others = _listed(chart, nbest, history)
        found += [(min(s, score), edges) for s, edges in others if problem.spell(edges) != text]
    return Outcome(found[:nbest], bound, problem.steps)


def explore(
    problem: Problem,
    root: int,
    size: int,
    settings: DecodeSettings,
    nbest: int,
    history: HistorySearch | None = None,
    new_chart: Callable[[Problem], Chart] = Chart,
) -> Outcome:
    """The n-best list of one pass of cube pruning, with no bound. Tuning needs no proof."""
    problem.select(root, size, settings.beam)
    problem.allow(UNLIMITED, math.inf)
    chart = new_chart(problem)
    chart.search(settings.pop_limit)
    return Outcome(_listed(chart, nbest, history), math.inf, problem.steps)


def _listed(
    chart: Chart, count: int, history: HistorySearch | None
) -> list[tuple[float, list[int]]]:
    """The best distinct translations in a chart. A history chooses among a few more of them."""
    if not history:
        return best_derivations(chart, count)
    found = best_derivations(chart, max(count, WITH_HISTORY))
    return sorted(((history.score(x), x) for _, x in found), key=lambda x: -x[0])[:count]


def _pop_limits(highest: int) -> list[int]:
    """The pop limits of successive passes. Each is ten times the last, so the early ones cost
    little."""
    return [highest // 10**n for n in range(6, -1, -1) if highest // 10**n >= 4 or n == 0]
