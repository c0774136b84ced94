"""Observations of each decision's answers in each of its contexts, as keys ready to be counted."""

from collections.abc import Iterator

import numpy as np

from treemt.components.labeling import features
from treemt.components.labeling.pushes import pushes_of
from treemt.components.labeling.questions import PUSH_LEFT, PUSH_RIGHT, RULE_NODE, TEMPLATE, under
from treemt.components.rules.fragments import Fragments
from treemt.components.rules.occurrences import MINIMAL, Occurrences
from treemt.components.rules.signatures import signature_keys
from treemt.core.learning.contexts import sighted
from treemt.core.learning.questions import Columns
from treemt.core.storage.arrays import Array
from treemt.data.syntax.view import View

Observations = Iterator[tuple[str, str, Array]]  # a decision, a context's name, and keys


def rule_node_share(yes: int, nodes: int) -> float:
    """The share of rule nodes among all nodes, with add-one smoothing."""
    return (yes + 1) / (nodes + 2)


def shape_observations(
    view: View, members: Array, found: Occurrences, chosen: Array, node_history: bool
) -> Observations:
    """Observations of the rule node and push decisions, at the nodes in the mask `chosen`."""
    nodes = np.flatnonzero(chosen & (view.trees.parent >= 0))
    earlier = features.earlier_answers(view, nodes, members) if node_history else None
    yield from _observations(
        RULE_NODE, features.node_contexts(view, nodes, earlier), members[nodes]
    )
    fragments, records = found.fragments, found.records
    wanted = chosen[fragments.node] & (fragments.variables.lengths > 1)
    rows = np.flatnonzero(wanted & (records.kind[found.record] == MINIMAL))
    pushes = pushes_of(records.sides.take(found.record[rows]), fragments, rows)
    for decision, rightwards in ((PUSH_RIGHT, True), (PUSH_LEFT, False)):
        asked = pushes.take(np.flatnonzero(pushes.rightwards == rightwards))
        yield from _observations(decision, features.push_contexts(view, asked), asked.pushed)


def template_observations(view: View, fragments: Fragments, ranks: Array) -> Observations:
    """Observations of each fragment's template, as its rank. A negative rank is left out."""
    fragments = fragments.take(rows := np.flatnonzero(ranks >= 0))
    contexts = under(
        signature_keys(view, fragments)[0], features.template_contexts(view, fragments)
    )
    return _observations(TEMPLATE, contexts, ranks[rows])


def _observations(decision: str, contexts: Columns, outcomes: Array) -> Observations:
    return ((decision, name, sighted(keys, outcomes)) for name, keys in contexts)
