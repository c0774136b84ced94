"""The four decisions as questions for a classifier.

For a template, "none of these" is one that was not seen in training.
"""

from itertools import chain

import numpy as np

from treemt.components.labeling import features
from treemt.components.labeling.pushes import Pushes
from treemt.components.rules.candidates import Candidates
from treemt.core.learning.contexts import RARE_OUTCOME
from treemt.core.learning.questions import BINARY_BASE, Columns, Questions, binary_questions, scale
from treemt.core.storage.arrays import Array, combine, group
from treemt.data.syntax.view import View

RULE_NODE, TEMPLATE, PUSH_RIGHT, PUSH_LEFT = "rule_node", "template", "push_right", "push_left"
DECISIONS = (RULE_NODE, TEMPLATE, PUSH_RIGHT, PUSH_LEFT)


def node_questions(view: View, nodes: Array, share: float, earlier: Array | None) -> Questions:
    """Asks whether each node is a rule node. The prior `share` is their share in training.
    `earlier` has their `features.earlier_answers`, if the classifier reads those."""
    return binary_questions(
        np.full(len(nodes), share),
        False,
        lambda: features.node_contexts(view, nodes, earlier),
        lambda: features.node_categories(view, nodes, earlier),
        lambda: features.node_numbers(view, nodes),
    )


def template_questions(view: View, candidates: Candidates) -> Questions:
    """Asks which template each match takes, with a row for each candidate."""
    bare = candidates.per_template(candidates.bare_count)
    return Questions(
        candidates.template_offsets,
        candidates.prior,
        candidates.per_template(candidates.frequency),
        np.minimum(candidates.template_rank, RARE_OUTCOME).astype(np.uint8),
        (bare / candidates.bare_total[candidates.template_match]).astype(np.float32),
        lambda: under(candidates.signature, features.template_contexts(view, candidates.fragments)),
        lambda: features.template_categories(view, candidates),
        lambda: features.template_numbers(view, candidates),
    )


def push_questions(
    view: View, pushes: Pushes, template: Array, frequency: Array, count: Array
) -> tuple[Questions, Array]:
    """The distinct questions behind `pushes`, and the index of the one that each push answers.

    Sides of one template share a question until their answers differ. `template`, `frequency` and
    `count` have an item for each side.
    """
    firsts, question = group(combine(template[pushes.side], pushes.history))
    asked = pushes.take(firsts)

    def total(values: Array) -> Array:
        return np.bincount(question, values, len(firsts))

    frequency, count = frequency[pushes.side], count[pushes.side]
    yes, seen = total(count * pushes.pushed), total(count)
    share = total(frequency * pushes.pushed) / np.maximum(total(frequency), 1e-30)
    prior = (share * seen + BINARY_BASE) / (seen + 1)
    numbers = {"odds": prior / (1 - prior), "count of yes": yes, "count of no": seen - yes}
    questions = binary_questions(
        prior,
        True,
        lambda: features.push_contexts(view, asked),
        lambda: features.push_categories(view, asked),
        lambda: chain(
            ((n, scale(x)) for n, x in numbers.items()), features.push_numbers(view, asked)
        ),
    )
    return questions, question


def under(signatures: Array, contexts: Columns) -> Columns:
    """The contexts, each made specific to its question's signature."""
    return ((name, combine(signatures, keys)) for name, keys in contexts)
