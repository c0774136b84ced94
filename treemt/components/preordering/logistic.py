"""The model of swaps of Jehl and others (2014, section 3.1): a logistic regression.

Its features are those of the paper's final system, which leaves out the words between two nodes.

A node has its dependency label, its head word's tag, its distance from the head, and its head,
first and last words: each as a class, and also as itself if it is frequent. In the paper these are
l, t, dst, hw, lm and rm. It gives neither their conjunctions nor the unit of distance, so those of
`swap_templates` are our reading, with distances counted in siblings.

Our own code replaces LIBLINEAR (with an L1 penalty) and mkcls. It has the same objectives.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from treemt.components.lm.classes import word_classes
from treemt.core.learning.questions import Columns
from treemt.core.learning.sparse_logistic import SparseLogistic, fit_sparse_logistic
from treemt.core.storage.arrays import Array, Ragged, combine, find, ranks
from treemt.data.syntax.view import View

FREQUENT_WORDS, CLASSES, MIN_COUNT = 100, 51, 5
COST = 1.0  # LIBLINEAR's default; the paper names none
HEAD = np.uint64(1)  # the dependency label of the child that holds its parent's head word


@dataclass(frozen=True)
class WordClasses:
    """The training words, each with its class."""

    keys: Array  # sorted
    classes: Array  # from 1
    is_frequent: Array

    @staticmethod
    def of(view: View) -> "WordClasses":
        keys, ids, counts = np.unique(view.form[:-1], return_inverse=True, return_counts=True)
        text = Ragged(view.trees.word_offsets, ids.astype(np.int32))
        is_frequent = np.zeros(len(keys), bool)
        is_frequent[np.argsort(-counts, kind="stable")[:FREQUENT_WORDS]] = True
        return WordClasses(keys, word_classes(text, len(keys), CLASSES) + 1, is_frequent)

    def look_up(self, words: Array) -> tuple[Array, Array]:
        """Each word's key, or 0 unless it is frequent; and its class, or 0 if it is unknown."""
        at = find(self.keys, words)
        return words * np.append(self.is_frequent, False)[at], np.append(self.classes, 0)[at]


@dataclass(frozen=True)
class LogisticSwaps:
    """Scores swaps of siblings by a weighted sum of the paper's features."""

    words: WordClasses
    regression: SparseLogistic

    def log_odds(self, view: View, left: Array, right: Array) -> Array:
        """The log-odds that each pair of siblings swaps."""
        return self.regression.log_odds(swap_templates(view, self.words, left, right), len(left))


def train_logistic_swaps(view: View, left: Array, right: Array, swaps: Array) -> LogisticSwaps:
    """Learns from pairs of siblings, all of one weight. The mask `swaps` has their answers."""
    words = WordClasses.of(view)
    templates = swap_templates(view, words, left, right)
    return LogisticSwaps(words, fit_sparse_logistic(templates, swaps, COST, MIN_COUNT))


def swap_templates(view: View, words: WordClasses, left: Array, right: Array) -> Columns:
    """Labels and tags, alone and in twos; and each other feature, alone and with each of those.

    A stored model knows a template by its name.
    """
    labels, distances = _dependency_labels(view), _distances_to_head(view)
    syntax, others = {}, {}
    for side, node in ("left", left), ("right", right):
        syntax[f"{side} label"] = labels[node]
        syntax[f"{side} tag"] = view.tag[view.head[node]]
        others[f"{side} distance"] = distances[node]
        for place, word in ("head", view.head), ("first", view.first), ("last", view.last):
            frequent, word_class = words.look_up(view.form[word[node]])
            others[f"{side} {place} word"] = combine(frequent, word_class)
            others[f"{side} {place} class"] = word_class
    yield from syntax.items()
    for first, second in combinations(syntax, 2):
        yield f"{first}, {second}", combine(syntax[first], syntax[second])
    for name, values in others.items():
        yield name, values
        for partner in syntax:
            yield f"{name}, {partner}", combine(values, syntax[partner])


def _is_head_child(view: View) -> Array:
    return view.head[:-1] == view.head[view.trees.parent]


def _dependency_labels(view: View) -> Array:
    """For each node, HEAD or the relation of its head word."""
    return np.where(_is_head_child(view), HEAD, view.relation[view.head[:-1]])


def _distances_to_head(view: View) -> Array:
    """For each node, how many places it stands after its parent's head child; negative before."""
    parent, is_head = view.trees.parent, _is_head_child(view)
    place = ranks(parent + 1, np.zeros_like(parent))[1]
    head_place = np.zeros(len(parent) + 1, np.int64)
    head_place[parent[is_head]] = place[is_head]
    return place - head_place[parent]
