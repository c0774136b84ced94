"""The rule node decisions of some trees, which settle the left-hand side of every rule."""

from dataclasses import dataclass

import numpy as np

from treemt.components.labeling.labeler import Labeler
from treemt.components.labeling.questions import RULE_NODE, node_questions
from treemt.components.rules.fragments import Fragments, fragment_nodes
from treemt.core.learning.questions import Questions
from treemt.core.storage.arrays import Array, Ragged, combine, is_among
from treemt.data.syntax.view import View

HISTORIES = 4  # the values of `features.earlier_answers`


@dataclass(frozen=True)
class RuleNodes:
    """Log-probabilities, as [earlier answers, node]. A classifier that reads none has one row."""

    view: View
    questions: Questions  # in the same order
    yes: Array
    no: Array

    @staticmethod
    def of(view: View, labeler: Labeler, node_history: bool) -> "RuleNodes":
        shape = HISTORIES if node_history else 1, len(view.trees.parent)
        earlier, nodes = np.indices(shape).reshape(2, -1)
        share = labeler.rule_node_share
        questions = node_questions(view, nodes, share, earlier if node_history else None)
        yes, no = labeler.classifiers[RULE_NODE].log_probabilities(questions)
        yes[view.trees.parent[nodes] < 0] = 0  # the root is always a rule node
        # In units of 2**-20, whose sums are exact and so do not depend on the trees before.
        no = np.round(no * 2**20) / 2**20
        return RuleNodes(view, questions, yes.reshape(shape), no.reshape(shape))

    @property
    def reads_history(self) -> bool:
        return len(self.yes) > 1

    def below(self, fragments: Fragments) -> tuple[Ragged, Array, Array]:
        """The nodes of each fragment below its own, which of them are rule nodes, and their
        earlier answers."""
        nodes, is_variable = fragment_nodes(self.view.trees, fragments)
        is_below = nodes.values != fragments.node[nodes.owners]
        nodes, is_variable = nodes.where(is_below), is_variable[is_below]
        inner = combine(nodes.owners, nodes.values)[~is_variable]
        parent, sibling = (
            is_among(combine(nodes.owners, pointers[nodes.values]), inner)
            for pointers in (self.view.parent, self.view.left_sibling)
        )
        return nodes, is_variable, (parent + 2 * sibling) * self.reads_history

    def scores(self, fragments: Fragments) -> tuple[Array, Array]:
        """For each fragment, the log-probability of its answers yes, and that of its answers no.

        Its own node counts with no history, which the fragment above makes up for."""
        nodes, is_variable, earlier = self.below(fragments)
        yes = self.yes[earlier, nodes.values] - self.yes[0, nodes.values]
        no = self.no[earlier, nodes.values]
        own = self.yes[0, fragments.node]
        return own + nodes.sums(yes * is_variable), nodes.sums(no * ~is_variable)
