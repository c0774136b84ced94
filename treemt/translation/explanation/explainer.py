"""The reasons for a translation: each decision of each rule, asked again and taken apart."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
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
from treemt.components.memory.segments import Match, near_matches
from treemt.components.rules.examples import Example, Examples
from treemt.components.rules.fragments import VARIABLE, fragment_nodes
from treemt.config import DecodeSettings
from treemt.core.learning.ensemble import as_floats
from treemt.core.learning.library import load_lightgbm
from treemt.core.learning.questions import Questions
from treemt.core.storage.arrays import Array, Ragged
from treemt.core.storage.folder import Folder, damaged, damaged_as_error
from treemt.data.formats.glossary import Glossary
from treemt.data.formats.labels import AUTO
from treemt.data.syntax.tree import Tree
from treemt.data.syntax.view import View
from treemt.decoding.decoder import Decoder
from treemt.decoding.derivation import Derivation, Rule, spell
from treemt.decoding.forest import LEARNED, LISTED, Edges
from treemt.decoding.rescoring import word_scores
from treemt.features.labeling import asked_pushes, offered_rules
from treemt.features.remembered import ORIGIN
from treemt.model.domains import in_domain, with_domains
from treemt.model.stored import System
from treemt.settings.weights import NEURAL, RESCORING
from treemt.translation.deriving import derive
from treemt.translation.explanation.doubt import alternatives, evidence
from treemt.translation.forests import rescorers_of
from treemt.translation.plain import Parts, sentences_in
from treemt.translation.processing import text_processor
from treemt.translation.recall import Recalled
from treemt.translation.search import (
    Decoded,
    Hypothesis,
    Request,
    as_asked,
    corrected,
    translate_in_forest,
)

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
    correction: int | None = None  # the number of the latest that has the rule
    corpora: tuple[tuple[str, int], ...] = ()  # that have it, and how often
    alternatives: tuple[str, ...] = ()


@dataclass(frozen=True)
class Explanation:
    translation: Decoded
    derivation: Derivation
    reasons: list[Reasons]
    text: str = ""  # as `translate` writes it, if the source was plain text
    overruled: str = ""  # the search's own best translation, if rescoring chose another
    matches: tuple[Match, ...] = ()
    source: str = ""  # as it was written
    evidence: Array | None = None  # for each output word; see doubt.py


class Explainer:
    def __init__(
        self, folder: Folder, system: System, domain: str = AUTO, brief: bool = False
    ) -> None:
        """If `brief`, it leaves out the classifiers' decisions."""
        self.folder, self.system, self.domain, self.brief = folder, system, domain, brief
        self._boosters: dict[str, Any] = {}

    def explain(self, tree: Tree, glossary: Glossary | None = None) -> Explanation:
        with damaged_as_error(self.folder.path):
            if translation := corrected(self.system, tree, Request(None, True, glossary)):
                assert self.system.memory
                return self._whole(translation, self.system.memory.tokens[(*tree.words,)].origin)
            (tree,) = with_domains(self.system, [tree], self.domain)
            return self._searched(in_domain(self.system, tree.domain), tree, glossary)

    def of_line(
        self, parts: Parts, glossary: Glossary | None
    ) -> Iterator[tuple[Tree | None, Explanation | str]]:
        """One for each part of a line of plain text. Fixed text stays as it is."""
        processor = text_processor(self.system)
        parsed = iter(processor.parse(sentences_in(parts), glossary))
        for part in parts:
            if isinstance(part, str):
                yield None, part
                continue
            if isinstance(part, Recalled):
                tree, found, text = None, self._recalled(part), part.source
            else:
                found, text = self.explain(tree := next(parsed), glossary), part.text
                found = replace(found, text=processor.write(part, found.derivation))
            yield tree, replace(found, source=text, matches=self._matches(text))

    def _searched(self, system: System, tree: Tree, glossary: Glossary | None) -> Explanation:
        networks, labeler = rescorers_of(system), system.labeler
        nbest = system.config.decode.rescore if networks else DecodeSettings.rescore
        (found,), decoder, results = translate_in_forest(
            system, [tree], Request(nbest, False, glossary)
        )
        derivation, edges = derive(system, decoder, [tree.words], results.best())[0]
        derivation = as_asked(derivation, tree, glossary)
        scores, own = (
            word_scores(decoder, results.best(), 0, networks),
            decoder.edge_scores(system.config.weights),
        )
        sentence = (
            _Sentence(self, labeler, decoder, tree.words) if labeler and not self.brief else None
        )

        def reasons(rule: Rule, edge: int) -> Reasons:
            if edge < 0:
                return Reasons(rule, [], [], {})
            used = decoder.forest.edges.take(np.array([edge]))
            made = Reasons(
                rule,
                [*sentence.decisions(used)] if sentence and rule.origin != "glossary" else [],
                self._examples.of_rule(used.rule[0], system.target_words) if rule.count else [],
                _of_rule(rule, used, bool(labeler)) | _opinions(derivation, rule, scores),
                corpora=self._corpora(used),
                alternatives=alternatives(decoder, edge, own) if rule.output_words else (),
            )
            return self._taught(made, int(used[ORIGIN][0])) if rule.origin == "learned" else made

        first, best = max(found.hypotheses, key=partial(_search_score, system)), found.hypotheses[0]
        return Explanation(
            replace(found, hypotheses=[replace(best, derivation=derivation)]),
            derivation,
            [*map(reasons, derivation.rules, edges)],
            overruled="" if first is best else " ".join(first.words),
            evidence=evidence(system, decoder, results, derivation, scores),
        )

    def _recalled(self, found: Recalled) -> Explanation:
        derivation = found.derivation(self.system)
        reasons = [Reasons(rule, [], [], {}, found.correction) for rule in derivation.rules]
        return Explanation(Decoded.certain(derivation), derivation, reasons, found.target)

    def _matches(self, text: str) -> tuple[Match, ...]:
        corrections = self.system.memory.corrections if self.system.memory else []
        return tuple(near_matches(text, corrections, self.system.segments))

    def _whole(self, translation: Decoded, origin: int) -> Explanation:
        derivation = translation.derivation
        assert derivation
        reasons = self._taught(Reasons(derivation.rules[0], [], [], {}), origin)
        return Explanation(translation, derivation, [reasons])

    def _taught(self, reasons: Reasons, origin: int) -> Reasons:
        assert self.system.memory
        entry = self.system.memory.corrections[origin]
        example = Example((entry.source, "", ""), (entry.target, "", ""))
        return replace(reasons, examples=[example], correction=entry.number)

    def _corpora(self, edge: Edges) -> tuple[tuple[str, int], ...]:
        corpora = self.system.corpora
        if not corpora.counts or edge.rule[0] < 0:
            return ()
        counts = corpora.counts.of_rules(edge.rule)[0][0][:, 0].tolist()
        return tuple(pair for pair in zip(corpora.names, counts, strict=True) if pair[1])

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


