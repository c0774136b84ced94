"""The n-gram models of the output: one of its words, and one of their classes.

With several corpora, or with further target text, each text's probabilities are also kept apart,
so that a domain can mix them.

NAME.arrays holds a `TargetModel`, and NAME_parts.arrays any `Components`. NAME is lm, class_lm or,
for the model of the source that tells domains apart, source_lm.
"""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

import numpy as np

from treemt.components.lm.classes import word_classes
from treemt.components.lm.mixture import Components
from treemt.components.lm.model import UNKNOWN
from treemt.components.lm.parts import Text, estimate_in_parts
from treemt.components.lm.target import TargetModel
from treemt.config import Config
from treemt.core.storage.arrays import Array, Ragged, from_arrays, offsets_of, to_arrays
from treemt.core.storage.folder import Folder
from treemt.core.storage.tasks import Arrays, Step, TaskCache
from treemt.core.storage.vocabulary import VocabularyBuilder
from treemt.decoding.decoder import SearchModel
from treemt.decoding.forest import WordNumbers
from treemt.features.context import Batch, Domain, ModelParts, TrainingData, Winners
from treemt.features.interface import FeatureFunction, Files, Weight

WORDS, CLASSES, SOURCE_LM = "lm", "class_lm", "source_lm"
CLASS_WORDS = 5_000_000  # of the text, from which word classes are learned
GRID = 1 / 32  # to which a compressed model's log10 scores are rounded
LEAST_LOG = -8  # of a word's probability, as evidence
UNKNOWN_SHARE, SOURCE_ORDER = 0.1, 2
Sections = list[tuple[Step, int]]
log = logging.getLogger("treemt")


@dataclass(frozen=True)
class MixableModel:
    """The language model of some texts together, with what it takes to weigh them otherwise."""

    whole: TargetModel
    components: Components | None = None  # if there are several texts
    _mixtures: dict[tuple[float, ...], TargetModel] = field(default_factory=dict, compare=False)

    def mixed(self, weights: Sequence[float]) -> TargetModel:
        """The interpolated model. `weights` has one for each text, and then one for the whole."""
        if not self.components:
            return self.whole
        if (key := tuple(weights)) not in self._mixtures:
            self._mixtures[key] = self.components.mixed(self.whole, np.array(weights))
        return self._mixtures[key]

    def mixture_sizes(self, name: str) -> dict[str, int]:
        return {name: len(self.components.probabilities) + 1} if self.components else {}

    def files(self, name: str) -> Files:
        parts = {f"{name}_parts.arrays": to_arrays(self.components)} if self.components else {}
        return {f"{name}.arrays": to_arrays(self.whole), **parts}

    @staticmethod
    def load(folder: Folder, name: str) -> "MixableModel | None":
        if f"{name}.arrays" not in folder.files:
            return None
        whole, parts = folder.arrays(f"{name}.arrays"), f"{name}_parts.arrays"
        components = (
            from_arrays(Components, folder.arrays(parts)) if parts in folder.files else None
        )
        return MixableModel(from_arrays(TargetModel, whole), components)


@dataclass(frozen=True)
class LanguageModels(FeatureFunction):
    name = "language_models"
    weights = {WORDS: Weight(0.25, without_classifiers=0.4, is_guarded=True), CLASSES: 0.12}

    models: dict[str, MixableModel]
    domain: Domain | None = None

    @classmethod
    def train(cls, data: TrainingData) -> Self:
        weights, known, models = data.config.weights, data.survey.target_words, {}
        if data.language_model and weights[WORDS]:
            models[WORDS] = _given_model(data)
        numbers = WordNumbers(known)
        more = data.tasks.store("monolingual", _numbered(data.monolingual(), numbers))
        texts = _corpora(data) + ([[(more, n) for n in range(len(more))]] if more else [])
        for name in cls.weights:
            if weights[name] and name not in models:
                models[name] = _trained(data, name, texts, [*known.strings, *numbers.extra])
        return cls(models)

    def save(self) -> Files:
        return {k: x for name, model in self.models.items() for k, x in model.files(name).items()}

    @classmethod
    def load(cls, folder: Folder) -> Self:
        return cls({name: x for name in cls.weights if (x := MixableModel.load(folder, name))})

    def features(self, model: ModelParts) -> Iterable[str]:
        return self.models

    def mixture_sizes(self, corpora: int) -> dict[str, int]:
        return {k: x for name, m in self.models.items() for k, x in m.mixture_sizes(name).items()}

    def in_domain(self, domain: Domain) -> Self:
        return replace(self, domain=domain)

    def language_models(self, model: ModelParts) -> dict[str, SearchModel]:
        """The models by feature, with the n-grams of any corrections mixed into that of words."""
        recent = {WORDS: model.memory.ngrams} if model.memory else {}
        return {name: SearchModel(self.model(name), recent.get(name)) for name in self.models}

    def word_evidence(self, winners: Winners, batch: Batch) -> dict[str, Array]:
        """Each word's log-probability, and that of the word after it."""
        words, found = winners.words, dict[str, Array]()
        at = np.arange(len(words.values)) + words.owners  # each sentence's end has a score too
        for name in self.models:
            ids = Ragged(words.offsets, winners.decoder.ids[name][words.values])
            scores = np.maximum(self.model(name).model.word_scores(ids).values, LEAST_LOG)
            found |= {f"{name} of word": scores[at], f"{name} of next": scores[at + 1]}
        return found

    def model(self, name: str) -> TargetModel:
        """The language model of a feature, as the current domain mixes it."""
        found = self.models[name]
        return found.mixed(self.domain.mixture.get(name, ())) if self.domain else found.whole


