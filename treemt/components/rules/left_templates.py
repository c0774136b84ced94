"""The template of a left-hand side: its signature, with one slot for each run of variables.

`not x0` and `not x0 x1` have the same one. Hopkins and Kuhn (2007, section 4) keep a distribution
of right-hand templates for each, so a signature that was never seen can use those that were.

A model's `left_templates.arrays` has the fields of `LeftTemplates`.
"""

from dataclasses import dataclass

import numpy as np

from treemt.components.rules._left_templates import Walker
from treemt.components.rules.extraction import LabeledCorpus
from treemt.components.rules.fragments import Fragments, rule_fragments
from treemt.components.rules.signatures import Matches, signature_keys
from treemt.config import ExtractSettings
from treemt.core.storage.arrays import (
    Array,
    Ragged,
    find,
    group,
    offsets_of,
    sorted_group,
    sorted_set,
)
from treemt.data.syntax.view import View


@dataclass(frozen=True)
class LeftTemplates:
    """The left-hand templates of the minimal rules that have variables."""

    keys: Array  # sorted
    signatures: Ragged  # for each, the bare keys of the signatures that have it
    prefixes: Array  # the sorted keys of all their beginnings

    @staticmethod
    def of(labeled: LabeledCorpus, view: View) -> "LeftTemplates":
        minimal = rule_fragments(view.trees, labeled.frontier, ExtractSettings(minimal=True))[0]
        minimal = minimal.take(np.flatnonzero(minimal.variables.lengths))
        bare = signature_keys(view, minimal)[0]
        distinct = minimal.take(firsts := group(bare)[0])
        below = distinct.variables
        keys, prefixes = _walker(view).keys(distinct.node, below.offsets, below.values)
        starts, number = sorted_group(keys)
        signatures = bare[firsts[np.argsort(number, kind="stable")]]
        by_template = Ragged(offsets_of(np.bincount(number)), signatures)
        return LeftTemplates(keys[starts], by_template, sorted_set(prefixes))

    def match(self, view: View, costs: Array, allowed: float) -> tuple[Matches, Ragged]:
        """The fragments that have one of these templates, and for each the signatures that share
        it. Each inner node of a fragment has one of its words below it, and their `costs` add up to
        no more than is `allowed`."""
        node, offsets, below, expansions, keys = _walker(view).match(self.prefixes, costs, allowed)
        rows = np.flatnonzero((at := find(self.keys, keys)) >= 0)
        fragments = Fragments(node, Ragged(offsets, below)).take(rows)
        matches = Matches(fragments, expansions[rows], *signature_keys(view, fragments))
        return matches, self.signatures.take(at[rows])


def _walker(view: View) -> Walker:
    return Walker(view.trees.spans.end, view.first_form, view.is_root)
