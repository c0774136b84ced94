"""Signatures: the words and variables under a rule node, whatever structure lies between.

The bare signature is the paper's. The labeled one adds the categories of the node and of its
variables. Both are held as 64-bit keys. A Bloom filter of all their prefixes lets `match` walk
down from a node and give up as soon as no rule starts that way.
"""

from dataclasses import dataclass

import numpy as np

from treemt.components.rules._signatures import Walker
from treemt.components.rules.fragments import Fragments
from treemt.core.storage.arrays import Array, Ragged
from treemt.data.syntax.view import View

BARE_VARIABLES = 2  # with more, too many fragments look alike: the labels must agree too


@dataclass(frozen=True)
class Matches:
    fragments: Fragments
    expansions: Array  # nodes inside the fragment, its own included
    bare: Array
    labeled: Array

    def take(self, rows: Array) -> "Matches":
        columns = self.expansions[rows], self.bare[rows], self.labeled[rows]
        return Matches(self.fragments.take(rows), *columns)


def signature_keys(view: View, fragments: Fragments, prefixes: Array | None = None) -> Array:
    """Two rows: each fragment's bare and labelled key. Also adds to the filter `prefixes`."""
    variables = fragments.variables
    return _walker(view).keys(fragments.node, variables.offsets, variables.values, prefixes)


def empty_filter(size: int) -> Array:
    return np.zeros(1 << min((4 * size + 256).bit_length(), 28), np.uint8)


def prefix_filter(view: View, fragments: Fragments, size: int) -> Array:
    """The Bloom filter of the fragments' signature prefixes, sized for `size` bare signatures."""
    prefixes = empty_filter(size)
    signature_keys(view, fragments, prefixes)
    return prefixes


def match(view: View, prefixes: Array) -> Matches:
    """The fragments that may have a rule, node by node.

    Each node has the fragment with its children as variables, and every larger one that the filter
    `prefixes` lets through.
    """
    node, offsets, variables, *rest = _walker(view).match(prefixes)
    return Matches(Fragments(node, Ragged(offsets, variables)), *rest)


def _walker(view: View) -> Walker:
    return Walker(
        view.trees.spans.end, view.first_form, view.category, view.is_root, BARE_VARIABLES
    )
