"""A right-hand side as a template and a sequence of pushes (Hopkins and Kuhn, 2007, section 4).

A right-hand side is a tuple of words (str) and variables (int, from 0 in source order).
`place_variables` is the one definition of the process: it builds a right-hand side from
answers, and `trace` runs it with the answers that lead to a given one.

Variables enter in source order, each just after the one before. A variable is offered pushes to the
right and then, only if it has not moved, to the left. An answer that would leave a slot empty is
not offered. So each side has exactly one sequence of answers, and each sequence gives a valid side.
"""

from collections.abc import Callable, Iterable
from itertools import groupby
from typing import NamedTuple

Side = tuple[str | int, ...]
SLOT = None
Template = tuple[str | None, ...]


class Push(NamedTuple):
    """An offer to move `variable` past its neighbour: a variable, or a run of words."""

    variable: int
    rightwards: bool
    past_variable: int | None
    past_word: int | None  # the run's nearest word, as a position among the template's words
    forced: bool  # the other answer would leave a slot empty, so this one costs nothing


def template_of(side: Side) -> Template:
    """The side with each run of variables replaced by one slot."""
    template: list[str | None] = []
    for symbol in side:
        if isinstance(symbol, str):
            template.append(symbol)
        elif not template or template[-1] is not SLOT:
            template.append(SLOT)
    return tuple(template)


def place_variables(
    template: Template, count: int, answer: Callable[[Push, list[list[int]]], bool]
) -> tuple[Side, list[tuple[Push, bool]]]:
    """Fills the slots with `count` variables, and returns the side with the pushes offered.

    `answer` gets each push that is not forced, and the slots as they stand.
    """
    # Slot i comes after the first starts[i] words.
    starts = [i - template[:i].count(SLOT) for i, item in enumerate(template) if item is SLOT]
    if not (0 < len(starts) <= count or len(starts) == count == 0):
        raise ValueError(f"{count} variables cannot fill {len(starts)} slots")
    slots: list[list[int]] = [[] for _ in starts]
    pushes: list[tuple[Push, bool]] = []
    slot, index = 0, -1
    for variable in range(count):
        empty = [i for i, content in enumerate(slots) if not content]
        allowed = empty if len(empty) == count - variable else list(range(len(slots)))
        index += 1
        slots[slot].insert(index, variable)
        moved = False
        for step in (1, -1):
            while True:
                inside = 0 <= index + step < len(slots[slot])
                if not inside and not 0 <= slot + step < len(slots):
                    break
                ahead = allowed[-1] > slot if step > 0 else allowed[0] < slot
                may_push = ahead or (inside and slot in allowed)
                may_refuse = slot in allowed or (step > 0 and not moved and allowed[0] < slot)
                past = (
                    (slots[slot][index + step], None)
                    if inside
                    else (None, starts[slot] - (step < 0))
                )
                push = Push(variable, step > 0, past[0], past[1], may_push != may_refuse)
                pushed = may_push if push.forced else answer(push, slots)
                pushes.append((push, pushed))
                if not pushed:
                    break
                del slots[slot][index]
                if inside:
                    index += step
                else:
                    slot += step
                    index = 0 if step > 0 else len(slots[slot])
                slots[slot].insert(index, variable)
                moved = True
            if moved:
                break
    contents = iter(slots)
    side: list[str | int] = []
    for item in template:
        side.extend(next(contents) if item is None else [item])
    return tuple(side), pushes


def with_answers(template: Template, count: int, answers: Iterable[bool] = ()) -> Side:
    """The side that these answers to the free pushes lead to, if all later ones are no."""
    remaining = iter(answers)
    return place_variables(template, count, lambda *_: next(remaining, False))[0]


def trace(side: Side) -> list[tuple[Push, bool]]:
    """The only sequence of pushes that turns the template of `side` into `side`."""
    runs = [
        list(run) for is_word, run in groupby(side, lambda s: isinstance(s, str)) if not is_word
    ]
    goal = {symbol: (slot, i) for slot, run in enumerate(runs) for i, symbol in enumerate(run)}

    def answer(push: Push, slots: list[list[int]]) -> bool:
        if push.past_variable is not None:
            return (goal[push.variable] > goal[push.past_variable]) == push.rightwards
        here = next(i for i, content in enumerate(slots) if push.variable in content)
        wanted = goal[push.variable][0]
        return wanted > here if push.rightwards else wanted < here

    return place_variables(template_of(side), len(goal), answer)[1]
