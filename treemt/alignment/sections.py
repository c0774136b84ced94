"""A corpus as the aligners take it: words as numbers, in sections that fit in memory."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from treemt.alignment.counts import Text
from treemt.runtime.parallel import chunks
from treemt.storage.arrays import Ragged, offsets_of
from treemt.storage.vocabulary import Vocabulary, VocabularyBuilder
from treemt.text.classes import class_of

SECTION_WORDS = 20_000_000  # of both sides. A section has from half as many to half as many more
BATCH_PAIRS = 10_000
Sentences = tuple[list[str], list[str]]
Batch = list[tuple[Ragged, Vocabulary]]  # by side


def sections(pairs: Iterable[Sentences], protect: bool) -> Iterator[tuple[Text, Text]]:
    """A pair with an empty side has no words."""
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
    def side(parts: Sequence[tuple[Ragged, Vocabulary]]) -> Text:
        written, numbers = Vocabulary.merge([words for _, words in parts])
        forms = VocabularyBuilder()
        form = forms.add([[(protect and class_of(w)) or w.lower() for w in written.strings]])
        texts = zip((text for text, _ in parts), numbers, strict=True)
        whole = Ragged.join([Ragged(text.offsets, form[new][text.values]) for text, new in texts])
        return Text.of(whole, forms.build().strings)

    source, target = map(side, zip(*batches, strict=True))
    return source, target
