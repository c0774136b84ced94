"""The features of the three classifiers. None sees a function tag, or any answer but the voice."""

import numpy as np

from treemt.components.roles.clauses import Clauses
from treemt.core.learning.questions import Columns
from treemt.core.storage.arrays import Array, combine, ranges
from treemt.data.syntax.view import View

NEAREST = 4  # arguments that are seen of a clause


def clause_inputs(c: Clauses, rows: Array) -> Columns:
    v, node = c.view, c.nodes[rows]
    yield from _clause(c, rows)
    start, stop = c.offsets[rows], c.offsets[rows + 1]
    arguments = np.append(c.arguments, -1)
    for n in range(NEAREST):
        near = arguments[np.where(stop - 1 - n >= start, stop - 1 - n, -1)]
        yield f"argument {n}", _case(v, near)
    for n in range(2):
        early = arguments[np.where(start + n < stop, start + n, -1)]
        yield f"early argument {n}", _case(v, early)
        yield f"early argument {n}'s noun", v.form[_noun(v, early)]
    yield "nearest noun", v.form[_noun(v, arguments[np.where(stop > start, stop - 1, -1)])]
    closing, opening = v.closing[v.first[node]], v.opening[v.first[node]]
    for n in range(4):
        yield f"closing word {n}", v.form[np.where(closing - n >= opening, closing - n, -1)]
    yield "opening word", v.form[opening]
    yield "first word", v.form[v.first[node]]
    yield "words", _rough(v.size[node])
    yield "words before", _rough(v.first[node] - opening)
    yield "phrase before", _case(v, v.left_sibling[node])
    yield "phrase before its parent", _case(v, v.left_sibling[v.parent[node]])


def argument_inputs(c: Clauses, rows: Array, voice: Array) -> Columns:
    v, node, clause = c.view, c.arguments[rows], c.owner[rows]
    case, noun = _case(v, node), _noun(v, node)
    yield from _clause(c, clause)
    yield "case", case
    yield from voice_inputs(case, voice)
    yield "case and verb", combine(case, v.form[c.verb[clause]])
    yield "case and verb's tag", combine(case, v.tag[c.verb[clause]])
    yield "label", combine(v.category[node], v.category[v.child[node]])
    yield "last word but one", v.form[np.where(v.size[node] > 1, v.last[node] - 1, -1)]
    yield "last tags", combine(v.tag[v.last[node]], v.tag[v.previous[v.last[node]]])
    yield "noun", v.form[noun]
    yield "noun's tag", v.tag[noun]
    yield "noun's ending", _endings(v)[noun]
    yield "noun and verb", combine(v.form[noun], v.form[c.verb[clause]])
    yield "word after", v.form[v.next[v.last[node]]]
    yield "words", _rough(v.size[node])
    yield "arguments before", _rough(rows - c.offsets[clause])
    yield "arguments after", _rough(c.offsets[clause + 1] - 1 - rows)
    arguments = np.append(c.arguments, -1)
    for step in -2, -1, 1, 2, 3:
        inside = (c.offsets[clause] <= rows + step) & (rows + step < c.offsets[clause + 1])
        yield f"argument {step:+}", _case(v, arguments[np.where(inside, rows + step, -1)])


def voice_inputs(case: Array, voice: Array) -> Columns:
    """The features of `argument_inputs` that depend on the voice."""
    yield "voice", voice.astype(np.uint64)
    yield "case and voice", combine(case, voice)


def _clause(c: Clauses, rows: Array) -> Columns:
    v, node, verb, ending = c.view, c.nodes[rows], c.verb[rows], c.ending[rows]
    for n in range(4):
        word = np.where((verb >= 0) & (verb + n <= ending), verb + n, -1)
        yield f"predicate {n}", v.form[word]
        yield f"predicate {n}'s tag", v.tag[word]
    yield "verb's start", _endings(v, slice(1))[verb]
    yield "verb's ending", _endings(v)[verb]
    yield "ending", v.form[ending]
    yield "ending but one", v.form[np.where(ending > verb, ending - 1, -1)]
    parent, after = v.parent[node], v.next[v.last[node]]
    yield "labels", combine(v.category[node], v.category[parent], v.category[v.parent[parent]])
    yield "parent", combine(v.category[parent], v.category[v.right_sibling[node]])
    yield "parent and ending", combine(v.category[parent], v.form[ending])
    yield "word after the clause", v.form[after]
    yield "second word after the clause", v.form[v.next[after]]
    # A bit for each of the commonest particles would name the language; a bag of all does not.
    counts = c.offsets[rows + 1] - c.offsets[rows]
    cases = _case(v, c.arguments[ranges(c.offsets[rows], counts)])
    for n in range(_BAGS):
        bag = np.zeros(len(rows), np.uint64)
        mine = cases % np.uint64(_BAGS) == n
        np.maximum.at(bag, np.repeat(np.arange(len(rows)), counts)[mine], cases[mine])
        yield f"cases {n}", bag


_BAGS = 16


def _case(v: View, node: Array) -> Array:
    """A key for each phrase's case: its label with its final particle, or else its last tag."""
    last = v.last[node]
    is_marked = (v.parent[np.append(v.trees.leaves, -1)[last]] == node) & (
        v.child[v.child[node]] >= 0
    )
    is_marked &= v.tag[last] != v.tag[_noun(v, node)]
    return combine(v.category[node], np.where(is_marked, v.form[last], v.tag[last]))


def _noun(v: View, node: Array) -> Array:
    """Each node's presumed noun: the last word of its first child if a phrase, else its own."""
    child = v.child[node]
    return v.last[np.where(v.child[child] >= 0, child, node)]


def _endings(v: View, part: slice = slice(-1, None)) -> Array:
    letters = np.array([ord(s[part] or " ") for s in v.trees.symbols.strings], np.uint64)
    return np.append(letters[v.trees.word], np.uint64(0))


def _rough(numbers: Array) -> Array:
    return np.log2(np.maximum(numbers, 0) + 1).astype(np.uint64)
