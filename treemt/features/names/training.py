"""Learns from a corpus which capitalised words its translators kept, and how they wrote them."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from treemt.core.storage.arrays import Ragged, to_arrays
from treemt.core.storage.tasks import Arrays
from treemt.features.context import TrainingData
from treemt.features.names.forms import is_form_of, spellings_of
from treemt.features.names.recognizer import is_capitalised, learn_recognizer
from treemt.features.unknown_words import UnknownWords

MOST_TRANSLITERATED = 3000  # words
SAME_ORDER = 0.8  # the share of a corpus's names that must keep their order for it to be asked


def learn_names(data: TrainingData) -> Arrays:
    """The arrays of `Names`. There are none if the source has too few capitals."""
    corpus = data.survey.as_written([*data.sample_shards]).corpus
    sides = (
        (Ragged(corpus.trees.word_offsets, corpus.trees.word), corpus.trees.symbols.strings),
        (corpus.target, corpus.target_words.strings),
    )
    sources, targets = (
        [[words[i] for i in text[n].tolist()] for n in range(len(text))] for text, words in sides
    )
    capitalised = [
        *dict.fromkeys(word for words in sources for word in words if is_capitalised(word))
    ]
    unknown = UnknownWords.train(data)
    transliterator = unknown.guesser.transliterated if unknown else None
    if transliterates := bool(transliterator) and _has_other_script(capitalised, targets):
        capitalised = capitalised[:MOST_TRANSLITERATED]
    spellings = spellings_of(capitalised, transliterator if transliterates else None)
    places = [
        _places(source, target, spellings) for source, target in zip(sources, targets, strict=True)
    ]
    kept = [{i: j >= 0 for i, j in some.items()} for some in places]
    if not (recognizer := learn_recognizer([*zip(sources, kept, strict=True)])):
        return {}
    in_order = [*(same for some in places for same in _orders(some)), True]
    habits = np.array([transliterates, np.mean(in_order) >= SAME_ORDER])
    return to_arrays(recognizer, "recognizer.") | {"habits": habits}


def _has_other_script(words: Sequence[str], targets: Sequence[Sequence[str]]) -> bool:
    """Whether most letters of the target are not those of these source words."""
    letters = {*"".join(words).lower()}
    text = [x for words in targets[:1000] for x in "".join(words).lower() if x.isalpha()]
    return 2 * sum(x in letters for x in text) < len(text)


def _places(
    source: Sequence[str], target: Sequence[str], spellings: Mapping[str, list[str]]
) -> dict[int, int]:
    """For each word that could be a name, the position of a form of it in the target, or -1."""
    cased = [x.capitalize() if j == 0 else x for j, x in enumerate(target)]  # as it was written

    def place(name: str) -> int:
        near = (j for j, x in enumerate(cased) if name[:3] in x)
        return next((j for j in near if is_form_of(name, cased[j])), -1)

    return {
        i: max(map(place, spellings[word])) for i, word in enumerate(source) if word in spellings
    }


def _orders(places: Mapping[int, int]) -> Iterator[bool]:
    """Yields, for each two neighbours that were both kept, whether they stayed in their order."""
    for (i, j), (next_i, next_j) in pairwise(places.items()):
        if next_i == i + 1 and min(j, next_j) >= 0:
            yield next_j > j
