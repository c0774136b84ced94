"""All labelings of some trees, packed into a forest.

A decision sees the tree and the earlier decisions of its own rule, nothing else. So a rule costs
the same in every labeling, and the classifiers are asked once, in a batch. An edge is one rule at
one node, with the features of all its decisions. Its symbols are its right-hand side, with each
variable's number replaced by its node.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import permutations

import numpy as np

from treemt.labeling.labeler import Labeler
from treemt.labeling.pushes import Pushes, pushes_of
from treemt.labeling.questions import (
    PUSH_LEFT,
    PUSH_RIGHT,
    RULE_NODE,
    TEMPLATE,
    node_questions,
    push_questions,
    template_questions,
)
from treemt.labeling.shortlist import shortlist
from treemt.learning.questions import Questions
from treemt.lm.expectation import Expectation
from treemt.rules.candidates import Candidates, find_candidates
from treemt.rules.fragments import VARIABLE, Fragments
from treemt.rules.occurrences import COMPOSED, GUESSED
from treemt.rules.signatures import Matches, match
from treemt.rules.spellings import Spellings
from treemt.settings.config import Config
from treemt.settings.weights import EDGE_FEATURES, EXPECTATIONS
from treemt.storage.arrays import Array, Ragged, offsets_of, owners
from treemt.storage.vocabulary import Vocabulary
from treemt.syntax.treebank import Treebank
from treemt.syntax.view import View

MAX_PERMUTED = 4  # an unknown node with more children keeps their order
RARE = 2  # occurrences of a word whose letters may say more than its own rules
# In place of a rule of the table: a copy or an unseen order; a guess from spelling; the first of
# `Forest.guesses`, from which the others count down.
COPIED, SPELLED, GUESS = -1, -3, -4


@dataclass(frozen=True)
class Edges:
    fragments: Fragments
    sides: Ragged
    rule: Array  # in the table; negative if it is not from there
    features: Array  # a row for each of EDGE_FEATURES

    @staticmethod
    def of(fragments: Fragments, sides: Ragged, rule: Array, **features: Array | float) -> "Edges":
        table = np.zeros((len(EDGE_FEATURES), len(rule)), np.float32)
        features.update(rules=1, words=sides.lengths - fragments.variables.lengths)
        for name, values in features.items():
            table[EDGE_FEATURES.index(name)] = values
        return Edges(fragments, sides, rule, table)

    @staticmethod
    def join(*parts: "Edges") -> "Edges":
        return Edges(
            Fragments.join([part.fragments for part in parts]),
            Ragged.join([part.sides for part in parts]),
            np.concatenate([part.rule for part in parts]),
            np.concatenate([part.features for part in parts], axis=1),
        )

    def set_sums(self, name: str, edge: Array, values: Array) -> None:
        """A feature becomes, for each edge, the sum of its `values`."""
        self.features[EDGE_FEATURES.index(name)] = np.bincount(edge, values, len(self.rule))

    def take(self, rows: Array) -> "Edges":
        columns = self.rule[rows], self.features.take(rows, axis=1)
        return Edges(self.fragments.take(rows), self.sides.take(rows), *columns)


@dataclass(frozen=True)
class Forest:
    trees: Treebank
    edges: Edges  # sorted by node
    extra_words: list[str]  # numbered on from the model's target words
    # For each extra word that is a protected word's copy: its original's position, and the word
    # that it is to rules and language models.
    copies: Mapping[int, tuple[int, int]] = field(default_factory=dict)
    likes: Mapping[int, int] = field(default_factory=dict)  # extra words, to language models
    guesses: Sequence[tuple[str, tuple[str, ...]]] = ()  # a kind, and the words behind it

    def with_edges(self, *parts: Edges) -> "Forest":
        edges = Edges.join(*parts)
        return replace(self, edges=edges.take(np.argsort(edges.fragments.node, kind="stable")))

    def spell(self, words: Array, known: Vocabulary) -> list[str]:
        strings, size = known.strings, len(known)
        return [strings[i] if i < size else self.extra_words[i - size] for i in words.tolist()]

    @property
    def edge_offsets(self) -> Array:
        return offsets_of(np.bincount(self.edges.fragments.node, minlength=len(self.trees.parent)))

    @property
    def symbols(self) -> Ragged:
        sides, variables = self.edges.sides, self.edges.fragments.variables
        at = np.flatnonzero(sides.values >= VARIABLE)
        edge, number = sides.owners[at], sides.values[at] - VARIABLE
        if (number >= variables.lengths[edge]).any() or len(at) != len(variables.values):
            raise ValueError("a rule's two sides have different variables")
        symbols = sides.values.copy()
        symbols[at] = (
            variables.values[variables.offsets[edge] + number].astype(np.uint32) | VARIABLE
        )
        return Ragged(sides.offsets, symbols)


class WordNumbers:
    """Numbers output words: the model's own, and after them any others."""

    def __init__(self, known: Vocabulary) -> None:
        self.known = known
        self.extra: dict[str, int] = {}

    def __call__(self, words: list[str]) -> list[int]:
        ids = self.known.ids(Vocabulary.of(words).keys).tolist()
        return [
            i if i >= 0 else len(self.known) + self.extra.setdefault(word, len(self.extra))
            for word, i in zip(words, ids, strict=True)
        ]


