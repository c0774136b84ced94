"""Training examples for the classifiers.

Features are made of counts, and a sentence's own counts would give its answers away. So the
corpus is cut into folds, and a fold's examples are made just as in decoding: by matching its
trees against the rules and contexts of the other folds.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from treemt.components.labeling.features import earlier_answers
from treemt.components.labeling.pushes import pushes_of
from treemt.components.labeling.questions import (
    PUSH_LEFT,
    PUSH_RIGHT,
    RULE_NODE,
    TEMPLATE,
    node_questions,
    push_questions,
    template_questions,
)
from treemt.components.labeling.shortlist import with_priors, within
from treemt.components.rules.candidates import Candidates, find_candidates
from treemt.components.rules.extraction import LabeledCorpus
from treemt.components.rules.fragments import right_hand_sides
from treemt.components.rules.occurrences import template_keys
from treemt.components.rules.signatures import Matches, match
from treemt.components.rules.table import RuleTable
from treemt.config import Config
from treemt.core.learning.contexts import ContextCounts
from treemt.core.learning.examples import Examples
from treemt.core.learning.network import Network
from treemt.core.learning.questions import Questions
from treemt.core.storage.arrays import Array, Ragged, offsets_of, owners
from treemt.data.syntax.view import View


@dataclass(frozen=True)
class Statistics:
    """The parts of a model that are counted rather than fitted."""

    table: RuleTable
    contexts: dict[str, dict[str, ContextCounts]]  # by decision, then by name
    rule_node_share: float


def make_examples(
    labeled: LabeledCorpus,
    statistics: Statistics,
    network: Network | None,
    config: Config,
    sample: Callable[[int], Array],
) -> tuple[dict[str, Examples], Candidates]:
    """Each decision's training examples from `labeled`, and the matches of those for templates.

    `labeled` must have had no part in `statistics` or `network`. Given a number of template
    questions, `sample` returns the indices of those to use.
    """
    trees, members = labeled.corpus.trees, labeled.frontier.members
    view, sentence, made = View(trees), owners(trees.node_offsets), {}

    def add(
        decision: str, questions: Questions, nodes: Array, correct: Array, rows: Array | None = None
    ) -> None:
        counts = statistics.contexts[decision]
        made[decision] = Examples.of(questions, counts, sentence[nodes], correct, rows)

    nodes = np.flatnonzero(trees.parent >= 0)
    earlier = earlier_answers(view, nodes, members) if config.train.node_history else None
    questions = node_questions(view, nodes, statistics.rule_node_share, earlier)
    add(RULE_NODE, questions, nodes, members[nodes])

    def compare(candidates: Candidates) -> tuple[Ragged, Array]:
        truth = right_hand_sides(labeled.corpus, labeled.frontier, candidates.fragments)
        offered = template_keys(candidates.template_sides)
        return truth, offered == template_keys(truth)[candidates.template_match]

    table, bare_limit = statistics.table, config.train.bare_candidates
    matches = _true_matches(labeled, view, table, config)
    candidates = find_candidates(table, matches.take(sample(len(matches.bare))), bare_limit)
    candidates = with_priors(view, candidates, network)
    shortlist = candidates.with_templates(within(candidates, config.train.shortlist))
    questions = template_questions(view, shortlist)
    add(TEMPLATE, questions, shortlist.fragments.node, compare(shortlist)[1])

    matches = matches.take(np.flatnonzero(matches.fragments.variables.lengths > 1))
    candidates = find_candidates(table, matches, bare_limit)
    fragments, (truth, correct) = candidates.fragments, compare(candidates)
    # The true side joins its template's rules with a count of 0, and its pushes are the examples.
    templates, rules = np.flatnonzero(correct), np.flatnonzero(correct[candidates.rule_template])
    sides = [
        truth.take(candidates.template_match[templates]),
        table.sides(candidates.rule[rules]),
    ]
    template = np.append(templates, candidates.rule_template[rules])
    frequency = np.append(np.zeros(len(templates)), candidates.frequency[rules])
    count = np.append(np.zeros(len(templates)), candidates.bare_count[rules])
    pushes = pushes_of(Ragged.join(sides), fragments, candidates.template_match[template])
    for decision, rightwards in ((PUSH_RIGHT, True), (PUSH_LEFT, False)):
        asked = pushes.take(np.flatnonzero(pushes.rightwards == rightwards))
        questions, question = push_questions(view, asked, template, frequency, count)
        true = asked.side < len(templates)
        add(decision, questions, asked.node[true], asked.pushed[true], question[true])
    return made, shortlist


def _true_matches(labeled: LabeledCorpus, view: View, table: RuleTable, config: Config) -> Matches:
    """The matches whose rule node decisions agree with the frontier set."""
    members = labeled.frontier.members
    matches = match(view, table.prefixes)
    fragments = matches.fragments
    true = members[fragments.node] & (
        fragments.variables.sums(~members[fragments.variables.values]) == 0
    )
    if config.extract.minimal:
        running = offsets_of(members)
        true &= fragments.totals(running[view.trees.spans.end] - running[:-1]) == 1
    return matches.take(np.flatnonzero(true))
