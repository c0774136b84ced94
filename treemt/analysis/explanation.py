"""The reasons for a translation: each decision of each rule, asked again and taken apart."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from treemt.formats.glossary import Glossary
from treemt.labeling.decisions import template_of
from treemt.labeling.questions import (
    PUSH_RIGHT,
    RULE_NODE,
    TEMPLATE,
    node_questions,
    template_questions,
)
from treemt.learning.ensemble import as_floats
from treemt.learning.library import load_lightgbm
from treemt.learning.questions import Questions
from treemt.model.derivation import Derivation, Rule, spell
from treemt.model.evidence import Example, Examples
from treemt.model.stored import System
from treemt.model.translator import Decoded, Hypothesis, Request, rescorers_of, translate_in_forest
from treemt.rules.fragments import VARIABLE, fragment_nodes
from treemt.search.decoder import Decoder
from treemt.search.forest import Edges, asked_pushes, offered_rules
from treemt.search.rescoring import word_scores
from treemt.settings.weights import EDGE_FEATURES, NEURAL, RESCORING
from treemt.storage.arrays import Array, Ragged
from treemt.storage.folder import Folder, damaged, damaged_as_error
from treemt.syntax.tree import Tree
from treemt.syntax.view import View

RUNNERS_UP, FEATURES = 3, 4
UNSEEN = "one not seen in training"


@dataclass(frozen=True)
class Decision:
    classifier: str
    question: str
    answer: str
    probability: float
    runners_up: list[tuple[str, float]]
    # LightGBM's contributions to the log-odds of the answer against its strongest rival
    features: list[tuple[str, float]]


@dataclass(frozen=True)
class Reasons:
    rule: Rule
    decisions: list[Decision]  # those that were not forced
    examples: list[Example]
    opinions: dict[str, list[tuple[str, float]]]  # probabilities of the rule's words, by feature


@dataclass(frozen=True)
class Explanation:
    translation: Decoded
    derivation: Derivation
    reasons: list[Reasons]
    text: str = ""  # as `translate` writes it, if the source was plain text
    overruled: str = ""  # the search's own best translation, if rescoring chose another


class Explainer:
    def __init__(self, folder: Folder, system: System) -> None:
        self.folder, self.system = folder, system
        self._boosters: dict[str, Any] = {}

    def explain(self, tree: Tree, glossary: Glossary | None = None) -> Explanation:
        with damaged_as_error(self.folder.path):
            networks = rescorers_of(self.system)
            request = Request(self.system.config.decode.rescore if networks else 1, True, glossary)
            (translation,), decoder, results = translate_in_forest(self.system, [tree], request)
            derivation = translation.derivation
            assert derivation
            edges = np.sort(results.derivations[0])  # so in the order of their nodes, as rules are
            scores = word_scores(decoder, results, 0, networks)
            sentence, reasons = _Sentence(self, decoder, derivation.tree), []
            for rule, edge in zip(derivation.rules, edges, strict=True):
                used = decoder.forest.edges.take(np.array([edge]))
                seen = (
                    self._examples.of_rule(used.rule[0], self.system.target_words)
                    if rule.count
                    else []
                )
                decisions = [] if rule.origin == "glossary" else [*sentence.decisions(rule, used)]
                opinions = _of_rule(rule, used) | _opinions(derivation, rule, scores)
                reasons.append(Reasons(rule, decisions, seen, opinions))
            first = max(translation.hypotheses, key=self._search_score)
            overruled = "" if first is translation.hypotheses[0] else " ".join(first.words)
            translation = replace(translation, hypotheses=translation.hypotheses[:1])
            return Explanation(translation, derivation, reasons, overruled=overruled)

    def _search_score(self, found: Hypothesis) -> float:
        weights = self.system.config.weights
        return found.score - sum(weights[name] * found.features.get(name, 0) for name in RESCORING)

    def contributions(self, decision: str, codes: Array) -> Array:
        """A row for each column of `codes`, and a column for each feature."""
        lightgbm = load_lightgbm()
        try:
            if decision not in self._boosters:
                text = self.folder.read_bytes(f"{decision}.lightgbm.txt").decode()
                self._boosters[decision] = lightgbm.Booster(model_str=text)
            found = self._boosters[decision].predict(
                as_floats(codes), pred_contrib=True, num_threads=1
            )
        except lightgbm.basic.LightGBMError as error:
            raise damaged(self.folder.path, f"LightGBM says: {error}") from None
        return np.asarray(found)[:, :-1]

    @cached_property
    def _examples(self) -> Examples:
        return Examples.stored(self.folder.arrays("examples.arrays"))


def _of_rule(rule: Rule, edge: Edges) -> dict[str, list[tuple[str, float]]]:
    values = {name: edge.features[EDGE_FEATURES.index(name), 0] for name in ("spelling", "gloss")}
    return {
        name: [(spell(rule.target), min(float(np.exp(x)), 1))] for name, x in values.items() if x
    }


def _opinions(
    derivation: Derivation, rule: Rule, scores: dict[str, Ragged]
) -> dict[str, list[tuple[str, float]]]:
    sides = (derivation.output, rule.output_words), (derivation.tree.words, rule.source_words)
    return {
        name: [(words[i], float(np.exp(scores[name][0][i]))) for i in own]
        for name, (words, own) in zip(NEURAL, sides, strict=True)
        if name in scores and own
    }


class _Answers:
    """One classifier's answers to a batch of questions."""

    def __init__(self, explainer: Explainer, decision: str, questions: Questions) -> None:
        self.explainer, self.decision, self.questions = explainer, decision, questions
        self.classifier = explainer.system.labeler.classifiers[decision]
        self.rows, self.none = map(np.exp, self.classifier.log_probabilities(questions))

    def yes_or_no(self, index: int, question: str, yes: bool) -> Decision:
        return self.choice(index, question, {index: "yes", -1: "no"}, index if yes else -1)

    def choice(self, index: int, question: str, names: dict[int, str], chosen: int) -> Decision:
        """`names` has each row of question `index`, and -1 for "none of these"."""
        odds = {row: float(self.rows[row] if row >= 0 else self.none[index]) for row in names}
        rivals = sorted(names.keys() - {chosen}, key=lambda row: -odds[row])[:RUNNERS_UP]
        features = []
        if self.classifier.features:
            pair = np.array([chosen, rivals[0]])
            moved = np.where(pair < 0, 0, [1, -1]) @ self.explainer.contributions(
                self.decision, self._codes[:, pair]
            )
            strongest = np.argsort(-np.abs(moved), kind="stable")[:FEATURES]
            features = [
                (self.classifier.features[i], float(moved[i])) for i in strongest if moved[i]
            ]
        runners_up = [(names[row], odds[row]) for row in rivals]
        return Decision(self.decision, question, names[chosen], odds[chosen], runners_up, features)

    @cached_property
    def _codes(self) -> Array:
        return self.classifier.codes(self.questions)


