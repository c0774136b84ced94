"""A corpus as the aligners take it: words as numbers, in sections that fit in memory.

The aligner is trained on each section alone, so what it learns in one does not reach the next.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from treemt.components.alignment.counts import Text
from treemt.core.runtime.parallel import chunks
from treemt.core.storage.arrays import Array, Ragged, combine, offsets_of
from treemt.core.storage.vocabulary import Vocabulary, VocabularyBuilder, keys_of
from treemt.data.text.classes import class_of, value_of

SECTION_WORDS = 20_000_000  # on both sides. A section has 0.5 to 1.5 times as many
BATCH_PAIRS = 10_000
Sentences = tuple[list[str], list[str]]
Batch = list[tuple[Ragged, Vocabulary]]  # by side


def sections(pairs: Iterable[Sentences], protect: bool) -> Iterator[tuple[Text, Text]]:
    """Yields (source, target) sections of a corpus. A pair with an empty side becomes empty."""
    waiting: list[Batch] = []
    for some in chunks(pairs, BATCH_PAIRS):
        some = [pair if all(pair) else ([], []) for pair in some]
        waiting.append([_numbered(side) for side in zip(*some, strict=True)])
        sizes = np.cumsum([sum(len(text.values) for text, _ in batch) for batch in waiting])
        if sizes[-1] > 1.5 * SECTION_WORDS:
            count = max(int(np.searchsorted(sizes, SECTION_WORDS)), 1)
            yield _joined(waiting[:count], protect)
            del waiting[:count]
    if waiting:
        yield _joined(waiting, protect)


def _numbered(sentences: Sequence[list[str]]) -> tuple[Ragged, Vocabulary]:
    words = VocabularyBuilder()
    text = Ragged(offsets_of(list(map(len, sentences))), words.add(list(sentences)))
    return text, words.build()


def _joined(batches: Sequence[Batch], protect: bool) -> tuple[Text, Text]:
    """Joins batches into one section, in lower case.

    With `protect`, a number or code that both sides of a pair have becomes its class token. Any
    other stays, since the 5 of 5月 must be aligned to May.
    """
    sides = []
    for parts in zip(*batches, strict=True):
        words, numbers = Vocabulary.merge([words for _, words in parts])
        texts = zip((text for text, _ in parts), numbers, strict=True)
        text = Ragged.join([Ragged(text.offsets, new[text.values]) for text, new in texts])
        sides.append((text, words.strings, [class_of(w) if protect else "" for w in words.strings]))
    places, values = zip(*(_protected(*side) for side in sides), strict=True)
    found = []
    for (text, strings, classes), at, own, other in zip(
        sides, places, values, values[::-1], strict=True
    ):
        forms, at = VocabularyBuilder(), at[np.isin(own, other)]
        ids = forms.add([[word.lower() for word in strings]])[text.values]
        ids[at] = forms.add([[classes[i] for i in text.values[at].tolist()]])
        found.append(Text.of(Ragged(text.offsets, ids), forms.build().strings))
    return found[0], found[1]


def _protected(text: Ragged, words: list[str], classes: list[str]) -> tuple[Array, Array]:
    """Where the protected words are, and a key for each one's pair and value."""
    at = np.flatnonzero(np.fromiter(map(bool, classes), bool)[text.values])
    values = keys_of(
        value_of(word) if kind else "" for word, kind in zip(words, classes, strict=True)
    )
    return at, combine(np.searchsorted(text.offsets, at, "right"), values[text.values[at]])
