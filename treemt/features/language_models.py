"""Trains a model's language models: of all its text, and of each corpus's apart."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from treemt.components.lm.classes import word_classes
from treemt.components.lm.mixture import Components
from treemt.components.lm.model import UNKNOWN, LanguageModel
from treemt.components.lm.parts import Text, estimate_in_parts
from treemt.components.lm.target import TargetModel
from treemt.components.rules.survey import Survey
from treemt.config import Config
from treemt.core.storage.arrays import Array, Ragged, offsets_of, to_arrays
from treemt.core.storage.tasks import Arrays, Step, TaskCache
from treemt.core.storage.vocabulary import VocabularyBuilder
from treemt.decoding.forest import WordNumbers
from treemt.model.corpora import SOURCE_LM
from treemt.settings.weights import LANGUAGE_MODELS

CLASS_WORDS = 5_000_000  # of the text, from which word classes are learned
UNKNOWN_SHARE, SOURCE_ORDER = 0.1, 2
Sections = list[tuple[Step, int]]
log = logging.getLogger("treemt")


@dataclass(frozen=True)
class LanguageModels:
    models: dict[str, TargetModel]
    components: dict[str, Components]


def train_language_models(
    tasks: TaskCache,
    survey: Survey,
    text: Step,
    config: Config,
    given: LanguageModel | None,
    monolingual: Iterable[Sequence[list[str]]],
) -> LanguageModels:
    """`monolingual` has further target sentences, in batches."""
    known, found = survey.target_words, LanguageModels({}, {})
    if given and config.weights["lm"]:
        found.models["lm"] = TargetModel(given, ids := given.ids(known.strings))
        if (share := (ids[text.record(Ragged, "text.").values] == UNKNOWN).mean()) > UNKNOWN_SHARE:
            log.warning(
                f"the language model does not know {share:.0%} of the words of the target text."
                " Is it of the same language, tokenisation and letter case?"
            )
    elif given:
        log.warning("the language model is not used, since the settings give `lm` the weight 0.")
    corpora = [[(text, n) for n in sections] for sections in survey.sections_by_corpus]
    more = tasks.store("monolingual", _numbered(monolingual, numbers := WordNumbers(known)))
    texts = corpora + [[(more, n) for n in range(len(more))]] * bool(more)
    words = [*known.strings, *numbers.extra]
    wanted = [name for name in LANGUAGE_MODELS if config.weights[name] and name not in found.models]
    for name in wanted + [SOURCE_LM] * (len(corpora) > 1):
        own = (corpora, survey.source.words.strings) if name == SOURCE_LM else (texts, words)
        step = tasks.keep(name, partial(_language_model, tasks, name, *own, config))
        model = step.record(TargetModel)
        found.models[name] = replace(model, known_ids=model.known_ids[: len(known)])
        if len(own[0]) > 1:
            found.components[name] = step.record(Components)
    return found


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
    if name == "class_lm":
        ids = _classes(whole, settings.classes)
        whole = replace(whole, ids=ids, words=[str(number) for number in range(ids.max() + 1)])
        order, limit = settings.class_lm_order, limit // 3
    elif name == SOURCE_LM:
        ids = (lower := VocabularyBuilder()).add([[word.lower() for word in words]])
        whole, order = Text(sections, "source_text.", ids, lower.build().strings), SOURCE_ORDER
    model = estimate_in_parts(tasks, name, whole, order, limit, warn=name == "lm")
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
