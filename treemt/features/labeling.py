"""The forest of all labelings of some trees.

The classifiers see the tree and the earlier decisions of a rule's own, so they are asked once, in a
batch. What a decision reads of other rules is a feature of its own, in history.py.
"""

from dataclasses import dataclass

import numpy as np

from treemt.components.labeling.backoff import backed_off
from treemt.components.labeling.history import Shortlists, template_facts
from treemt.components.labeling.labeler import Labeler
from treemt.components.labeling.orders import Orders, best_orders
from treemt.components.labeling.questions import PUSH_LEFT, PUSH_RIGHT
from treemt.components.labeling.rule_nodes import RuleNodes
from treemt.components.labeling.templates import Templates
from treemt.components.rules.candidates import Candidates
from treemt.components.rules.fragments import VARIABLE, Fragments, expansions
from treemt.components.rules.occurrences import COMPOSED, GUESSED
from treemt.components.rules.signatures import Matches, match
from treemt.config import TREE_LABELING, Config, DecodeSettings
from treemt.core.storage.arrays import Array, Ragged, combine, is_among, offsets_of, ranges
from treemt.data.syntax.view import View
from treemt.decoding.forest import COPIED, Edges, Forest, Nodes, NodeScores, WordNumbers
from treemt.features.context import Batch
from treemt.features.history import HISTORY, MATCH, SHORTLISTED
from treemt.features.interface import FeatureFunction, Weight

# What was not seen in training is seldom right, so it gets only this share of `template_beam`.
UNSEEN_SHARE = 0.4
# A fragment that backs off to its left-hand template has few phrase nodes, its own included. Each
# further one costs it so many nats of the beam.
MOST_PHRASES, PHRASE_COST = 3, 1.0
EXPANDED = "expanded"  # a column beside the features: how many nodes of its tree an edge expands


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
        "new_order": -0.5,  # whose template was seen, but not this order of its variables
        "left_template": -1.0,  # whose signature was not seen, but its left-hand template was
    }
    origins = {
        "guessed": "guessed from {count:,} word links",
        "reordered": "a new order, of a rule seen {count:,}×",
        "extended": "of a rule with another number of variables, seen {count:,}×",
        "unseen": "no rule was seen for this node",
    }

    @classmethod
    def applies_to(cls, config: Config) -> bool:
        return config.extract.grammar == TREE_LABELING


def labeling_forest(batch: Batch, labeler: Labeler, usable: Array | None = None) -> Forest:
    """A node for each node of the batch's trees, and an edge for each rule that could label it.
    `usable` may mask the target words that are wanted: no unseen rule is built with another."""
    trees, guard, config = batch.trees, batch.guard, batch.model.config
    nodes, numbers = Nodes.of(trees), WordNumbers(batch.model.target_words)
    builder = _Builder(view := View(trees), labeler, config, usable)
    answers = RuleNodes.of(view, labeler, config.train.node_history)
    matches = match(view, labeler.table.prefixes)
    templates = Templates.of(view, labeler, matches, config.train)
    edges = builder.of_seen_signatures(templates)
    if labeler.left_templates:
        extended = builder.of_left_templates(templates.candidates.fragments, answers)
        edges = Edges.join(edges, extended)
    if guard:
        edges = edges.take(np.flatnonzero(guard.admits(nodes, edges)))
    covered = edges.fragments.node[edges.features.pop(EXPANDED) == 1]
    rest = builder.of_other_nodes(matches, covered, numbers)
    if guard:  # which never refuses the source's order, so every node keeps an edge
        rest = rest.take(np.flatnonzero(rest.is_copy | guard.admits(nodes, rest)))
    forest = Forest(
        trees,
        nodes,
        edges.take(np.zeros(0, int)),
        numbers.extra,
        node_scores=_node_scores(answers),
        shortlists=_shortlists(view, labeler, templates) if HISTORY in batch.active else None,
    ).with_proposed(Edges.join(edges, rest))
    if answers.reads_history:
        yes, no = answers.scores(forest.edges.fragments)
        forest.edges.set_values({"rule_node": yes, "inner_node": no})
    return forest


