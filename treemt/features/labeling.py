"""The forest of all labelings of some trees.

A decision sees the tree and the earlier decisions of its own rule, nothing else. So a rule costs
the same in every labeling, and the classifiers are asked once, in a batch.
"""

from collections.abc import Callable, Iterable, Iterator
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
from treemt.config import Config
from treemt.core.learning.questions import Questions
from treemt.core.storage.arrays import Array, Ragged
from treemt.core.storage.vocabulary import Vocabulary
from treemt.data.syntax.treebank import Treebank
from treemt.data.syntax.view import View
from treemt.decoding.forest import COPIED, Edges, Forest, Nodes, WordNumbers

MAX_PERMUTED = 4  # an unknown node with more children keeps their order


def build_forest(
    trees: Treebank,
    nodes: Nodes,
    labeler: Labeler,
    words: Vocabulary,
    config: Config,
    admits: Callable[[Edges], Array] | None = None,
    more: Callable[[WordNumbers], Iterable[Edges]] = lambda _: (),
) -> Forest:
    """`admits` tells which edges may be used. It must not refuse to keep the source's order.
    `more` offers edges from elsewhere."""
    view, numbers = View(trees), WordNumbers(words)
    matches, candidates = offered_rules(view, labeler, config)
    edges, expansions = _known_rules(view, labeler, candidates, config.decode.template_beam)
    if admits:
        rows = np.flatnonzero(admits(edges))
        edges, expansions = edges.take(rows), expansions[rows]
    backoff = _backoff_rules(view, labeler, matches, edges.fragments.node[expansions == 1], numbers)
    if admits:
        is_copy = backoff.fragments.variables.lengths == 0
        backoff = backoff.take(np.flatnonzero(is_copy | admits(backoff)))
    others = (x.take(np.flatnonzero(admits(x))) if admits else x for x in more(numbers))
    edges = Edges.join(edges, backoff, *others)
    edges = edges.take(np.argsort(edges.fragments.node, kind="stable"))
    questions = node_questions(view, np.arange(len(nodes)), labeler.rule_node_share)
    yes, no = labeler.classifiers[RULE_NODE].log_probabilities(questions)
    yes[trees.parent < 0] = 0  # the root is always a rule node
    # In units of 2**-20, whose sums are exact and so do not depend on the trees before.
    no = np.round(no * 2**20) / 2**20
    running = np.append(0, np.cumsum(no))
    below = running[trees.spans.end] - running[:-1]
    inner = edges.fragments.totals(below) - no[edges.fragments.node]
    edges.features["rule_node"] = yes[edges.fragments.node].astype(np.float32)
    edges.features["inner_node"] = inner.astype(np.float32)
    of_nodes = {"rule_node": yes.astype("f"), "inner_node": (below - no).astype("f")}
    return Forest(trees, nodes, edges, list(numbers.extra), of_nodes=of_nodes)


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
    """Also the expansions of each."""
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
        network=candidates.opinion[owner],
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
        unknown=fragments.variables.lengths == 0,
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
