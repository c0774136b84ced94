"""The beam search for one sentence's best derivations, which can complete a partial tree.

A derivation's score is the sum of its decisions' log-probabilities, so the score so far bounds
all that can follow. Each pass is a wider beam, and cuts off whatever the incumbents beat already.
A pass that cut off nothing else has proved them the best. The proof holds for the given tags, and
for derivations: where several spell one tree, their probabilities are not added.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from treemt.components.parsing._search import Searcher
from treemt.components.parsing.derivations import Action
from treemt.components.parsing.interface import NO_PHRASE, NO_SUBTREE, PHRASE, SUBTREE, Span
from treemt.core.storage.arrays import Array

MAX_STATES = 2_000_000  # of a pass, which bounds its time and memory


@dataclass(frozen=True)
class Found:
    derivations: list[tuple[float, tuple[int, ...]]]  # scores and actions, best first
    bound: float  # no other scores higher


def search(
    searcher: Searcher,
    sentence: int,
    size: int,
    nbest: int,
    beam: int,
    partial: tuple[Array, Array, Array] | None,
) -> Found:
    """The `nbest` best derivations of the batch's sentence `sentence`, which has `size` words."""
    widest = min(max(beam, nbest), MAX_STATES // (2 * size))
    best: list[tuple[float, tuple[int, ...]]] = []
    for width in [widest >> shift for shift in (12, 8, 4) if widest >> shift >= nbest] + [widest]:
        floor = best[-1][0] if len(best) == nbest else -math.inf
        margin = 2 * math.log(width) + (1 if nbest == 1 and not partial else 12)
        scores, actions, lost = searcher.search(sentence, width, margin, floor, partial)
        new = zip(scores, map(tuple, actions[:nbest].tolist()), strict=False)
        best = sorted({*best, *new}, reverse=True)[:nbest]
        if lost <= (best[-1][0] if len(best) == nbest else -math.inf):
            break
    return Found(best, max([lost, *(score for score, _ in best[:1])]))


def partial_tree(
    spans: Sequence[Span], size: int, actions: Sequence[Action]
) -> tuple[Array, Array, Array]:
    """Compiles span constraints into the three arrays that the search kernel reads.

    The first has, for each position, the start of the longest span that stops there, and of the
    shortest that holds it. The second has the spans. The third has the actions that may make each
    span, take it as their left part, or take it as their right.

    Constituents do not cross, so every state that respects them can be completed. Subtree
    constraints may leave a phrase with no head, and the search with no tree.
    """
    fences = np.array([np.full(size + 1, size), np.zeros(size + 1)], np.int32)
    allowed = np.ones((len(spans), 3, len(actions)), np.uint8)
    sides = np.array([action.side for action in actions])
    heads_it = np.array([sides == "left", sides == "right"])
    for rows, (start, stop, label, kind) in zip(allowed, spans, strict=True):
        if not 0 <= start < stop <= size:
            raise ValueError("a span is outside its sentence")
        if kind in (PHRASE, SUBTREE):
            fences[0, stop] = min(fences[0, stop], start)
            fences[1, start + 1 : stop] = np.maximum(fences[1, start + 1 : stop], start)
        fits = (sides != "") == (stop - start > 1)
        labeled = np.array([label in a.labels if label else bool(a.labels) for a in actions])
        if kind == NO_SUBTREE:
            rows[1:] = heads_it
        elif kind == SUBTREE:
            rows[1:] = [x & labeled if (x & labeled).any() else x for x in heads_it[::-1]]
        elif kind == NO_PHRASE or label or stop - start > 1:
            wanted = fits & (labeled != (kind == NO_PHRASE))
            rows[0] = wanted if wanted.any() else fits
    return fences, np.array([span[:2] for span in spans], np.int32), allowed