@dataclass(frozen=True)
class _Builder:
    """Makes the edges of a forest, from the most to the least that training knows of them."""

    view: View
    labeler: Labeler
    config: Config
    usable: Array | None

    def of_seen_signatures(self, templates: Templates) -> Edges:
        """The rules of the table, and new orders of their variables."""
        found, beam = templates.candidates, self.config.decode.template_beam
        gaps = templates.gaps(beam)
        kept = np.flatnonzero(gaps <= beam)
        sizes = np.diff(found.rule_offsets)[kept]
        rules = ranges(found.rule_offsets[kept], sizes)
        sides, own = found.table.sides(found.rule[rules]), np.repeat(np.arange(len(kept)), sizes)
        seen = Orders(own, sides, found.frequency[rules], found.bare_count[rules])
        fragments = found.fragments.take(found.template_match[kept])
        floors = _floors(fragments, UNSEEN_SHARE * beam - gaps[kept])
        floors[~self._is_usable(found)[kept]] = np.inf
        orders, pushes = self._orders(fragments, seen, floors, self.config.decode.orders)

        # A new order has the features of its template's first rule.
        template, is_new = kept[orders.template], orders.count == 0
        rules = np.append(rules, found.rule_offsets[template[is_new]])
        of_template = np.log(found.per_template(found.frequency))[template]
        frequency = of_template + pushes[PUSH_RIGHT] + pushes[PUSH_LEFT]
        frequency[~is_new] = np.log(seen.frequency)
        edges = _edges(found, rules, fragments.take(orders.template), orders.sides)
        edges.set_values(pushes | {"frequency": frequency, "new_order": is_new})
        is_listed, own_match = templates.is_shortlisted, found.template_match[template]
        values = {
            "template": templates.probability[template],
            EXPANDED: found.expansions[own_match],
        }
        if self.labeler.history:
            values[MATCH] = own_match + 1
            values[SHORTLISTED] = (np.cumsum(is_listed) * is_listed)[template]
        edges.set_values(values)
        return edges

    def of_left_templates(self, seen: Fragments, answers: RuleNodes) -> Edges:
        """Rules for fragments other than those `seen`. The beam holds for what a fragment's inner
        nodes cost, its template and its order together."""
        assert self.labeler.left_templates
        trees, beam = self.view.trees, UNSEEN_SHARE * self.config.decode.template_beam
        costs = np.maximum(answers.yes - answers.no, 0).min(axis=0) + PHRASE_COST * ~trees.is_leaf
        matches, signatures = self.labeler.left_templates.match(self.view, costs, beam)
        is_small = expansions(trees, matches.fragments) <= MOST_PHRASES
        rows = np.flatnonzero(is_small & ~is_among(_keys(matches.fragments), _keys(seen)))
        matches, signatures = matches.take(rows), signatures.take(rows)
        found = backed_off(self.view, self.labeler, matches, signatures, self.config.train)
        nodes, is_variable, _ = answers.below(matches.fragments)
        gaps = found.gaps + nodes.sums(costs[nodes.values] * ~is_variable)[found.match]
        kept = np.flatnonzero((gaps <= beam) & self._is_usable(found.candidates)[found.row])
        fragments = matches.fragments.take(found.match[kept])
        first = Orders.unseen(np.arange(len(kept)), found.first_orders(kept))
        floors = _floors(fragments, beam - gaps[kept])
        orders, pushes = self._orders(fragments, first, floors, self._most_unseen)
        template = kept[orders.template]
        rules = found.candidates.rule_offsets[found.row[template]]
        edges = _edges(found.candidates, rules, fragments.take(orders.template), orders.sides)
        frequency = np.log(found.frequency[template]) + pushes[PUSH_RIGHT] + pushes[PUSH_LEFT]
        edges.set_values(
            {
                **pushes,
                "template": found.probability[template],
                "frequency": frequency,
                "left_template": np.ones(len(edges)),
                EXPANDED: matches.expansions[found.match[template]],
            }
        )
        return edges

    def of_other_nodes(self, matches: Matches, covered: Array, numbers: WordNumbers) -> Edges:
        """A node that has no rule over just its children, or its word, gets one: the word is
        copied, or the children fill a single slot."""
        trees = self.view.trees
        nodes = np.flatnonzero(np.bincount(covered, minlength=len(trees.parent)) == 0)
        fragments = matches.fragments.take(np.flatnonzero(matches.expansions == 1)[nodes])
        is_word, sizes = trees.is_leaf[nodes], np.maximum(fragments.variables.lengths, 1)
        sides = Ragged(offsets_of(sizes), ranges(0 * sizes, sizes).astype(np.uint32) | VARIABLE)
        words = trees.word[trees.spans.first[nodes[is_word]]].tolist()
        sides.values[sides.offsets[:-1][is_word]] = numbers([trees.symbols[word] for word in words])
        floors = np.full(len(nodes), -self.config.decode.template_beam)
        first = Orders.unseen(np.arange(len(nodes)), sides)
        orders, pushes = self._orders(fragments, first, floors, self._most_unseen)
        own, rules = fragments.take(orders.template), np.full(len(orders.sides), COPIED)
        return Edges.of(own, orders.sides, rules, **pushes, backoff=~is_word[orders.template])

    def _is_usable(self, found: Candidates) -> Array:
        """A mask of the templates that write only usable words."""
        if self.usable is None:
            return np.ones(len(found.template_match), bool)
        words = found.template_sides.where(found.template_sides.values < VARIABLE)
        return words.sums(~self.usable[words.values]) == 0

    @property
    def _most_unseen(self) -> int:
        """The most new orders of a template that has no seen one."""
        return self.config.decode.orders or DecodeSettings.orders

    def _orders(
        self, fragments: Fragments, given: Orders, floors: Array, most: int
    ) -> tuple[Orders, dict[str, Array]]:
        return best_orders(self.view, self.labeler, fragments, given, floors, most)


