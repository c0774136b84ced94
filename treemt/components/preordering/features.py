"""Should two siblings swap? The kinds of feature are those of `core/learning/questions.py`."""

from functools import partial

import numpy as np

from treemt.core.learning.questions import Columns, Questions, binary_questions, small
from treemt.core.storage.arrays import Array, combine
from treemt.data.syntax.view import View


def swap_questions(view: View, left: Array, right: Array, share: float) -> Questions:
    """Asks whether each pair of siblings swaps. The prior `share` is the rate in training."""
    columns = (partial(f, view, left, right) for f in (_contexts, _categories, _numbers))
    return binary_questions(np.full(len(left), share), True, *columns)


def _contexts(v: View, a: Array, b: Array) -> Columns:
    node, x, y = v.parent[a], v.head[a], v.head[b]
    head = v.head[node]
    labels = combine(v.category[a], v.category[b], v.category[node])
    roles = combine(labels, v.relation[x], v.relation[y])
    yield "labels", labels
    yield "relations", roles
    yield "relations and tags", combine(roles, v.tag[x], v.tag[y])
    yield "left head", combine(labels, v.form[x])
    yield "right head", combine(labels, v.form[y])
    yield "both heads", combine(v.form[x], v.form[y])
    yield "left lemma, right relation", combine(v.lemma[x], v.relation[y])
    yield "right lemma, left relation", combine(v.lemma[y], v.relation[x])
    yield "parent's head", combine(roles, v.lemma[head])
    yield "left first word", combine(labels, v.form[v.first[a]])
    yield "right first word", combine(labels, v.form[v.first[b]])
    yield "left last word", combine(labels, v.form[v.last[a]])
    yield "right last word", combine(labels, v.form[v.last[b]])
    yield "both first words", combine(v.form[v.first[a]], v.form[v.first[b]])
    yield "words at the seam", combine(v.form[v.last[a]], v.form[v.first[b]])
    yield "word before", combine(labels, v.form[v.previous[v.first[a]]])
    yield "word after", combine(labels, v.form[v.next[v.last[b]]])
    yield "labels beside", combine(labels, *v.category[[v.left_sibling[a], v.right_sibling[b]]])
    yield "label above", combine(labels, v.category[v.parent[node]], v.relation[head])
    yield "governor", combine(labels, v.lemma[v.governor[head]])
    yield "opening and closing", combine(labels, v.form[v.opening[x]], v.form[v.closing[x]])
    yield "left head, word before", combine(v.form[x], v.form[v.previous[x]], v.category[b])
    yield "left head, word after", combine(v.form[x], v.form[v.next[x]], v.category[b])
    yield "right head, word after", combine(v.form[y], v.form[v.next[y]], v.category[a])
    yield "right head, word before", combine(v.form[y], v.form[v.previous[y]], v.category[a])
    yield "left head, words around", combine(*v.form[[x, v.previous[x], v.next[x]]], v.category[b])
    yield "left head, right last word", combine(v.form[x], v.form[v.last[b]])
    yield "left head, object", combine(v.form[x], v.form[v.near_right[y]])
    yield "left head, right size", combine(v.form[x], v.category[b], v.size[b])
    yield "left head, closing", combine(v.form[x], v.category[b], v.form[v.closing[x]])
    running = np.append(np.uint64(0), np.cumsum(v.form))  # a sum of keys is a key of the words
    first, second = (running[v.last[n] + 1] - running[v.first[n]] for n in (a, b))
    yield "left phrase", combine(first, v.category[b])
    yield "right phrase", combine(second, v.category[a])
    yield "both phrases", combine(first, second)
    yield "left head, right phrase", combine(v.form[x], second)
    yield "left phrase, right head", combine(first, v.form[y])


def _categories(v: View, a: Array, b: Array) -> Columns:
    for side, node in ("left", a), ("right", b), ("parent's", v.parent[a]):
        yield f"{side} label", v.category[node]
        yield f"{side} relation", v.relation[v.head[node]]
        yield f"{side} head word", v.form[v.head[node]]


def _numbers(v: View, a: Array, b: Array) -> Columns:
    head = v.head[v.parent[a]]
    yield "left words", small(v.size[a])
    yield "right words", small(v.size[b])
    yield "words between", small(v.first[b] - v.last[a])
    yield "left distance to the head", small(v.head[a] - head + 128)
    yield "right distance to the head", small(v.head[b] - head + 128)
    yield "words before", small(v.first[a] - v.opening[head])
    yield "words after", small(v.closing[head] - v.last[b])


def swap_inputs(v: View, a: Array, b: Array) -> Columns:
    """The input features of the swap networks, which learn to combine them."""
    parent = v.parent[a]
    head = v.head[parent]
    yield from ((name, values.astype(np.uint64)) for name, values in _numbers(v, a, b))
    yield from _categories(v, a, b)
    yield "labels", combine(v.category[a], v.category[b], v.category[parent])
    for side, node in ("left", a), ("right", b):
        word, first, last, child = v.head[node], v.first[node], v.last[node], v.child[node]
        yield f"{side} lemma", v.lemma[word]
        yield f"{side} tag", v.tag[word]
        yield f"{side} first word", v.form[first]
        yield f"{side} last word", v.form[last]
        yield f"{side} first tag", v.tag[first]
        yield f"{side} last tag", v.tag[last]
        yield f"{side} word before", v.form[v.previous[first]]
        yield f"{side} word after", v.form[v.next[last]]
        yield f"{side} second word", v.form[np.where(last > first, first + 1, -1)]
        yield f"{side} last word but one", v.form[np.where(last > first + 1, last - 1, -1)]
        yield f"{side} dependent before", v.form[v.near_left[word]]
        yield f"{side} dependent after", v.form[v.near_right[word]]
        yield f"{side} last dependent", v.form[v.far_right[word]]
        yield f"{side} sibling before", v.category[v.left_sibling[node]]
        yield f"{side} sibling after", v.category[v.right_sibling[node]]
        yield f"{side} children", combine(v.category[child], v.category[v.right_sibling[child]])
    yield "governor", v.form[v.governor[head]]
    yield "label above", v.category[v.parent[parent]]
    yield "word before the parent", v.form[v.previous[v.first[parent]]]
    yield "opening word", v.form[v.opening[head]]
    yield "second word", v.form[v.next[v.opening[head]]]
    yield "closing word", v.form[v.closing[head]]
    yield "main word", v.form[v.main[head]]
    yield "length", (v.closing[head] - v.opening[head]).astype(np.uint64)
