"""From trees to their best derivations: the search, rescoring, and the checks of what it found."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

from treemt.config import DecodeSettings
from treemt.data.formats.glossary import Glossary
from treemt.data.formats.labels import AUTO
from treemt.data.formats.written_rules import WrittenRule
from treemt.data.syntax.tree import Tree
from treemt.decoding.decoder import Results
from treemt.decoding.derivation import Derivation, whole_derivation
from treemt.decoding.rescoring import one_wording_each, rescored
from treemt.decoding.trace import Improvement
from treemt.features.context import ModelParts, Output, Winners
from treemt.features.interface import Finding
from treemt.features.registry import active_features, active_functions
from treemt.features.term_uses import Use, binding, constraints_of
from treemt.model.system import System
from treemt.translation.confidence import LISTED_TRANSLATIONS, evidence_of
from treemt.translation.deriving import Derived, derive
from treemt.translation.forests import SearchSpace, parse_count, search_space
from treemt.translation.inspection import forest_of, trace_of
from treemt.translation.terminology import Terminology

CORRECTED, RECALLED, TRANSLATED = "corrected", "recalled", "translated"
BATCH_TREES, MOST_ALTERNATIVES = 50, 100
BATCH_WORDS = 1500  # long sentences make smaller forests, to keep memory level
BATCH_PARSED = 3000  # words of all parses, each of which has its own forest until they are packed


@dataclass(frozen=True, kw_only=True)
class Request:
    """What is asked of a translation."""

    glossary: Glossary | None = None
    domain: str = AUTO
    nbest: int | None = None  # if given, up to so many hypotheses, with their features
    alternatives: int = 0  # or so many further ones, without
    derivation: bool = True  # and with it the alignment. For trees, leaving it out saves time
    confidence: bool = True  # likewise
    rules: Sequence[WrittenRule] = ()  # the user's own
    forest: bool = False
    trace: bool = False

    @property
    def needs_search(self) -> bool:
        """Whether it asks for something that a recalled translation does not have."""
        return bool(self.nbest or self.forest or self.trace)


@dataclass(frozen=True)
class Hypothesis:
    """One translation of an n-best list."""

    words: list[str]
    score: float
    features: dict[str, float]  # empty unless asked for
    derivation: Derivation | None  # likewise

    @property
    def text(self) -> str:
        return " ".join(self.words)


@dataclass(frozen=True, kw_only=True)
class Decoded:
    """The translations of one sentence, as words."""

    hypotheses: list[Hypothesis]  # distinct, best first
    bound: float  # no derivation of the candidates scores higher; infinite if that is not known
    steps: int = 0
    findings: list[Finding] = field(default_factory=list)
    confidence: float | None = None  # of the best hypothesis, if it was asked for
    word_confidences: Sequence[float] = ()
    domain: str = ""
    origin: str = TRANSLATED
    correction: int | None = None  # the number of the one that it repeats
    forest: dict[str, Any] | None = None  # if it was asked for
    trace: Sequence[Improvement] = ()  # likewise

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
    def recalled(derivation: Derivation | None, correction: int | None) -> "Decoded":
        """A translation that needed no search: that of a correction, or else of a training pair."""
        return Decoded(
            hypotheses=[
                Hypothesis([*derivation.output] if derivation else [], 0.0, {}, derivation)
            ],
            bound=0.0,
            confidence=1.0,
            word_confidences=[1.0] * len(derivation.output if derivation else ()),
            origin=RECALLED if correction is None else CORRECTED,
            correction=correction,
        )


def batches(
    trees: Sequence[Tree], size: int = BATCH_TREES, parses: int = 0
) -> Iterator[Sequence[Tree]]:
    """Cuts the trees into runs of one domain, each small enough to share a forest.

    A tree that has no other parses is expected to get `parses` of them. If that is 0, parses do not
    limit a run."""
    start = words = parsed = 0
    for i, tree in enumerate(trees, 1):
        words += len(tree.words)
        count = 1 + len(tree.other_parses) if parses and tree.other_parses else parses
        parsed += len(tree.words) * count
        if (
            words >= BATCH_WORDS
            or parsed >= BATCH_PARSED
            or i - start == size
            or i == len(trees)
            or trees[i].domain != tree.domain
        ):
            yield trees[start:i]
            start, words, parsed = i, 0, 0


def corrected(system: System, tree: Tree, request: Request) -> Decoded | None:
    """The translation of a correction that had just these words, if it honours the glossary."""
    memory = system.memory
    if tree.constraints or not (memory and (example := memory.with_tokens(tree.words))):
        return None
    sides = " ".join(tree.words), " ".join(example.pair.target)
    if Terminology.of(system, request.glossary).is_broken(*sides):
        return None
    number = memory.corrections[example.origin].number
    found = Decoded.recalled(whole_derivation(example.pair, CORRECTED), number)
    bare = replace(found.hypotheses[0], derivation=None)
    return found if request.derivation else replace(found, hypotheses=[bare])


def search(
    system: System, trees: Sequence[Tree], request: Request, size: int = BATCH_TREES
) -> Iterator[tuple[Decoded, Output]]:
    """The translations of each tree, and where the best was found. The trees have their domains,
    and up to `size` of them share a forest."""
    terminology = Terminology.of(system, request.glossary)
    for some in batches(trees, size, parse_count(system)):
        uses = [constraints_of(tree) + terminology.uses(tree.words) for tree in some]
        space = search_space(system, some, uses)
        nbest = request.nbest or 1 + request.alternatives
        listed = best_translations(space, nbest)
        space = replace(space, decoder=listed.decoder)
        found = decoded(space, listed.results.head(nbest), request)
        if not request.confidence:
            yield from found
            continue
        evidence = evidence_of(listed, space.batch)
        of_sentences, of_words = evidence.confidences(system.confidence)
        for i, (one, output) in enumerate(found):
            yield (
                replace(one, confidence=of_sentences[i], word_confidences=of_words[i].tolist()),
                output,
            )


def best_translations(space: SearchSpace, nbest: int) -> Winners:
    """About `nbest` translations of each sentence or more, after any rescoring and rewording. A few
    are always listed: confidence needs them, and asking for it must not change the best."""
    config = space.batch.model.config
    listed = rescored_translations(space, config.weights, config.decode, nbest)
    found, features = space.reworded(listed, config.weights, config.decode.inflect)
    if not features:
        return found
    ordered = rescored(found.results, features, config.weights, len(found.results.scores))
    return Winners(found.decoder, one_wording_each(ordered, listed))


def rescored_translations(
    space: SearchSpace,
    weights: Mapping[str, float],
    settings: DecodeSettings,
    nbest: int,
    proves: bool = True,
) -> Results:
    if not (rescores(space.batch.model) and settings.rescore):
        return space.search(weights, settings, max(nbest, LISTED_TRANSLATIONS), proves)
    listed = space.search(weights, settings, max(nbest, settings.rescore), proves)
    return rescored(listed, space.rescoring_features(listed), weights, len(listed.scores))


def rescores(model: ModelParts) -> bool:
    """Whether the model orders the search's best translations again."""
    return any(function.rescores() for function in active_functions(model))


