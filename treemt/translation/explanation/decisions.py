"""The classifiers' decisions behind a rule, each asked again and taken apart."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from treemt.components.labeling.decisions import template_of
from treemt.components.labeling.labeler import Labeler
from treemt.components.labeling.orders import Orders, asked_pushes
from treemt.components.labeling.pushes import pushes_of
from treemt.components.labeling.questions import (
    PUSH_RIGHT,
    RULE_NODE,
    TEMPLATE,
    template_questions,
)
from treemt.components.labeling.rule_nodes import RuleNodes
from treemt.components.labeling.templates import Templates
from treemt.components.rules.fragments import VARIABLE, Fragments
from treemt.components.rules.signatures import match
from treemt.core.learning.ensemble import as_floats
from treemt.core.learning.library import load_lightgbm
from treemt.core.learning.questions import Questions
from treemt.core.storage.arrays import Array, join_rows
from treemt.core.storage.folder import Folder, damaged
from treemt.data.syntax.view import View
from treemt.decoding.derivation import spell
from treemt.decoding.forest import LEARNED, LISTED, Edges
from treemt.features.context import Output
from treemt.translation.reasons import Decision

RUNNERS_UP, FEATURES = 3, 4
UNSEEN = "one not seen in training"


class Boosters:
    """A model's classifiers in LightGBM's own form, which can say what each feature added.

    The share of the priors that boosting starts from, the frequencies and the network, is not
    among those. Nothing else reads DECISION.lightgbm.txt."""

    def __init__(self, folder: Folder) -> None:
        self.folder, self._loaded = folder, dict[str, Any]()

    def contributions(self, decision: str, codes: Array) -> Array:
        """What each feature adds to the classifier's log-odds, as (columns of `codes`,
        features)."""
        lightgbm = load_lightgbm()
        try:
            if decision not in self._loaded:
                text = self.folder.read_bytes(f"{decision}.lightgbm.txt").decode()
                self._loaded[decision] = lightgbm.Booster(model_str=text)
            booster = self._loaded[decision]
            found = booster.predict(as_floats(codes), pred_contrib=True, num_threads=1)
        except lightgbm.basic.LightGBMError as error:
            raise damaged(self.folder.path, f"LightGBM says: {error}") from None
        return np.asarray(found)[:, :-1]


class _Answers:
    """One classifier's answers to a batch of questions."""

    def __init__(
        self, labeler: Labeler, boosters: Boosters, decision: str, questions: Questions
    ) -> None:
        self.boosters, self.decision, self.questions = boosters, decision, questions
        self.classifier = labeler.classifiers[decision]
        self.rows, self.none = map(np.exp, self.classifier.log_probabilities(questions))

    def yes_or_no(self, index: int, question: str, yes: bool) -> Decision:
        return self.choice(index, question, {index: "yes", -1: "no"}, index if yes else -1)

    def choice(self, index: int, question: str, names: dict[int, str], chosen: int) -> Decision:
        """The decision for question `index`, whose answer was the row `chosen`.

        `names` has the text of each of its rows, and of -1 for "none of these"."""
        odds = {row: float(self.rows[row] if row >= 0 else self.none[index]) for row in names}
        others = sorted(names.keys() - {chosen}, key=lambda row: -odds[row])[:RUNNERS_UP]
        features = []
        if self.classifier.features:
            pair = np.array([chosen, others[0]])
            moved = np.where(pair < 0, 0, [1, -1]) @ self.boosters.contributions(
                self.decision, self._codes[:, pair]
            )
            strongest = np.argsort(-np.abs(moved), kind="stable")[:FEATURES]
            features = [
                (self.classifier.features[i], float(moved[i])) for i in strongest if moved[i]
            ]
        runners_up = [(names[row], odds[row]) for row in others]
        return Decision(
            classifier=self.decision,
            question=question,
            answer=names[chosen],
            probability=odds[chosen],
            runners_up=runners_up,
            features=features,
        )

    @cached_property
    def _codes(self) -> Array:
        return self.classifier.codes(self.questions)


