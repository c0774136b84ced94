"""The list of feature functions, and what follows from it: all the weights and their defaults."""

from collections.abc import Iterator

from treemt.config import TREE_LABELING, Config
from treemt.features.checks import Checks
from treemt.features.context import ModelParts
from treemt.features.corrections import Corrections
from treemt.features.counts import Counts
from treemt.features.dictionary import Dictionary
from treemt.features.domain_mixture import DomainMixture
from treemt.features.dropped_words import DroppedWords
from treemt.features.expected_words import ExpectedWords
from treemt.features.figures import Figures
from treemt.features.forms.function import WordForms
from treemt.features.glosses import Glosses
from treemt.features.history import DecisionHistory
from treemt.features.interface import FeatureFunction, Weight
from treemt.features.labeling import TreeLabeling
from treemt.features.language_models import LanguageModels
from treemt.features.meaning.function import Meaning
from treemt.features.names.function import Names
from treemt.features.nearest_pair import NearestPair
from treemt.features.networks import Networks
from treemt.features.parses import Parses
from treemt.features.plugins import plugins_beside
from treemt.features.preferences import Preferences
from treemt.features.spellings import SpelledWords
from treemt.features.stems import Stems
from treemt.features.synchronous import PhraseReordering, SynchronousGrammar
from treemt.features.terms.function import Terms
from treemt.features.unknown_words import UnknownWords
from treemt.features.word_pairs import WordPairs

# Within a phase they act in this order.
FUNCTIONS: list[type[FeatureFunction]] = [
    TreeLabeling,
    DecisionHistory,
    SynchronousGrammar,
    PhraseReordering,
    Parses,
    ExpectedWords,
    Counts,
    DroppedWords,
    SpelledWords,
    UnknownWords,
    Stems,
    Figures,
    Glosses,
    DomainMixture,
    Dictionary,
    Corrections,
    Names,
    NearestPair,
    Meaning,
    WordPairs,
    Preferences,
    LanguageModels,
    Networks,
    WordForms,
    Checks,
    Terms,  # last, since it removes the edges that break a term
]


def functions_of(config: Config) -> list[type[FeatureFunction]]:
    """Ours, with the plug-ins that the settings name. The terms stay last."""
    return [*FUNCTIONS[:-1], *plugins_beside(FUNCTIONS, config), FUNCTIONS[-1]]


def declared_weights(config: Config | None = None) -> dict[str, Weight]:
    """Every feature's weight. Where two functions share a feature, that of one which applies to
    `config` wins."""
    kinds = functions_of(config := config or Config())
    found = {name: weight for kind in kinds for name, weight in _weights_of(kind)}
    for kind in kinds:
        if kind.applies_to(config):
            found.update(_weights_of(kind))
    return found


def default_weights(config: Config | None = None) -> dict[str, float]:
    """The weights with which a new model starts."""
    has_classifiers = not config or config.extract.grammar == TREE_LABELING
    return {
        name: weight.default
        if has_classifiers or weight.without_classifiers is None
        else weight.without_classifiers
        for name, weight in declared_weights(config).items()
    }


def weights_of_old_models() -> dict[str, float]:
    """The weight of each feature in a model that was trained before that feature existed."""
    kept = {name for kind in FUNCTIONS if kind.serves_old_models for name in kind.weights}
    return {name: weight if name in kept else 0 for name, weight in default_weights().items()}


def present_features(model: ModelParts) -> set[str]:
    """The features that the model can compute."""
    return {name for function in model.functions.values() for name in function.features(model)}


def active_features(model: ModelParts) -> list[str]:
    """The features that count: those that the model can compute, and whose weight is not 0."""
    present = present_features(model)
    return [name for name, weight in model.config.weights.items() if weight and name in present]


def active_functions(model: ModelParts) -> list[FeatureFunction]:
    """The functions that have a feature that counts, or that need none."""
    weights = model.config.weights
    return [
        function
        for function in model.functions.values()
        if not function.weights or any(weights[name] for name in function.features(model))
    ]


def rescoring_features(config: Config | None = None) -> list[str]:
    """The features by which the search's best translations are ordered again."""
    kinds = functions_of(config or Config())
    return [name for kind in kinds if kind.rescores() for name in kind.weights]


def rewording_features() -> list[str]:
    """The features that choose among the wordings of those translations."""
    return [name for kind in FUNCTIONS if kind.rewords() for name in kind.weights]


def origin_descriptions(model: ModelParts) -> dict[str, str]:
    """For each origin that a rule may have, the format string with which `explain` describes it."""
    kinds = *FUNCTIONS, *model.functions.values()
    return {origin: text for kind in kinds for origin, text in kind.origins.items()}


def _weights_of(kind: type[FeatureFunction]) -> Iterator[tuple[str, Weight]]:
    for name, weight in kind.weights.items():
        yield name, weight if isinstance(weight, Weight) else Weight(weight)
