"""The forest of all labelings of some trees.

A decision sees the tree and the earlier decisions of its own rule, nothing else. So a rule costs
the same in every labeling, and the classifiers are asked once, in a batch.
"""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from treemt.components.labeling.labeler import Labeler
from treemt.components.labeling.pushes import Pushes, pushes_of
from treemt.components.labeling.questions import (
    PUSH_LEFT,
    PUSH_RIGHT,
    RULE_NODE,
    TEMPLATE,
    node_questions,
    push_questions,
    template_questions,
)
from treemt.components.labeling.shortlist import shortlist
from treemt.components.rules.candidates import Candidates, find_candidates
from treemt.components.rules.fragments import VARIABLE, Fragments
from treemt.components.rules.occurrences import COMPOSED, GUESSED
from treemt.components.rules.signatures import Matches, match
from treemt.config import TREE_LABELING, Config
from treemt.core.learning.questions import Questions
from treemt.core.storage.arrays import Array, Ragged
from treemt.data.syntax.view import View
from treemt.decoding.forest import COPIED, Edges, Forest, Nodes, NodeScores, WordNumbers
from treemt.features.context import Batch
from treemt.features.interface import FeatureFunction, Weight

MAX_PERMUTED = 4  # an unknown node with more children keeps their order


class TreeLabeling(FeatureFunction):
    """The features of the rules that label a tree. `labeling_forest` gives them their values."""

    name = "tree_labeling"
    weights = {
        # The four classifiers' log-probabilities
        "rule_node": 0.42,  # of yes, at each rule node
        "inner_node": 0.03,  # of no, at each other node
        "template": Weight(0.35, is_guarded=True),
        "push_right": Weight(0.55, is_guarded=True),
        "push_left": Weight(0.9, is_guarded=True),
        "network": 0.24,  # the score of the templates' network
        # Log relative frequencies and lexical weights
        "frequency": 0.03,
        "reverse_frequency": 0.12,
        "lexical": -0.05,
        "reverse_lexical": 0.18,
        # Counts of rules
        "composed": -0.4,
        "singletons": -0.7,  # seen once
        "backoff": -0.4,  # never seen: made of word alignments, or at a node of unknown signature
    }
    origins = {
        "guessed": "guessed from {count:,} word links",
        "unseen": "no rule was seen for this node",
    }

    @classmethod
    def applies_to(cls, config: Config) -> bool:
        return config.extract.grammar == TREE_LABELING


def labeling_forest(batch: Batch, labeler: Labeler) -> Forest:
    """A node for each node of the batch's trees, and an edge for each rule that could label it."""
    trees, guard, config = batch.trees, batch.guard, batch.model.config
    view, nodes, numbers = View(trees), Nodes.of(trees), WordNumbers(batch.model.target_words)
    matches, candidates = offered_rules(view, labeler, config)
    edges, expansions = _known_rules(view, labeler, candidates, config.decode.template_beam)
    if guard:
        rows = np.flatnonzero(guard.admits(nodes, edges))
        edges, expansions = edges.take(rows), expansions[rows]
    backoff = _backoff_rules(view, labeler, matches, edges.fragments.node[expansions == 1], numbers)
    if guard:  # which never refuses the source's order, so every node keeps an edge
        backoff = backoff.take(np.flatnonzero(backoff.is_copy | guard.admits(nodes, backoff)))
    scores = _rule_node_scores(view, labeler)
    empty = Forest(trees, nodes, edges.take(np.zeros(0, int)), numbers.extra, node_scores=scores)
    return empty.with_proposed(Edges.join(edges, backoff))


def _rule_node_scores(view: View, labeler: Labeler) -> dict[str, NodeScores]:
    """An edge answers yes at its own node, and no at each node that it takes in."""
    trees = view.trees
    questions = node_questions(view, np.arange(len(trees.parent)), labeler.rule_node_share)
    yes, no = labeler.classifiers[RULE_NODE].log_probabilities(questions)
    yes[trees.parent < 0] = 0  # the root is always a rule node
    # In units of 2**-20, whose sums are exact and so do not depend on the trees before.
    no = np.round(no * 2**20) / 2**20
    running = np.append(0, np.cumsum(no))
    below = running[trees.spans.end] - running[:-1]
    return {
        "rule_node": NodeScores(head=yes, variable=np.zeros(len(yes))),
        "inner_node": NodeScores(head=below - no, variable=-below),
    }