def _edges(found: Candidates, rows: Array, fragments: Fragments, sides: Ragged) -> Edges:
    """Edges with the features of some of the candidates' rules, which do not depend on an order."""
    table, rule, count = found.table, found.rule[rows], found.bare_count[rows]
    return Edges.of(
        fragments,
        sides,
        rule,
        network=found.network_score[found.rule_template[rows]],
        reverse_frequency=np.log(count / table.side_count[table.rule_side[rule]]),
        lexical=table.rule_lexical[0, rule],
        reverse_lexical=table.rule_lexical[1, rule],
        composed=table.rule_kind[rule] == COMPOSED,
        singletons=count == 1,
        backoff=table.rule_kind[rule] == GUESSED,
    )


def _floors(fragments: Fragments, beams: Array) -> Array:
    """The least log-probability of a new order, given what is left of the beam. More variables
    have many more orders, so they get less of it."""
    return -beams / np.maximum(fragments.variables.lengths - 1, 1)


def _keys(fragments: Fragments) -> Array:
    return combine(fragments.node, fragments.variables.keys())


def _node_scores(answers: RuleNodes) -> dict[str, NodeScores]:
    """An edge answers yes at its own node, and no at each node that it takes in. These are
    the answers without a history."""
    view, yes, no = answers.view, answers.yes[0], answers.no[0]
    running = np.append(0, np.cumsum(no))
    below = running[view.trees.spans.end] - running[:-1]
    return {
        "rule_node": NodeScores(head=yes, variable=np.zeros(len(yes))),
        "inner_node": NodeScores(head=below - no, variable=-below),
    }


def _shortlists(view: View, labeler: Labeler, templates: Templates) -> Shortlists:
    assert labeler.history
    shortlist = templates.shortlist
    odds = (
        templates.probability[templates.is_shortlisted] - templates.none[shortlist.template_match]
    )
    facts = template_facts(view, shortlist, labeler.history.endings)
    return Shortlists(shortlist.template_offsets, odds, facts)
