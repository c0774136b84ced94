"""The anytime search at work: what it would answer if it were stopped after so many steps.

The order of its steps does not depend on the budget, so smaller budgets show its earlier states.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from treemt.decoding.anytime import Outcome


class Improvement(NamedTuple):
    """A state of the search in which the score has risen, or the bound has fallen."""

    steps: int  # for each node, as the setting `steps` counts them
    score: float
    bound: float


def improvements(search: Callable[[int], Outcome], budget: int) -> list[Improvement]:
    """`search` runs with a number of steps for each node. Each rise of the score is found at its
    exact step, and so is the proof. The bound is also read whenever the budget has doubled."""

    @cache
    def state(steps: int) -> Improvement:
        found = search(steps)
        return Improvement(steps, found.derivations[0][0], found.bound)

    def is_proved(one: Improvement) -> bool:
        return one.bound <= one.score

    def changes(low: Improvement, high: Improvement) -> list[Improvement]:
        if (low.score, is_proved(low)) == (high.score, is_proved(high)):
            return []
        if high.steps - low.steps == 1:
            return [high]
        middle = state((low.steps + high.steps) // 2)
        return changes(low, middle) + changes(middle, high)

    found = [last := state(0)]
    while last.steps < budget and not is_proved(last):
        later = state(min(2 * last.steps or 1, budget))
        for one in *changes(last, later), later:
            if one.score > found[-1].score or one.bound < found[-1].bound:
                found.append(one._replace(bound=min(one.bound, found[-1].bound)))
        last = later
    return found
