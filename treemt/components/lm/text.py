"""Language models from text files, and their perplexity on others."""

from dataclasses import dataclass

import numpy as np

from treemt.components.lm.estimate import estimate
from treemt.components.lm.model import UNKNOWN, LanguageModel
from treemt.core.runtime.errors import InputError
from treemt.core.runtime.parallel import chunks
from treemt.core.runtime.progress import progress
from treemt.core.storage.arrays import Ragged, offsets_of
from treemt.core.storage.streams import display_name
from treemt.core.storage.vocabulary import VocabularyBuilder
from treemt.data.formats.lines import ReadOptions, read_sentences


@dataclass(frozen=True)
class Perplexity:
    with_unknown: float
    without_unknown: float
    tokens: int  # words and ends of sentences
    unknown: int


def estimate_file(path: str, order: int, options: ReadOptions) -> LanguageModel:
    return estimate(*_read(path, options), order)


def perplexity(model: LanguageModel, path: str, options: ReadOptions) -> Perplexity:
    """The model's perplexity on a tokenised file, with and without its unknown words."""
    text, words = _read(path, options)
    ids = model.ids(words)[text.values]
    scores = model.word_scores(Ragged(text.offsets, ids)).values
    known = np.insert(ids != UNKNOWN, text.offsets[1:], True)
    return Perplexity(
        float(10 ** -scores.mean()),
        float(10 ** -scores[known].mean()),
        len(scores),
        int((~known).sum()),
    )


def _read(path: str, options: ReadOptions) -> tuple[Ragged, list[str]]:
    words = VocabularyBuilder()
    parts = [
        Ragged(offsets_of(list(map(len, chunk))), words.add(chunk))
        for chunk in chunks(progress(read_sentences(path, options), "read", "lines"), 10_000)
    ]
    if not parts:
        raise InputError(display_name(path), None, "there is no text. Give a sentence a line.")
    return Ragged.join(parts), words.build().strings
