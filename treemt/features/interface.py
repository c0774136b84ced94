"""What a feature function is, and what it is given.

A translation's score is a weighted sum of features. A feature function computes one or several of
them. It overrides the methods of the phases in which it acts, and leaves the others alone:

    train, save, load   when a model is built or opened
    propose             adds edges to the forest, or removes some
    score               gives values to all the edges, after the last one has been proposed
    language_models     names n-gram models that the search runs over the output
    history             lets the search score each rule by the rules that were decided before it
    requirements        names what a whole translation must contain, wherever it stands
    rescore             gives values to each sentence's best translations, after the search
    reword              offers those translations again, with some words replaced by others
    word_evidence       says what speaks for each word of the chosen translation, for its confidence
    check               warns about that translation
    explain             says what it thought of each rule of that translation
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import ClassVar, NamedTuple, Self

from treemt.components.labeling._history import History
from treemt.config import Config
from treemt.core.storage.arrays import Array, from_arrays, to_arrays
from treemt.core.storage.folder import Folder, Pieces
from treemt.decoding.decoder import Decoder, Results, SearchModel
from treemt.decoding.forest import Forest
from treemt.decoding.requirements import Requirements
from treemt.decoding.rescoring import Rewordings
from treemt.features.context import Batch, Domain, ModelParts, Output, TrainingData, Winners

Files = Mapping[str, bytes | Mapping[str, Array | Pieces]]  # contents, by file name


@dataclass(frozen=True)
class Weight:
    """A feature's weight before tuning, and what tuning may do to it. 0 turns a feature off."""

    default: float
    # The default in a phrase or chart model, if it differs
    without_classifiers: float | None = None
    is_tuned: bool = True
    is_guarded: bool = False  # tuning leaves it at least a quarter of its start
    is_length: bool = False  # tuning moves it last, to make the output as long as the reference
    # It marks a kind of edge that is not used while the weight is 0. Tuning tries that.
    is_switch: bool = False
    is_slow: bool = False  # of rescoring: tuning makes it 0 unless it gains


# The kinds of finding that ask a reader to check a translation
LOST, ADDED, COPIED, GUESSED = "meaning lost", "words added", "word copied", "word guessed"
NUMBER, PLACEHOLDER, TERM = "number", "placeholder", "term"


class Finding(NamedTuple):
    """A warning about one sentence, with the positions of the words that it is about."""

    kind: str
    message: str
    source: Sequence[int] = ()  # in the derivation's tree
    target: Sequence[int] = ()


class Evidence(NamedTuple):
    """A question that a feature function has answered about one rule of a derivation."""

    rule: int  # its place in `Derivation.rules`
    question: str
    answers: list[tuple[str, float]]  # each with a probability
    is_rule_probability: bool = False  # the first answer is a factor of the rule's probability


class FeatureFunction:
    """The base of all feature functions. Ours are listed in `features/registry.py`, and a
    plug-in is named by the setting `plugins`.

    One that learns something is a dataclass whose fields are arrays, or dataclasses of arrays.
    These are stored as NAME.arrays, unless it overrides `save` and `load`."""

    name: ClassVar[str]
    weights: ClassVar[Mapping[str, Weight | float]] = {}  # by feature. With none, it is always on
    origins: ClassVar[Mapping[str, str]] = {}  # how `explain` describes the edges that it proposes
    per_parse: ClassVar[bool] = False  # it proposes edges before a sentence's parses are packed
    trains_in_thread: ClassVar[bool] = False  # `train` starts no process, and may run beside others
    is_one_task: ClassVar[bool] = False  # `train` keeps one task, which a worker may do beforehand
    serves_old_models: ClassVar[bool] = False  # it is on in a model that was trained before it

    @classmethod
    def applies_to(cls, config: Config) -> bool:
        """Whether a model with these settings has this function at all."""
        return True

    @classmethod
    def train(cls, data: TrainingData) -> Self | None:
        """The trained function, or None if the corpus gives it nothing to learn."""
        return cls()

    def save(self) -> Files:
        """The files that it adds to the model's folder."""
        return {f"{self.name}.arrays": to_arrays(self)} if _has_fields(type(self)) else {}

    @classmethod
    def load(cls, folder: Folder) -> Self | None:
        """The function as `save` has stored it, or None if this model lacks it."""
        if not _has_fields(cls):
            return cls()
        file = f"{cls.name}.arrays"
        return from_arrays(cls, folder.arrays(file)) if file in folder.files else None

    def features(self, model: ModelParts) -> Iterable[str]:
        """The names among `weights` that can have a value in this model."""
        return self.weights

    def mixture_sizes(self, corpora: int) -> dict[str, int]:
        """For each thing that a domain mixes from so many corpora, the number of its parts."""
        return {}

    def in_domain(self, domain: Domain) -> Self:
        """The function as it is for the sentences of one domain."""
        return self

    def propose(self, forest: Forest, batch: Batch) -> Forest:
        """The forest with further edges, or with fewer. See `Batch.with_proposals`."""
        return forest

    def score(self, forest: Forest, batch: Batch) -> Mapping[str, Array]:
        """For each of its features, a value for every edge of the forest."""
        return {}

    def language_models(self, model: ModelParts) -> Mapping[str, SearchModel]:
        """By feature, the n-gram models whose log-probability of the output counts."""
        return {}

    def history(self, forest: Forest, batch: Batch) -> tuple[str, History] | None:
        """A feature's name, and the kernel that gives its value to each rule of a labeling. Only
        one function of a model may have this."""
        return None

    def requirements(self, forest: Forest, batch: Batch) -> tuple[str, Requirements] | None:
        """A feature's name, and what gives its value: the cost of all that a translation lacks.
        Only one function of a model may have this."""
        return None

    def rescore(self, results: Results, decoder: Decoder, batch: Batch) -> Mapping[str, Array]:
        """For each of its features, a value for every translation in `results`.

        A function that overrides this has no features in the search."""
        return {}

    def reword(self, results: Results, decoder: Decoder, batch: Batch) -> Rewordings | None:
        """The translations in `results`, each as it is and in other words, with values for
        its features. Only one function of a model may have this, and none of its features is in the
        search."""
        return None

    def word_evidence(self, winners: Winners, batch: Batch) -> Mapping[str, Array]:
        """Named columns, with a value for each word of `winners.words`. Tuning learns how far each
        tells that a word is right."""
        return {}

    def check(self, output: Output) -> Iterable[Finding]:
        """What the user should be warned of in a sentence's best translation."""
        return ()

    def explain(self, output: Output) -> Iterable[Evidence]:
        """What it has to show about the rules of a sentence's best translation."""
        return ()

    @classmethod
    def rescores(cls) -> bool:
        """Whether the function acts on n-best lists, and not in the search."""
        return cls.rescore is not FeatureFunction.rescore

    @classmethod
    def rewords(cls) -> bool:
        return cls.reword is not FeatureFunction.reword


def _has_fields(kind: type) -> bool:
    return is_dataclass(kind) and bool(fields(kind))