def offered_rules(view: View, labeler: Labeler, config: Config) -> tuple[Matches, Candidates]:
    matches = match(view, labeler.table.prefixes)
    candidates = find_candidates(labeler.table, matches, config.train.bare_candidates)
    return matches, shortlist(view, candidates, labeler.network, config.decode.template_beam)


def asked_pushes(
    view: View, fragments: Fragments, sides: Ragged, *of_sides: Array
) -> Iterator[tuple[str, Pushes, Questions, Array]]:
    """For each direction that occurs: its pushes, and what `push_questions` makes of them.
    `of_sides` are that function's last arguments."""
    pushes = pushes_of(sides, fragments, np.arange(len(sides)))
    for decision, rightwards in ((PUSH_RIGHT, True), (PUSH_LEFT, False)):
        asked = pushes.take(np.flatnonzero(pushes.rightwards == rightwards))
        if len(asked):
            yield decision, asked, *push_questions(view, asked, *of_sides)


def _known_rules(
    view: View, labeler: Labeler, candidates: Candidates, beam: float
) -> tuple[Edges, Array]:
    """The edges of the table's rules, and how many nodes of its tree each one expands."""
    table = labeler.table
    template, _ = labeler.classifiers[TEMPLATE].log_probabilities(
        template_questions(view, candidates)
    )
    best = np.maximum.reduceat(template, candidates.template_offsets[:-1])
    likely = template >= best[candidates.template_match] - beam
    rows = np.flatnonzero(likely[candidates.rule_template])
    rule, owner = candidates.rule[rows], candidates.rule_template[rows]
    fragments, sides = (
        candidates.fragments.take(candidates.rule_match[rows]),
        table.sides(rule),
    )
    count, frequency, kind = (
        candidates.bare_count[rows],
        candidates.frequency[rows],
        table.rule_kind[rule],
    )
    return Edges.of(
        fragments,
        sides,
        rule,
        template=template[owner],
        network=candidates.network_score[owner],
        **_push_scores(view, labeler, fragments, sides, owner, frequency, count),
        frequency=np.log(frequency),
        reverse_frequency=np.log(count / table.side_count[table.rule_side[rule]]),
        lexical=table.rule_lexical[0, rule],
        reverse_lexical=table.rule_lexical[1, rule],
        composed=kind == COMPOSED,
        singletons=count == 1,
        backoff=kind == GUESSED,
    ), candidates.expansions[candidates.rule_match[rows]]


def _backoff_rules(
    view: View, labeler: Labeler, matches: Matches, covered: Array, numbers: WordNumbers
) -> Edges:
    """A node that has no rule over just its children, or its word, gets one: the word is copied,
    or the children fill a single slot in the order that the push classifiers like."""
    trees = view.trees
    nodes = np.flatnonzero(np.bincount(covered, minlength=len(trees.parent)) == 0)
    words = trees.word[trees.spans.first[nodes]].tolist()
    rows, orders = [], []
    for row, (arity, word) in enumerate(zip(trees.arity[nodes].tolist(), words, strict=True)):
        variables = range(VARIABLE, int(VARIABLE) + arity)
        if arity == 0:
            offered = [tuple(numbers([trees.symbols[word]]))]
        else:
            offered = list(permutations(variables)) if arity <= MAX_PERMUTED else [tuple(variables)]
        orders += offered
        rows += [row] * len(offered)
    owner = np.array(rows, np.int64)
    fragments = matches.fragments.take(np.flatnonzero(matches.expansions == 1)[nodes[owner]])
    sides, nothing = Ragged.of(orders, np.uint32), np.zeros(len(owner))
    return Edges.of(
        fragments,
        sides,
        np.full(len(owner), COPIED),
        **_push_scores(view, labeler, fragments, sides, owner, nothing, nothing),
        backoff=fragments.variables.lengths > 0,
    )


def _push_scores(
    view: View, labeler: Labeler, fragments: Fragments, sides: Ragged, *of_sides: Array
) -> dict[str, Array]:
    scores = {}
    for decision, asked, questions, question in asked_pushes(view, fragments, sides, *of_sides):
        yes, no = labeler.classifiers[decision].log_probabilities(questions)
        answers = np.where(asked.pushed, yes[question], no[question])
        scores[decision] = np.bincount(asked.side, answers, len(sides))
    return scores
