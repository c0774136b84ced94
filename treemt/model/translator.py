"""Trees in, translations out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from treemt.formats.glossary import Glossary, Use
from treemt.learning.transducer import Transducer
from treemt.model.derivation import Derivation, derive
from treemt.model.stored import System
from treemt.morphology.offers import add_names, guessed_edges
from treemt.search.content import add_dropped, add_letters
from treemt.search.decoder import Decoder, Results
from treemt.search.forest import add_expectations, build_forest
from treemt.search.glosses import add_glosses
from treemt.search.rescoring import opinions, rescored
from treemt.search.terms import contains, fix_terms, without_overlaps
from treemt.settings.weights import (
    DEFAULT_WEIGHTS,
    EXPECTATIONS,
    GLOSSES,
    GUESSES,
    LANGUAGE_MODELS,
    NEURAL,
    RESCORING,
    SPELLINGS,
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
    bound: float  # no labeling of the candidates scores higher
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


def active_features(system: System) -> list[str]:
    """The features that count. A weight of 0 turns one off, in tuning too."""
    absent = {*LANGUAGE_MODELS, *(() if system.expectation else EXPECTATIONS)}
    absent |= set(() if system.labeler.spellings else SPELLINGS)
    networks = rescorers_of(system)
    absent |= set(NEURAL if networks else RESCORING)
    absent |= {*GUESSES, "names", *(() if NEURAL[0] in system.rescorers else GLOSSES)}
    absent |= set(() if system.config.extract.protect else ["figures"])
    absent -= {*system.language_models, *networks}
    absent -= {*system.guesser.kinds, "names", "spelling"} if system.guesser else set()
    return [name for name in DEFAULT_WEIGHTS if system.config.weights[name] and name not in absent]


def rescorers_of(system: System) -> dict[str, Transducer]:
    """Those that count."""
    weights, is_on = system.config.weights, system.config.decode.rescore > 1
    return {name: network for name, network in system.rescorers.items() if is_on and weights[name]}


def make_decoder(
    system: System, trees: Sequence[Tree], fixed: Sequence[Sequence[Use]] = ()
) -> Decoder:
    """No tree may be a failed parse. `fixed` has the terms of each tree, if any."""
    settings, words = system.config.extract, system.target_words
    markups, guard = [], None
    if settings.protect or any(tree.markup for tree in trees):
        from treemt.search.protection import Guard, markup_of, masked  # slow to import

        markups = list(map(markup_of, trees))
    seen = list(map(masked, trees, markups)) if settings.protect else trees
    prepared = system.source.prepare(seen, settings.binarize)
    prepared = prepared.caseless() if system.config.train.fold_case else prepared
    if markups:
        guard = Guard(prepared, markups, system.labeler, words)
    forest = build_forest(
        prepared, system.labeler, words, system.config, guard.admits if guard else None
    )
    if any(fixed):
        forest = fix_terms(forest, fixed, system.target_words)
    written, active = [word for tree in trees for word in tree.words], active_features(system)
    if system.guesser:
        is_free = ~guard.protected if guard else np.ones(len(written), bool)
        for shift, uses in zip(prepared.word_offsets.tolist(), fixed, strict=False):
            is_free[[shift + i for use in uses for i in range(use.start, use.stop)]] = False
        forest, more = guessed_edges(forest, system.guesser, written, is_free, words, active)
        more = more.take(np.flatnonzero(guard.admits(more))) if guard else more
        forest = forest.with_edges(forest.edges, more)
        add_names(forest, system.guesser, written, words)
    if "letters" in active:
        add_letters(forest, words)
    if "dropped" in active:
        add_dropped(forest, system.labeler.lexicon, system.source.words)
    if not set(GLOSSES).isdisjoint(active):
        add_glosses(forest, system.rescorers[NEURAL[0]], words)
    if system.expectation:
        add_expectations(forest, system.expectation)
    if guard:
        if "figures" in active:
            guard.add_figures(forest.edges)
        forest = guard.write_copies(forest, written)
    return Decoder(forest, system.target_words, system.language_models)


def translate(system: System, trees: Sequence[Tree], request: Request) -> list[Decoded]:
    return translate_in_forest(system, trees, request)[0]


def translate_in_forest(
    system: System, trees: Sequence[Tree], request: Request
) -> tuple[list[Decoded], Decoder, Results]:
    """The translations, and where they came from."""
    uses = [[*request.glossary.uses(tree.words)] if request.glossary else [] for tree in trees]
    fixed = [without_overlaps(some) for some in uses]
    decoder = make_decoder(system, trees, fixed)
    weights, settings, nbest = system.config.weights, system.config.decode, request.nbest or 1
    if networks := rescorers_of(system):
        listed = decoder.search(weights, settings, max(nbest, settings.rescore))
        results = rescored(listed, opinions(decoder, listed, networks), weights, nbest)
    else:
        results = decoder.search(weights, settings, nbest)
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
            derivation = _link_terms(derived[row], fixed[i]) if derived else None
            words = decoder.spell(results.words[row])
            hypotheses.append(Hypothesis(words, results.scores[row], features[row], derivation))
        warnings = [
            f"the term {use.term.source!r} overlaps another, and cannot be honoured."
            for use in uses[i]
            if use not in fixed[i] and not contains(hypotheses[0].words, use.term.target)
        ]
        translations.append(Decoded(hypotheses, results.bounds[i], results.steps[i], warnings))
    return translations, decoder, results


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
