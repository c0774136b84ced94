"""Trees in, translations out."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace

from treemt.data.formats.glossary import Glossary, Use
from treemt.data.formats.labels import AUTO
from treemt.data.syntax.tree import Tree
from treemt.decoding.decoder import Decoder, Results
from treemt.decoding.derivation import Derivation, whole_derivation
from treemt.decoding.rescoring import opinions, rescored
from treemt.features.terms import contains, without_overlaps
from treemt.model.domains import in_domain, with_domains
from treemt.model.stored import System
from treemt.settings.weights import DEFAULT_WEIGHTS
from treemt.translation.deriving import derive
from treemt.translation.forests import active_features, make_decoder, rescorers_of


@dataclass(frozen=True)
class Request:
    nbest: int | None = None  # if given, up to so many hypotheses, with their features
    derivation: bool = False
    glossary: Glossary | None = None
    domain: str = AUTO
    alternatives: int = 0  # further hypotheses, without features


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
    domain: str = ""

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

    @staticmethod
    def certain(derivation: Derivation) -> "Decoded":
        """Of a translation that was not searched for."""
        return Decoded([Hypothesis([*derivation.output], 0.0, {}, derivation)], 0.0, 0, [])


def translate(system: System, trees: Sequence[Tree], request: Request) -> list[Decoded]:
    with system.memory.lock if system.memory else nullcontext():
        found = [None if request.nbest else corrected(system, tree, request) for tree in trees]
        trees = with_domains(system, trees, request.domain) if system.domains else trees
        for name in dict.fromkeys(tree.domain for tree in trees):
            if rows := [n for n, tree in enumerate(trees) if tree.domain == name and not found[n]]:
                searched = translate_in_forest(system, [trees[n] for n in rows], request)[0]
                for n, translation in zip(rows, searched, strict=True):
                    found[n] = translation
        return [translation for translation in found if translation]


def corrected(system: System, tree: Tree, request: Request) -> Decoded | None:
    """If a correction had just these words."""
    if not (lesson := system.memory.tokens.get(tuple(tree.words)) if system.memory else None):
        return None
    uses = request.glossary.uses(tree.words) if request.glossary else ()
    if not all(contains(lesson.pair.target, use.term.target) for use in uses):
        return None
    found = Decoded.certain(whole_derivation(lesson.pair, "corrected"))
    bare = replace(found.hypotheses[0], derivation=None)
    return found if request.derivation else replace(found, hypotheses=[bare])


def translate_in_forest(
    system: System, trees: Sequence[Tree], request: Request
) -> tuple[list[Decoded], Decoder, Results]:
    """The translations of trees of one domain, and where they came from."""
    system = in_domain(system, trees[0].domain)
    uses = [[*request.glossary.uses(tree.words)] if request.glossary else [] for tree in trees]
    decoder = make_decoder(system, trees, [without_overlaps(some) for some in uses])
    weights, settings, nbest = (
        system.config.weights,
        system.config.decode,
        request.nbest or 1 + request.alternatives,
    )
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
            derivation = (
                as_asked(derived[row].derivation, trees[i], request.glossary) if derived else None
            )
            words = decoder.spell(results.words[row])
            hypotheses.append(Hypothesis(words, results.scores[row], features[row], derivation))
        warnings = [
            f"the term {use.term.source!r} overlaps another, and cannot be honoured."
            for use in uses[i]
            if use not in fixed[i] and not contains(hypotheses[0].words, use.term.target)
        ]
        ends = results.bounds[i], results.steps[i]
        translations.append(Decoded(hypotheses, *ends, warnings, trees[i].domain))
    return translations


def as_asked(derivation: Derivation, tree: Tree, glossary: Glossary | None) -> Derivation:
    """With the tree's origins. One word of a term writes its phrase, but all are linked to it."""
    derivation = replace(derivation, origins=tree.origins) if tree.origins else derivation
    if not glossary or not (fixed := without_overlaps(glossary.uses(derivation.tree.words))):
        return derivation
    links = set(derivation.links)
    for rule in derivation.rules:
        for use in fixed if rule.origin == "glossary" else ():
            if rule.source_words[0] in (words := range(use.start, use.stop)):
                links.update((i, j) for i in words for j in rule.output_words)
    return replace(derivation, links=tuple(sorted(links)))