class _Sentence:
    def __init__(self, explainer: Explainer, decoder: Decoder, tree: Tree) -> None:
        self.explainer, self.decoder, self.tree = explainer, decoder, tree
        self.view, labeler = View(decoder.forest.trees), explainer.system.labeler
        self.offered = offered_rules(self.view, labeler, explainer.system.config)[1]
        nodes = node_questions(self.view, np.arange(len(tree.labels)), labeler.rule_node_share)
        self.nodes = _Answers(explainer, RULE_NODE, nodes)
        self.templates = _Answers(explainer, TEMPLATE, template_questions(self.view, self.offered))

    def decisions(self, rule: Rule, edge: Edges) -> Iterator[Decision]:
        nodes, is_variable = fragment_nodes(self.view.trees, edge.fragments)
        for node in nodes.values[~is_variable].tolist():
            if node:
                yield self.nodes.yes_or_no(
                    node, f"Rule node at {self._name(node)}?", node == rule.node
                )
        if not rule.count:
            yield from self._pushes(rule, edge, edge.sides, 0, np.zeros((2, 1)))
            return
        offered, variables = self.offered, self.offered.fragments.variables
        here = (offered.rule == edge.rule[0]) & (
            offered.fragments.node[offered.rule_match] == rule.node
        )
        row = next(
            r
            for r in np.flatnonzero(here)
            if tuple(variables[offered.rule_match[r]]) == rule.variables
        )
        match, template = offered.rule_match[row], offered.rule_template[row]
        names = {t: self._template(t) for t in range(*offered.template_offsets[match : match + 2])}
        yield self.templates.choice(match, "Which template?", names | {-1: UNSEEN}, template)
        rows = np.arange(*offered.rule_offsets[template : template + 2])
        counts = np.array([offered.frequency[rows], offered.bare_count[rows]])
        yield from self._pushes(
            rule, edge, offered.table.sides(offered.rule[rows]), row - rows[0], counts
        )

    def _pushes(
        self, rule: Rule, edge: Edges, sides: Ragged, side: int, counts: Array
    ) -> list[Decision]:
        """`sides` are all that share the template, since their counts enter the questions."""
        same, found = np.zeros(len(sides), int), []
        fragments = edge.fragments.take(same)
        for decision, asked, questions, index in asked_pushes(
            self.view, fragments, sides, same, *counts
        ):
            answers = _Answers(self.explainer, decision, questions)
            way = decision.removeprefix("push_")
            for i in np.flatnonzero(asked.side == side):
                number = rule.variables.index(asked.variable[i]) + 1
                past = (
                    [rule.variables.index(asked.past[i]) + 1]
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
        words = self.tree.words[self.view.first[node] : self.view.last[node] + 1]
        shown = words if len(words) <= 3 else [words[0], "…", words[-1]]
        return f"{self.tree.labels[node]} “{' '.join(shown)}”"