def own_sums(trees: Treebank, fragments: Fragments, per_word: Array) -> Array:
    """Over the words that each fragment holds itself, and not through a variable."""
    running, spans = offsets_of(per_word), trees.spans
    return fragments.totals(running[spans.last] - running[spans.first]).astype(np.int64)


def build_forest(
    trees: Treebank,
    labeler: Labeler,
    words: Vocabulary,
    config: Config,
    admits: Callable[[Edges], Array] | None = None,
) -> Forest:
    """`admits` tells which edges may be used. It must not refuse to keep the source's order."""
    view, numbers = View(trees), WordNumbers(words)
    matches, candidates = offered_rules(view, labeler, config)
    edges, expansions = _known_rules(view, labeler, candidates, config.decode.template_beam)
    if admits:
        rows = np.flatnonzero(admits(edges))
        edges, expansions = edges.take(rows), expansions[rows]
    backoff = _backoff_rules(view, labeler, matches, edges.fragments.node[expansions == 1], numbers)
    if labeler.spellings and config.weights["spelled"]:
        backoff = _with_guesses(trees, labeler, labeler.spellings, edges, backoff)
    if admits:
        is_copy = (backoff.fragments.variables.lengths == 0) & (backoff.rule != SPELLED)
        backoff = backoff.take(np.flatnonzero(is_copy | admits(backoff)))
    edges = Edges.join(edges, backoff)
    edges = edges.take(np.argsort(edges.fragments.node, kind="stable"))
    nodes = np.arange(len(trees.parent))
    questions = node_questions(view, nodes, labeler.rule_node_share)
    yes, no = labeler.classifiers[RULE_NODE].log_probabilities(questions)
    yes[trees.parent < 0] = 0  # the root is always a rule node
    # In units of 2**-20, whose sums are exact and so do not depend on the trees before.
    no = np.round(no * 2**20) / 2**20
    running = np.append(0, np.cumsum(no))
    inner = (
        edges.fragments.totals(running[trees.spans.end] - running[:-1]) - no[edges.fragments.node]
    )
    edges.features[EDGE_FEATURES.index("rule_node")] = yes[edges.fragments.node]
    edges.features[EDGE_FEATURES.index("inner_node")] = inner
    return Forest(trees, edges, list(numbers.extra))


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


def add_expectations(forest: Forest, expectation: Expectation) -> None:
    edges = forest.edges
    at = np.flatnonzero(edges.sides.values < VARIABLE)
    edge = edges.sides.owners[at]
    tree = owners(forest.trees.node_offsets)[edges.fragments.node[edge]]
    odds = expectation.log_odds(forest.trees, tree, edges.sides.values[at])
    for name, values in zip(EXPECTATIONS, (odds, 1 / (1 + np.exp(-odds))), strict=True):
        edges.set_sums(name, edge, values)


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


def _with_guesses(
    trees: Treebank, labeler: Labeler, spellings: Spellings, known: Edges, backoff: Edges
) -> Edges:
    def words_at(nodes: Array) -> list[str]:
        return [trees.symbols[word] for word in trees.word[trees.spans.first[nodes]].tolist()]

    copies = np.flatnonzero(trees.is_leaf[backoff.fragments.node])
    chance = spellings.copy_chance(words_at(backoff.fragments.node[copies]))
    backoff.features[EDGE_FEATURES.index("spelling"), copies] = np.log(chance)
    counts = labeler.table.rule_count[known.rule]
    seen = np.bincount(known.fragments.node, counts, len(trees.parent))
    rare = trees.leaves[seen[trees.leaves] <= RARE]
    row, target, chance = spellings.guesses(words_at(rare))
    nodes = rare[row]
    guesses = Edges.of(
        Fragments(nodes, Ragged.of([[]] * len(nodes))),
        Ragged(np.arange(len(nodes) + 1), target.astype(np.uint32)),
        np.full(len(nodes), SPELLED),
        spelled=seen[nodes] == 0,
        respelled=seen[nodes] > 0,
        spelling=np.log(chance),
    )
    return Edges.join(backoff, guesses)


def _push_scores(
    view: View, labeler: Labeler, fragments: Fragments, sides: Ragged, *of_sides: Array
) -> dict[str, Array]:
    scores = {}
    for decision, asked, questions, question in asked_pushes(view, fragments, sides, *of_sides):
        yes, no = labeler.classifiers[decision].log_probabilities(questions)
        answers = np.where(asked.pushed, yes[question], no[question])
        scores[decision] = np.bincount(asked.side, answers, len(sides))
    return scores