class SentenceDecisions:
    """Asks the classifiers again about one sentence, which has a forest to itself.

    In a packed forest, a rule's decisions are those of the parse that it came from."""

    def __init__(self, output: Output, labeler: Labeler, boosters: Boosters) -> None:
        self.decoder, self.words = output.decoder, output.batch.words
        self.ask, forest = partial(_Answers, labeler, boosters), output.decoder.forest
        self.view = View(forest.origins[0] if forest.origins else forest.trees)
        matches, settings = (
            match(self.view, labeler.table.prefixes),
            output.batch.model.config.train,
        )
        self.templates = Templates.of(self.view, labeler, matches, settings)
        self.rule_nodes = RuleNodes.of(self.view, labeler, settings.node_history)
        self.nodes = self.ask(RULE_NODE, self.rule_nodes.questions)
        self.listed = self.ask(TEMPLATE, template_questions(self.view, self.templates.shortlist))

    def of_edge(self, edge: Edges) -> Iterator[Decision]:
        """The decisions that build this one edge, without those that were forced."""
        if origins := self.decoder.forest.origins:
            if edge.origin[0] < 0:
                return
            edge = replace(edge, fragments=origins[1].take(edge.origin))
        top, below = int(edge.fragments.node[0]), edge.fragments.variables.values.tolist()
        yield from self._rule_nodes(edge.fragments)
        if edge.rule[0] in (LEARNED, LISTED):
            return
        order = Orders.unseen(np.zeros(1, int), edge.sides)
        if edge["left_template"][0]:
            yield self._unlisted(edge, "Which template, by the left side's template?")
        elif edge.rule[0] >= 0:
            found = self.templates.candidates
            rows = np.flatnonzero(found.fragments.node[found.rule_match] == top)
            rows = rows[found.rule[rows] == edge.rule[0]]
            row = next(
                r for r in rows if found.fragments.variables[found.rule_match[r]].tolist() == below
            )
            yield self._template_decision(edge, template := found.rule_template[row])
            rows = np.arange(*found.rule_offsets[template : template + 2])
            sides, counts = found.table.sides(found.rule[rows]), found.bare_count[rows]
            seen = Orders(np.zeros(len(rows), int), sides, found.frequency[rows], counts)
            order = join_rows([order, seen])
        yield from self._pushes(edge, order)

    def _rule_nodes(self, fragment: Fragments) -> Iterator[Decision]:
        """A rule shows the answer at its own node. If that depends on the rule above, it shows
        those at its variables instead."""
        nodes, is_variable, earlier = self.rule_nodes.below(fragment)
        answers = [*zip(nodes.values.tolist(), is_variable.tolist(), earlier.tolist(), strict=True)]
        if not self.rule_nodes.reads_history:
            answers = [(int(fragment.node[0]), True, 0), *(x for x in answers if not x[1])]
        parents = self.view.trees.parent
        for node, yes, history in answers:
            if parents[node] >= 0:
                question = f"Rule node at {self._name(node)}?"
                yield self.nodes.yes_or_no(history * len(parents) + node, question, yes)

    def _template_decision(self, edge: Edges, template: int) -> Decision:
        is_listed, shortlist = self.templates.is_shortlisted, self.templates.shortlist
        if not is_listed[template]:
            return self._unlisted(edge, "Which template, off the shortlist?")
        row = int(is_listed[:template].sum())
        at = shortlist.template_match[row]
        rows = range(*shortlist.template_offsets[at : at + 2])
        names = {other: self._template(shortlist.template_sides[other]) for other in rows}
        return self.listed.choice(at, "Which template?", names | {-1: UNSEEN}, row)

    def _unlisted(self, edge: Edges, question: str) -> Decision:
        chance = float(np.exp(edge["template"][0]))
        return Decision(TEMPLATE, question, self._template(edge.sides[0]), chance, [], [])

    def _pushes(self, edge: Edges, orders: Orders) -> list[Decision]:
        """Those of the first order. The counts of the others enter the questions."""
        pushes = pushes_of(orders.sides, edge.fragments, orders.template)
        below, found = edge.fragments.variables.values.tolist(), []
        for decision, rows, questions, index in asked_pushes(self.view, pushes, orders):
            asked, answers = pushes.take(rows), self.ask(decision, questions)
            way = decision.removeprefix("push_")
            for i in np.flatnonzero(asked.side == 0):
                number = below.index(asked.variable[i]) + 1
                past = (
                    [below.index(asked.past[i]) + 1]
                    if asked.past[i] >= 0
                    else self.decoder.spell(asked.past_word[i : i + 1] - 1)
                )
                question = f"Push x{number} {way}, past {spell(tuple(past))}?"
                order = number, decision != PUSH_RIGHT
                found.append((order, answers.yes_or_no(index[i], question, asked.pushed[i])))
        return [decision for _, decision in sorted(found, key=lambda pair: pair[0])]

    def _template(self, side: Array) -> str:
        words = iter(self.decoder.spell(side[side < VARIABLE]))
        items = template_of(tuple(next(words) if symbol < VARIABLE else 0 for symbol in side))
        return " ".join("▢" if item is None else item for item in items)

    def _name(self, node: int) -> str:
        trees, start = self.view.trees, self.view.first[node] % len(self.words)
        words = self.words[start : start + self.view.size[node]]
        shown = words if len(words) <= 3 else [words[0], "…", words[-1]]
        return f"{trees.symbols[trees.label[node]]} “{' '.join(shown)}”"
