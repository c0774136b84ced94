"""Trees in, translations out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from treemt.config import Config
from treemt.search.decoder import Decoder, Results
from treemt.search.forest import add_expectations, build_forest
from treemt.syntax.tree import Tree
from treemt.system.stored import System
from treemt.weights import DEFAULT_WEIGHTS, EXPECTATIONS, LANGUAGE_MODELS


@dataclass(frozen=True)
class Hypothesis:
    words: list[str]
    score: float
    features: dict[str, float]  # empty unless asked for


@dataclass(frozen=True)
class Translation:
    hypotheses: list[Hypothesis]  # distinct, best first
    bound: float  # no labeling of the candidates scores higher
    steps: int

    @property
    def optimal(self) -> bool:
        return self.bound <= self.hypotheses[0].score


def configured(system: System, config: Config) -> System:
    """The system with the settings that may still change once it is trained."""
    return replace(
        system, config=replace(system.config, decode=config.decode, weights=config.weights)
    )


def active_features(system: System) -> list[str]:
    """The features that count. A weight of 0 turns one off, in tuning too."""
    absent = {*LANGUAGE_MODELS, *(() if system.expectation else EXPECTATIONS)}
    absent -= system.language_models.keys()
    return [name for name in DEFAULT_WEIGHTS if system.config.weights[name] and name not in absent]


def make_decoder(system: System, trees: Sequence[Tree]) -> Decoder:
    """No tree may be a failed parse."""
    prepared = system.source.prepare(trees, system.config.extract.binarize)
    forest = build_forest(prepared, system.labeler, system.target_words, system.config)
    if system.expectation:
        add_expectations(forest, system.expectation)
    return Decoder(forest, system.target_words, system.language_models)


def translate(system: System, trees: Sequence[Tree], nbest: int | None = None) -> list[Translation]:
    """With `nbest`, up to so many hypotheses each, with their features."""
    if not trees:
        return []
    decoder = make_decoder(system, trees)
    results = decoder.search(system.config.weights, system.config.decode, nbest or 1)
    return translations(system, decoder, results, with_features=nbest is not None)


def translations(
    system: System, decoder: Decoder, results: Results, with_features: bool
) -> list[Translation]:
    features: list[dict[str, float]] = [{} for _ in results.scores]
    if with_features:
        active = active_features(system)
        table = decoder.features(results)[:, [list(DEFAULT_WEIGHTS).index(name) for name in active]]
        features = [dict(zip(active, row, strict=True)) for row in table.tolist()]
    hypotheses = [
        Hypothesis(decoder.spell(results.words[i]), score, features[i])
        for i, score in enumerate(results.scores)
    ]
    bounds = results.offsets.tolist()
    return [
        Translation(hypotheses[bounds[i] : bounds[i + 1]], bound, results.steps[i])
        for i, bound in enumerate(results.bounds)
    ]