def decoded(
    space: SearchSpace, results: Results, request: Request
) -> Iterator[tuple[Decoded, Output]]:
    """Spells out and checks what a search of this space has found."""
    batch, decoder = space.batch, space.decoder
    features: list[dict[str, float]] = [{} for _ in results.scores]
    if request.nbest:
        names = active_features(batch.model)
        table = decoder.features(results, names).tolist()
        features = [dict(zip(names, row, strict=True)) for row in table]

    @cache
    def derivations() -> list[Derived]:
        return derive(batch.model, decoder, [tree.words for tree in batch.sentences], results)

    @cache
    def derived(sentence: int, row: int) -> Derived:
        derivation, edges = derivations()[row]
        uses = batch.terms[sentence] if batch.terms else ()
        return Derived(_as_asked(derivation, batch.sentences[sentence], uses), edges)

    functions, winners = active_functions(batch.model), Winners(decoder, results)
    for i, tree in enumerate(batch.sentences):
        rows = range(*results.offsets[i : i + 2])
        hypotheses = [
            Hypothesis(
                decoder.spell(results.words[row]),
                results.scores[row],
                features[row],
                derived(i, row).derivation if request.derivation else None,
            )
            for row in rows
        ]
        output = Output(
            batch=batch,
            decoder=decoder,
            results=results,
            winners=winners,
            sentence=i,
            words=hypotheses[0].words,
            derive=partial(derived, i, rows[0]),
        )
        found = Decoded(
            hypotheses=hypotheses,
            bound=results.bounds[i],
            steps=results.steps[i],
            findings=[finding for function in functions for finding in function.check(output)],
            domain=tree.domain,
            forest=forest_of(output) if request.forest else None,
            trace=trace_of(output) if request.trace else (),
        )
        yield found, output


def _as_asked(derivation: Derivation, tree: Tree, uses: Sequence[Use]) -> Derivation:
    """The derivation with the tree's origins, and with every word of a term linked to the term's
    translation, though only one of them writes it."""
    derivation = replace(derivation, origins=tree.origins) if tree.origins else derivation
    if not (fixed := binding(uses)):
        return derivation
    links = set(derivation.links)
    for rule in derivation.rules:
        for use in fixed if rule.origin == "glossary" else ():
            if rule.source_words[0] in use.words:
                links.update((i, j) for i in use.words for j in rule.output_words)
    return replace(derivation, links=tuple(sorted(links)))
