"""The reasons for a translation: for each rule its decisions, its features and examples of it."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from treemt.components.memory.segments import Match, near_matches
from treemt.components.rules.examples import Example, Examples
from treemt.decoding.forest import Edges
from treemt.features.context import Output
from treemt.features.corrections import ORIGIN
from treemt.features.domain_mixture import DomainMixture
from treemt.features.interface import Evidence
from treemt.features.registry import (
    active_functions,
    origin_descriptions,
    rescoring_features,
    rewording_features,
)
from treemt.model.stored import open_model, read_examples
from treemt.model.system import System
from treemt.translation.explanation.alternatives import alternatives
from treemt.translation.explanation.decisions import Boosters, SentenceDecisions
from treemt.translation.inspection import trace_of
from treemt.translation.reasons import Explanation, Reasons
from treemt.translation.search import Decoded, Hypothesis, Request, rescores


@dataclass(frozen=True)
class Explainer:
    """Gives a `Translator`'s sentences their reasons."""

    path: Path  # of the model's folder, which has the examples
    brief: bool = False  # it leaves out the decisions and the feature functions' evidence

    def request(self, system: System, request: Request) -> Request:
        """The request with the n-best list that tells what rescoring has overruled."""
        nbest = system.config.decode.rescore if rescores(system) else 1
        return replace(request, nbest=max(nbest, 1 + request.alternatives), derivation=True)

    def of_search(self, system: System, decoded: Decoded, output: Output) -> Explanation:
        """The reasons for a translation that was searched for, in a forest of its own."""
        model, rules = output.batch.model, output.derivation.rules
        if (stored := system.cache.get(_Stored)) is None:
            stored = system.cache[_Stored] = _Stored(self.path)
        decisions, evidence = None, list[Evidence]()
        if not self.brief:
            evidence = [x for function in active_functions(model) for x in function.explain(output)]
            decisions = model.labeler and SentenceDecisions(output, model.labeler, stored.boosters)
        origins = origin_descriptions(model)
        reasons = [Reasons(rule, origin=origins.get(rule.origin, "")) for rule in rules]
        for place, edge in output.rule_edges():
            rule = rules[place]
            reasons[place] = Reasons(
                rule,
                [*decisions.of_edge(edge)] if decisions and rule.origin != "glossary" else (),
                stored.examples.of_rule(edge.rule[0], model.target_words)
                if rule.count and stored.examples
                else (),
                [some for some in evidence if some.rule == place],
                {x: float(edge[x][0]) for x in sorted(output.batch.active) if edge[x][0]},
                corpora=_corpora(system, edge),
                origin=reasons[place].origin,
            )
            if rule.origin == "learned":
                reasons[place] = _taught(system, reasons[place], int(edge[ORIGIN][0]))

        def search_score(found: Hypothesis) -> float:
            later = *rescoring_features(model.config), *rewording_features()
            added = (model.config.weights[x] * found.features.get(x, 0) for x in later)
            return found.score - sum(added)

        first = max(decoded.hypotheses, key=search_score)
        overruled = "" if first is decoded.hypotheses[0] else " ".join(first.words)
        others = alternatives(output, output.decoder.edge_scores(model.config.weights))
        trace = () if self.brief else trace_of(output)
        return Explanation(reasons, overruled, alternatives=others, trace=trace)

    def of_recalled(self, system: System, decoded: Decoded) -> Explanation:
        """The reasons for a translation that is a correction's, or a training pair's."""
        reasons = [Reasons(rule) for rule in decoded.derivation.rules] if decoded.derivation else []
        if system.memory and decoded.correction is not None:
            place = [entry.number for entry in system.memory.corrections].index(decoded.correction)
            reasons = [_taught(system, some, place) for some in reasons]
        return Explanation(reasons)

    def matches(self, system: System, text: str) -> tuple[Match, ...]:
        """The corrections and training pairs that are most like this text."""
        corrections = system.memory.corrections if system.memory else []
        return tuple(near_matches(text, corrections, system.segments))


class _Stored:
    """The parts of a model's folder that only explanations need."""

    def __init__(self, path: Path) -> None:
        self.folder = open_model(path)
        self.boosters = Boosters(self.folder)

    @cached_property
    def examples(self) -> Examples | None:
        return read_examples(self.folder)


def _taught(system: System, reasons: Reasons, place: int) -> Reasons:
    """The reasons with the correction at this place of the memory as their example."""
    assert system.memory
    entry = system.memory.corrections[place]
    example = Example((entry.source, "", ""), (entry.target, "", ""))
    return replace(reasons, examples=[example], correction=entry.number)


def _corpora(system: System, edge: Edges) -> tuple[tuple[str, int], ...]:
    if not (mixture := system.function(DomainMixture)) or edge.rule[0] < 0:
        return ()
    counts = np.ravel(mixture.counts.of_rules(edge.rule)[0][0]).tolist()
    return tuple(pair for pair in zip(system.corpora, counts, strict=True) if pair[1])
