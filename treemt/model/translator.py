"""Trees in, translations out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from treemt.formats.glossary import Glossary, Use
from treemt.model.derivation import Derivation
from treemt.model.deriving import derive
from treemt.model.forests import active_features, make_decoder, rescorers_of
from treemt.model.stored import System
from treemt.search.decoder import Decoder, Results
from treemt.search.rescoring import opinions, rescored
from treemt.search.terms import contains, without_overlaps
from treemt.settings.weights import (
    DEFAULT_WEIGHTS,
)
from treemt.syntax.tree import Tree


@dataclass(frozen=True)
class Request:
    nbest: int | None = None  # if given, up to so many hypotheses, with their features
    derivation: bool = False
    glossary: Glossary | None = None


@dataclass(frozen=True)
class Hypothesis:
    words: list[str]
    score: float
    features: dict[str, float]  # empty unless asked for
    derivation: Derivation | None  # likewise


@dataclass(frozen=True)
class Decoded:
    hypotheses: list[Hypothesis]  # distinct, best first
    bound: float  # no derivation of the candidates scores higher; infinite if that is not known
    steps: int
    warnings: list[str]

    @property
    def text(self) -> str:
        return " ".join(self.hypotheses[0].words)

    @property
    def score(self) -> float:
        return self.hypotheses[0].score

    @property
    def optimal(self) -> bool:
        return self.bound <= self.score

    @property
    def derivation(self) -> Derivation | None:
        return self.hypotheses[0].derivation


def translate(system: System, trees: Sequence[Tree], request: Request) -> list[Decoded]:
    return translate_in_forest(system, trees, request)[0]


def translate_in_forest(
    system: System, trees: Sequence[Tree], request: Request
) -> tuple[list[Decoded], Decoder, Results]:
    """The translations, and where they came from."""
    uses = [[*request.glossary.uses(tree.words)] if request.glossary else [] for tree in trees]
    decoder = make_decoder(system, trees, [without_overlaps(some) for some in uses])
    weights, settings, nbest = system.config.weights, system.config.decode, request.nbest or 1
    if networks := rescorers_of(system):
        listed = decoder.search(weights, settings, max(nbest, settings.rescore))
        results = rescored(listed, opinions(decoder, listed, networks), weights, nbest)
    else:
        results = decoder.search(weights, settings, nbest)
    return decoded(system, trees, request, uses, decoder, results), decoder, results


def decoded(
    system: System,
    trees: Sequence[Tree],
    request: Request,
    uses: Sequence[Sequence[Use]],
    decoder: Decoder,
    results: Results,
) -> list[Decoded]:
    fixed = [without_overlaps(some) for some in uses]
    features: list[dict[str, float]] = [{} for _ in results.scores]
    if request.nbest:
        active = active_features(system)
        table = decoder.features(results)[:, [list(DEFAULT_WEIGHTS).index(name) for name in active]]
        features = [dict(zip(active, row, strict=True)) for row in table.tolist()]
    sentences, translations = [tree.words for tree in trees], []
    derived = derive(system, decoder, sentences, results) if request.derivation else []
    for i in range(len(trees)):
        hypotheses = []
        for row in range(*results.offsets[i : i + 2]):
            derivation = _link_terms(derived[row].derivation, fixed[i]) if derived else None
            words = decoder.spell(results.words[row])
            hypotheses.append(Hypothesis(words, results.scores[row], features[row], derivation))
        warnings = [
            f"the term {use.term.source!r} overlaps another, and cannot be honoured."
            for use in uses[i]
            if use not in fixed[i] and not contains(hypotheses[0].words, use.term.target)
        ]
        translations.append(Decoded(hypotheses, results.bounds[i], results.steps[i], warnings))
    return translations


def _link_terms(derivation: Derivation, fixed: Sequence[Use]) -> Derivation:
    """One word of a term writes its phrase, but all are linked to it."""
    if not fixed:
        return derivation
    links = set(derivation.links)
    for rule in derivation.rules:
        for use in fixed if rule.origin == "glossary" else ():
            if rule.source_words[0] in (words := range(use.start, use.stop)):
                links.update((i, j) for i in words for j in rule.output_words)
    return replace(derivation, links=tuple(sorted(links)))
