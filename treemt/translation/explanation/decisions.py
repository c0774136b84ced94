"""The classifiers' decisions behind a rule, each asked again and taken apart."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from treemt.components.labeling.decisions import template_of
from treemt.components.labeling.labeler import Labeler
from treemt.components.labeling.questions import (
    PUSH_RIGHT,
    RULE_NODE,
    TEMPLATE,
    node_questions,
    template_questions,
)
from treemt.components.rules.fragments import VARIABLE, fragment_nodes
from treemt.core.learning.ensemble import as_floats
from treemt.core.learning.library import load_lightgbm
from treemt.core.learning.questions import Questions
from treemt.core.storage.arrays import Array, Ragged
from treemt.core.storage.folder import Folder, damaged
from treemt.data.syntax.view import View
from treemt.decoding.derivation import spell
from treemt.decoding.forest import LEARNED, LISTED, Edges
from treemt.features.context import Output
from treemt.features.labeling import asked_pushes, offered_rules
from treemt.translation.reasons import Decision

RUNNERS_UP, FEATURES = 3, 4
UNSEEN = "one not seen in training"


class Boosters:
    """A model's classifiers in LightGBM's own form, which can say what each feature added."""

    def __init__(self, folder: Folder) -> None:
        self.folder, self._loaded = folder, dict[str, Any]()

    def contributions(self, decision: str, codes: Array) -> Array:
        """A row for each column of `codes`, and a column for each feature."""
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
        """`names` has each row of question `index`, and -1 for "none of these"."""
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
        return Decision(self.decision, question, names[chosen], odds[chosen], runners_up, features)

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
        self.offered = offered_rules(self.view, labeler, output.batch.model.config)[1]
        nodes = np.arange(len(self.view.trees.parent))
        questions = node_questions(self.view, nodes, labeler.rule_node_share)
        self.nodes = self.ask(RULE_NODE, questions)
        self.templates = self.ask(TEMPLATE, template_questions(self.view, self.offered))

    def of_edge(self, edge: Edges) -> Iterator[Decision]:
        """The decisions that build this one edge, without those that were forced."""
        if origins := self.decoder.forest.origins:
            if edge.origin[0] < 0:
                return
            edge = replace(edge, fragments=origins[1].take(edge.origin))
        top, below = int(edge.fragments.node[0]), edge.fragments.variables.values.tolist()
        nodes, is_variable = fragment_nodes(self.view.trees, edge.fragments)
        for node in nodes.values[~is_variable].tolist():
            if self.view.trees.parent[node] >= 0:
                yield self.nodes.yes_or_no(node, f"Rule node at {self._name(node)}?", node == top)
        if edge.rule[0] in (LEARNED, LISTED):
            return
        if edge.rule[0] < 0:
            yield from self._pushes(edge, edge.sides, 0, np.zeros((2, 1)))
            return
        offered, variables = self.offered, self.offered.fragments.variables
        here = (offered.rule == edge.rule[0]) & (offered.fragments.node[offered.rule_match] == top)
        rows = np.flatnonzero(here)
        row = next(r for r in rows if variables[offered.rule_match[r]].tolist() == below)
        match, template = offered.rule_match[row], offered.rule_template[row]
        names = {t: self._template(t) for t in range(*offered.template_offsets[match : match + 2])}
        yield self.templates.choice(match, "Which template?", names | {-1: UNSEEN}, template)
        rows = np.arange(*offered.rule_offsets[template : template + 2])
        counts = np.array([offered.frequency[rows], offered.bare_count[rows]])
        yield from self._pushes(
            edge, offered.table.sides(offered.rule[rows]), row - rows[0], counts
        )

    def _pushes(self, edge: Edges, sides: Ragged, side: int, counts: Array) -> list[Decision]:
        """`sides` are all that share the template, since their counts enter the questions."""
        same, found = np.zeros(len(sides), int), []
        fragments, below = edge.fragments.take(same), edge.fragments.variables.values.tolist()
        for decision, asked, questions, index in asked_pushes(
            self.view, fragments, sides, same, *counts
        ):
            answers = self.ask(decision, questions)
            way = decision.removeprefix("push_")
            for i in np.flatnonzero(asked.side == side):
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

    def _template(self, template: int) -> str:
        side = self.offered.template_sides[template]
        words = iter(self.decoder.spell(side[side < VARIABLE]))
        items = template_of(tuple(next(words) if symbol < VARIABLE else 0 for symbol in side))
        return " ".join("▢" if item is None else item for item in items)

    def _name(self, node: int) -> str:
        trees, start = self.view.trees, self.view.first[node] % len(self.words)
        words = self.words[start : start + self.view.size[node]]
        shown = words if len(words) <= 3 else [words[0], "…", words[-1]]
        return f"{trees.symbols[trees.label[node]]} “{' '.join(shown)}”"
