"""Syntax-augmented labels for spans (Zollmann, Venugopal, Och and Ponte, 2008, section 2.3)."""

import numpy as np

from treemt.components.rules.grammars.schema import UNLABELED, span_keys
from treemt.core.storage.arrays import Array, find, group, owners, sorted_group
from treemt.data.syntax.treebank import Treebank

FORMS = (UNLABELED, "{0}", "{0}+{1}", "{0}/{1}", "{1}\\{0}")
NONE, CONSTITUENT, JOINED, LACKS_RIGHT, LACKS_LEFT = range(len(FORMS))


def samt_labels(trees: Treebank, first: Array, last: Array) -> tuple[Array, list[str]]:
    """The label of each span first .. last - 1, as an index into the list of their names.

    It is the first that fits of: a constituent A; two of them, A+B; A/B, which lacks B on its
    right; B\\A, which lacks B on its left; X. A smaller B comes first. In a unary chain the highest
    node other than the root names the span.
    """
    nodes = np.flatnonzero((trees.parent >= 0) | (trees.arity != 1))
    keys = span_keys(trees.spans.first[nodes], trees.spans.last[nodes])
    highest = sorted_group(keys)[0]
    keys, labels = keys[highest], np.append(trees.label[nodes[highest]], -1)

    def label_of(first: Array, last: Array) -> Array:
        return labels[find(keys, span_keys(first, last))]

    distinct, span = group(span_keys(first, last))
    first, last = first[distinct], last[distinct]
    bounds = trees.word_offsets
    sentence = owners(bounds)[first]
    room = {
        JOINED: last - first - 1,
        LACKS_RIGHT: bounds[sentence + 1] - last,
        LACKS_LEFT: first - bounds[sentence],
    }
    whole = label_of(first, last)
    found = np.array([np.where(whole < 0, NONE, CONSTITUENT), whole + 1, np.zeros_like(whole)])
    for form, most in room.items():
        rows, size = np.arange(len(first)), 1  # of B
        while len(rows := rows[(found[0, rows] == NONE) & (most[rows] >= size)]):
            i, j = first[rows], last[rows]
            spans = {
                JOINED: ((i, j - size), (j - size, j)),
                LACKS_RIGHT: ((i, j + size), (j, j + size)),
                LACKS_LEFT: ((i - size, j), (i - size, i)),
            }
            a, b = (label_of(*part) for part in spans[form])
            fits = (a >= 0) & (b >= 0)
            found[0, rows[fits]], found[1:, rows[fits]] = form, [a[fits] + 1, b[fits] + 1]
            size += 1
    strings = ["", *trees.symbols.strings]
    kinds, kind = group((found[0] * len(strings) + found[1]) * len(strings) + found[2])
    texts = [FORMS[f].format(strings[a], strings[b]) for f, a, b in found[:, kinds].T.tolist()]
    names, number = np.unique(texts or [UNLABELED], return_inverse=True)
    return number[kind[span]], names.tolist()