def _search_score(system: System, found: Hypothesis) -> float:
    weights = system.config.weights
    return found.score - sum(weights[name] * found.features.get(name, 0) for name in RESCORING)


def _of_rule(rule: Rule, edge: Edges, has_decisions: bool) -> dict[str, list[tuple[str, float]]]:
    names = ["frequency"] * bool(rule.count and not has_decisions)
    names += ["remembered_share"] * (rule.origin in ("learned", "dictionary"))
    names += [name for name in ("spelling", "gloss") if edge[name][0]]
    return {name: [(spell(rule.target), min(float(np.exp(edge[name][0])), 1))] for name in names}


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
        assert explainer.system.labeler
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
    """In a packed forest, a rule's decisions are those of the parse that it came from."""

    def __init__(
        self, explainer: Explainer, labeler: Labeler, decoder: Decoder, words: list[str]
    ) -> None:
        self.explainer, self.decoder, self.words, forest = explainer, decoder, words, decoder.forest
        self.view = View(forest.origins[0] if forest.origins else forest.trees)
        self.offered = offered_rules(self.view, labeler, explainer.system.config)[1]
        nodes = np.arange(len(self.view.trees.parent))
        questions = node_questions(self.view, nodes, labeler.rule_node_share)
        self.nodes = _Answers(explainer, RULE_NODE, questions)
        self.templates = _Answers(explainer, TEMPLATE, template_questions(self.view, self.offered))

    def decisions(self, edge: Edges) -> Iterator[Decision]:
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
            answers = _Answers(self.explainer, decision, questions)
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