def word_model(model: ModelParts) -> TargetModel | None:
    """The model's language model of words, if it has one."""
    found = model.function(LanguageModels)
    return found.model(WORDS) if found and WORDS in found.models else None


def train_source_model(data: TrainingData) -> MixableModel:
    """A bigram model of each corpus's source text, which tells a sentence's domain."""
    return _trained(data, SOURCE_LM, _corpora(data), data.survey.source.words.strings)


def _corpora(data: TrainingData) -> list[Sections]:
    return [[(data.text, n) for n in sections] for sections in data.survey.sections_by_corpus]


def _given_model(data: TrainingData) -> MixableModel:
    assert data.language_model
    ids = data.language_model.ids(data.survey.target_words.strings)
    share = (ids[data.text.record(Ragged, "text.").values] == UNKNOWN).mean()
    if share > UNKNOWN_SHARE:
        log.warning(
            f"the language model does not know {share:.0%} of the words of the target text."
            " Is it of the same language, tokenisation and letter case?"
        )
    return MixableModel(TargetModel(data.language_model, ids))


def _trained(
    data: TrainingData, name: str, texts: Sequence[Sections], words: list[str]
) -> MixableModel:
    step = data.tasks.keep(
        name, partial(_language_model, data.tasks, name, texts, words, data.config)
    )
    model = step.record(TargetModel)
    model = replace(model, known_ids=model.known_ids[: len(data.survey.target_words)])
    return MixableModel(model, step.record(Components) if len(texts) > 1 else None)


def _numbered(batches: Iterable[Sequence[list[str]]], numbers: WordNumbers) -> Iterator[Arrays]:
    for batch in filter(None, batches):
        ids = np.array(numbers([word for words in batch for word in words]), np.int32)
        yield to_arrays(Ragged(offsets_of([*map(len, batch)]), ids), "text.")


def _language_model(
    tasks: TaskCache, name: str, texts: Sequence[Sections], words: list[str], config: Config
) -> Arrays:
    settings, sections = config.train, [section for text in texts for section in text]
    whole = Text(sections, "text.", np.arange(len(words), dtype=np.int32), words)
    order, limit = settings.lm_order, settings.ngrams
    if name == CLASSES:
        ids = _classes(whole, settings.classes)
        whole = replace(whole, ids=ids, words=[str(number) for number in range(ids.max() + 1)])
        order, limit = settings.class_lm_order, limit // 3
    elif name == SOURCE_LM:
        ids = (lower := VocabularyBuilder()).add([[word.lower() for word in words]])
        whole, order = Text(sections, "source_text.", ids, lower.build().strings), SOURCE_ORDER
    model = estimate_in_parts(tasks, name, whole, order, limit, warn=name == WORDS)
    if settings.compress:
        model = model.with_scores(*np.rint(model.scores[:, :2].T / GRID) * GRID)
    arrays = to_arrays(TargetModel(model, model.ids(whole.words)[whole.ids]))
    parts = (
        estimate_in_parts(tasks, f"{name}-{n}", replace(whole, sections=text), order, limit, False)
        for n, text in enumerate(texts)
    )
    return arrays | (to_arrays(Components.of(model, parts)) if len(texts) > 1 else {})


def _classes(text: Text, count: int) -> Array:
    step = -(-sum(len(some.values) for some in text.sentences()) // CLASS_WORDS)
    some = Ragged.join([t.take(np.arange(0, len(t), step)) for t in text.sentences()])
    return word_classes(Ragged(some.offsets, some.values.astype(np.int32)), len(text.ids), count)
