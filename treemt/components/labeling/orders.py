"""The orders of a template's variables, which the pushes build best first.

The answers to a template's pushes form a binary tree, whose leaves are its orders. An answer that
no order has taken yet is an open branch, and the probability of the answers that lead to it bounds
all the orders below it. Each round opens the most promising branches of all templates at once, so
that the classifiers are asked in a few large batches.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from treemt.components.labeling.labeler import Labeler
from treemt.components.labeling.pushes import Pushes, other_orders, pushes_of
from treemt.components.labeling.questions import PUSH_LEFT, PUSH_RIGHT, push_questions
from treemt.components.rules.fragments import Fragments
from treemt.core.learning.questions import Questions
from treemt.core.storage.arrays import Array, Ragged, combine, group, join_rows, take_rows
from treemt.data.syntax.view import View

# These bound the work on a long list, where every order may be about as unlikely as any other.
MOST_VARIABLES, MOST_ROUNDS = 8, 24


@dataclass(frozen=True)
class Orders:
    """Right-hand sides. Those of one template differ only in the places of their variables."""

    template: Array
    sides: Ragged
    frequency: Array  # in training, where both are 0 for a new order
    count: Array

    @staticmethod
    def unseen(template: Array, sides: Ragged) -> "Orders":
        return Orders(template, sides, np.zeros(len(sides)), np.zeros(len(sides)))


@dataclass(frozen=True)
class Branches:
    """Answers that no order has taken: each is the other one at a step of some order."""

    order: Array
    step: Array
    bound: Array  # the log-probability of all answers up to this one


def asked_pushes(
    view: View, pushes: Pushes, orders: Orders
) -> Iterator[tuple[str, Array, Questions, Array]]:
    """For each direction that occurs: its name, its rows of `pushes`, their distinct questions,
    and the question that each row answers."""
    for decision, rightwards in ((PUSH_RIGHT, True), (PUSH_LEFT, False)):
        if len(rows := np.flatnonzero(pushes.rightwards == rightwards)):
            counts = orders.template, orders.frequency, orders.count
            yield decision, rows, *push_questions(view, pushes.take(rows), *counts)


def best_orders(
    view: View, labeler: Labeler, fragments: Fragments, given: Orders, floors: Array, most: int
) -> tuple[Orders, dict[str, Array]]:
    """The `given` orders, then new ones; and for each direction, the log-probability of each
    order's answers.

    `fragments` and `floors` have an item for each template. It gets its `most` likeliest new
    orders, among those whose log-probability reaches its floor.
    """
    orders, (scores, branches) = given, _scored(view, labeler, fragments, given)
    known = len(given.sides)
    is_open = (fragments.variables.lengths <= MOST_VARIABLES) & (most > 0)
    for _ in range(MOST_ROUNDS):
        template = orders.template[branches.order]
        floors = _raised(floors, orders.template[known:], scores.sum(axis=0)[known:], most)
        rows = np.flatnonzero(is_open[template] & (branches.bound >= floors[template]))
        rows = rows[_ranks(template[rows], branches.bound[rows]) < most]
        if not len(rows):
            break
        sides = other_orders(orders.sides.take(branches.order[rows]), branches.step[rows])
        orders = join_rows([orders, Orders.unseen(template[rows], sides)])
        # A new order shares its first questions, and their counts, with the others of its template.
        again = np.flatnonzero(np.isin(orders.template, template[rows]))
        found, branches = _scored(view, labeler, fragments, take_rows(orders, again))
        scores = np.hstack([scores, found[:, -len(rows) :]])
        branches = Branches(again[branches.order], branches.step, branches.bound)
    totals = scores.sum(axis=0)
    new = known + np.flatnonzero(totals[known:] >= floors[orders.template[known:]])
    kept = np.append(np.arange(known), new[_ranks(orders.template[new], totals[new]) < most])
    return take_rows(orders, kept), {PUSH_RIGHT: scores[0, kept], PUSH_LEFT: scores[1, kept]}


def _scored(
    view: View, labeler: Labeler, fragments: Fragments, orders: Orders
) -> tuple[Array, Branches]:
    """The log-probability of each order's answers, as [rightwards or leftwards, order]; and the
    branches that these orders leave open."""
    pushes = pushes_of(orders.sides, fragments, orders.template)
    taken, other = np.zeros((2, len(pushes)))
    for decision, rows, questions, question in asked_pushes(view, pushes, orders):
        yes, no = (x[question] for x in labeler.classifiers[decision].log_probabilities(questions))
        taken[rows] = np.where(pushes.pushed[rows], yes, no)
        other[rows] = np.where(pushes.pushed[rows], no, yes)
    size = len(orders.sides)
    scores = [
        np.bincount(pushes.side, taken * (pushes.rightwards == x), size) for x in (True, False)
    ]
    firsts, question = group(combine(orders.template[pushes.side], pushes.history))
    yeses, answers = np.bincount(question, pushes.pushed), np.bincount(question)
    rows = firsts[(yeses == 0) | (yeses == answers)]
    starts = np.searchsorted(pushes.side, pushes.side[rows])
    # In units of 2**-20, rounded up. Such sums are exact, so no bound depends on the other trees.
    running = np.append(0, np.cumsum(np.ceil(taken * 2**20) / 2**20))
    bounds = running[rows] - running[starts] + other[rows]
    return np.array(scores, float), Branches(pushes.side[rows], rows - starts, bounds)


def _raised(floors: Array, template: Array, totals: Array, most: int) -> Array:
    """The floors, given some new orders: a template that has `most` needs a better one."""
    floors, last = floors.astype(float), np.flatnonzero(_ranks(template, totals) == most - 1)
    floors[template[last]] = np.maximum(floors[template[last]], totals[last])
    return floors


def _ranks(template: Array, values: Array) -> Array:
    """The rank of each value among those of its template, where the highest has 0."""
    order = np.lexsort((-values, template))
    ranks = np.empty(len(order), np.int64)
    ranks[order] = np.arange(len(order)) - np.searchsorted(template[order], template[order])
    return ranks
