"""The push decisions of many right-hand sides at once.

Sides of the same shape (the same variables in the same places) have the same trace, so
`decisions.trace` runs once for each shape.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np

from treemt.components.labeling.decisions import Side, template_of, trace, with_answers
from treemt.components.rules.fragments import VARIABLE, Fragments
from treemt.core.storage.arrays import Array, Ragged, combine, group


@dataclass(frozen=True)
class Pushes:
    """The pushes that are not forced, as columns, in order within each right-hand side."""

    side: Array
    rightwards: Array
    pushed: Array
    history: Array  # equal for two sides of a template if all earlier answers were
    moves: Array  # how often this variable has been pushed already
    node: Array  # the rule's node
    variable: Array  # a node
    past: Array  # a node, or -1 when the push is past words
    past_word: Array  # the nearest of those words, plus 1; or 0
    variables: Array  # how many the rule has

    def __len__(self) -> int:
        return len(self.side)

    def take(self, rows: Array) -> "Pushes":
        return Pushes(*(getattr(self, column.name)[rows] for column in fields(self)))


def pushes_of(sides: Ragged, fragments: Fragments, fragment: Array) -> Pushes:
    """The pushes that build each of `sides`. Side i belongs to `fragments[fragment[i]]`."""
    rows = np.flatnonzero(fragments.variables.lengths[fragment] > 1)
    sides = sides.take(rows)
    shapes = _shapes(sides)
    firsts, shape = group(shapes.keys())
    traces = [_steps(shapes[first].tobytes()) for first in firsts.tolist()]
    table = np.concatenate([np.zeros((0, 6), np.int64), *traces])
    offsets = np.cumsum([0, *map(len, traces)])
    steps = Ragged(offsets, np.arange(len(table))).take(shape)
    variable, past_at, rightwards, pushed, history, moves = table[steps.values].T
    owner = fragment[rows[steps.owners]]
    variables, first = fragments.variables.values, fragments.variables.offsets[owner]
    past = sides.values[sides.offsets[steps.owners] + past_at]
    is_variable = past >= VARIABLE
    return Pushes(
        side=rows[steps.owners],
        rightwards=rightwards > 0,
        pushed=pushed > 0,
        history=history,
        moves=moves,
        node=fragments.node[owner],
        variable=variables[first + variable],
        past=np.where(
            is_variable, variables[first + np.where(is_variable, past - VARIABLE, 0)], -1
        ),
        past_word=np.where(is_variable, 0, past + 1),
        variables=fragments.variables.lengths[owner],
    )


def first_orders(sides: Ragged, counts: Array) -> Ragged:
    """The template of each side, filled with so many variables and no push that is not forced."""
    return _reshaped(sides, counts, _first_order)


def other_orders(sides: Ragged, steps: Array) -> Ragged:
    """What each side becomes if its free push of that number, from 0, is answered the other way
    and no later one is taken."""
    return _reshaped(sides, steps, _other_order)


def _shapes(sides: Ragged) -> Ragged:
    """The sides with 0 for each word."""
    return Ragged(sides.offsets, np.where(sides.values >= VARIABLE, sides.values, 0))


def _side(shape: bytes) -> Side:
    return tuple(s - int(VARIABLE) if s else "" for s in np.frombuffer(shape, np.uint32).tolist())


def _reshaped(sides: Ragged, numbers: Array, change: Callable[[bytes, int], Side]) -> Ragged:
    """Each side's words, in the shape that `change` makes of its own shape and its number."""
    shapes = _shapes(sides)
    firsts, kind = group(combine(shapes.keys(), numbers))
    changed = (change(shapes[first].tobytes(), int(numbers[first])) for first in firsts.tolist())
    rows = [[s + int(VARIABLE) if isinstance(s, int) else 0 for s in side] for side in changed]
    found = Ragged.of(rows, np.uint32).take(kind)
    found.values[found.values < VARIABLE] = sides.values[sides.values < VARIABLE]
    return found


@lru_cache(maxsize=20_000)
def _first_order(shape: bytes, count: int) -> Side:
    return with_answers(template_of(_side(shape)), count)


@lru_cache(maxsize=20_000)
def _other_order(shape: bytes, step: int) -> Side:
    side = _side(shape)
    answers = (_steps(shape)[:, 3] > 0).tolist()
    count = sum(isinstance(symbol, int) for symbol in side)
    return with_answers(template_of(side), count, [*answers[:step], not answers[step]])


@lru_cache(maxsize=20_000)
def _steps(shape: bytes) -> Array:
    """A row for each free push: (variable, position passed, rightwards, pushed, history, moves)."""
    side = _side(shape)
    words = [i for i, symbol in enumerate(side) if symbol == ""]
    position = {symbol: i for i, symbol in enumerate(side)}
    steps, history, moves = [], 1, [0] * len(side)
    for push, pushed in trace(side):
        if not push.forced:
            past = (
                position[push.past_variable or 0]
                if push.past_word is None
                else words[push.past_word]
            )
            steps.append(
                (push.variable, past, push.rightwards, pushed, history, moves[push.variable])
            )
            history = (2 * history + pushed) % (2**61 - 1)
        moves[push.variable] += pushed
    return np.array(steps, np.int64).reshape(-1, 6)
