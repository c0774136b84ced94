"""The four decisions in one form: questions, each with a row for every answer on offer.

A question also has one answer without a row, "none of these". For a template that is one not
seen in training. A yes-or-no question has a single row, for yes.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import chain

import numpy as np

from treemt.arrays import Array, combine, group, owners
from treemt.labeling import features
from treemt.labeling.candidates import Candidates
from treemt.labeling.contexts import RARE_OUTCOME, ContextCounts
from treemt.labeling.ensemble import MISSING
from treemt.labeling.features import Columns, scale
from treemt.labeling.pushes import Pushes
from treemt.labeling.view import View

RULE_NODE, TEMPLATE, PUSH_RIGHT, PUSH_LEFT = "rule_node", "template", "push_right", "push_left"
DECISIONS = (RULE_NODE, TEMPLATE, PUSH_RIGHT, PUSH_LEFT)
BINARY_BASE = 0.2  # contexts compare the rarer answer's share with this


@dataclass(frozen=True)
class Questions:
    offsets: Array  # of each question's rows
    prior: Array  # of a row: the probability from which boosting starts
    frequency: Array  # of a row: its relative frequency
    outcome: Array  # of a row: what its contexts count
    base: Array  # of a row: that outcome's share outside any context
    contexts: Callable[[], Columns]  # of a question
    categories: Callable[[], Columns]  # of a row
    numbers: Callable[[], Columns]

    def scores(self, probabilities: Array) -> Array:
        """The inverse of `log_probabilities`."""
        question = owners(self.offsets)
        rest = 1 - np.bincount(question, probabilities, len(self.offsets) - 1)
        return np.log(probabilities / np.maximum(rest, 1e-4)[question])

    def number_codes(self, counts: Mapping[str, ContextCounts]) -> dict[str, Array]:
        """The numbers, and the evidence of every context that has counts."""
        codes = dict(self.numbers())
        total = np.zeros(len(self.prior), np.int16)
        seen = np.zeros(len(self.prior), np.uint8)
        for name, keys in self.contexts():
            if name in counts:
                code = codes[f"context: {name}"] = np.empty(len(self.prior), np.uint8)
                counts[name].evidence(keys, self.offsets, self.outcome, self.base, code)
                known = code != MISSING
                total += (code.view(np.int8) ^ np.int8(-128)) * known
                seen += known
        codes["all contexts"] = features.small(total // 4 + 128)
        codes["contexts seen"] = seen
        return codes


def log_probabilities(scores: Array, offsets: Array) -> tuple[Array, Array]:
    """A softmax within each question, where "none of these" scores 0. Returns the
    log-probability of each row, and of "none of these" for each question."""
    question = owners(offsets)
    scores = np.clip(scores, -50, 50)
    none = -np.log1p(np.bincount(question, np.exp(scores), len(offsets) - 1))
    return scores + none[question], none


def node_questions(view: View, nodes: Array, share: float) -> Questions:
    """`share` is that of rule nodes among the training corpus's nodes."""
    return binary_questions(
        np.full(len(nodes), share),
        False,
        lambda: features.node_contexts(view, nodes),
        lambda: features.node_categories(view, nodes),
        lambda: features.node_numbers(view, nodes),
    )


def template_questions(view: View, candidates: Candidates) -> Questions:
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
    """Sides of one template share a question until their answers part. The last three arguments
    are of the sides. Returns the questions, and the one that each push answers."""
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
    return ((name, combine(signatures, keys)) for name, keys in contexts)


def binary_questions(prior: Array, counted: bool, *columns: Callable[[], Columns]) -> Questions:
    outcome = np.full(len(prior), counted, np.uint8)
    base = np.full(len(prior), BINARY_BASE, np.float32)
    return Questions(np.arange(len(prior) + 1), prior, prior, outcome, base, *columns)
