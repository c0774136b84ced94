"""Sentences as the parser's kernels see them: columns of keys, and what each word is linked to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain, groupby

import numpy as np

from treemt.core.storage.arrays import Array, find, offsets_of
from treemt.core.storage.vocabulary import keys_of
from treemt.data.syntax.treebank import Corpus
from treemt.data.text.classes import class_of
from treemt.data.text.forms import fold

# Two come from the tagger, and three from the links.
COLUMNS = (
    *("tag", "coarse", "form", "shape", "end1", "end2", "end3", "end4"),
    *("start1", "start2", "start3", "start5", "linked", "before_linked", "after_linked"),
)
TAG, COARSE, FORM = range(3)
_SPELLED = slice(FORM, -3)
_UNKNOWN = 1


@dataclass(frozen=True)
class Batch:
    """Non-empty sentences as columns. Source and target words are numbered across the batch."""

    offsets: Array
    columns: Array  # a row for each of COLUMNS
    links: Array  # rows of first target word, last plus 1, count, and sum within the sentence
    landing: Array  # how many links land before each target word

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @staticmethod
    def of(sentences: Sequence[Sequence[str]]) -> "Batch":
        offsets = offsets_of(list(map(len, sentences)))
        columns = np.zeros((len(COLUMNS), offsets[-1]), np.uint64)
        spelled = np.frombuffer(b"".join(map(_spelling, chain(*sentences))), np.uint64)
        columns[_SPELLED] = spelled.reshape(offsets[-1], -1).T
        return Batch(offsets, columns, np.zeros((4, offsets[-1]), np.int32), np.zeros(1, np.int32))

    def known_forms(self) -> Array:
        """The sorted keys of forms seen more than once. The others train the unknown word."""
        keys, counts = np.unique(self.columns[FORM], return_counts=True)
        return keys[counts > 1]

    def forget(self, known: Array) -> None:
        """Replaces each form that is not among the sorted keys `known` by the unknown word."""
        self.columns[FORM, find(known, self.columns[FORM]) < 0] = _UNKNOWN

    def with_links(self, corpus: Corpus) -> "Batch":
        """The batch with the alignment columns filled from `corpus`, which has the same words."""
        source, target, size = corpus.link_source, corpus.link_target, self.offsets[-1]
        low, high = np.full(size, len(corpus.target.values), np.int32), np.zeros(size, np.int32)
        np.minimum.at(low, source, target)
        np.maximum.at(high, source, target + 1)
        start = corpus.target.offsets[corpus.target.owners]
        count, total = (np.bincount(source, w, size) for w in (None, target - start[target]))
        landing = offsets_of(np.bincount(target, minlength=len(start))).astype(np.int32)
        forms = keys_of(map(form_of, corpus.target_words.strings))[corpus.target.values]
        is_first = np.append(start == np.arange(len(start)), True)
        before = np.where(is_first[:-1], np.uint64(_UNKNOWN), np.roll(forms, 1))
        after = np.where(is_first[1:], np.uint64(_UNKNOWN), np.roll(forms, -1))
        columns, linked = self.columns.copy(), np.flatnonzero(count)
        columns[-3:, linked] = forms[low[linked]], before[low[linked]], after[high[linked] - 1]
        links = np.array([low, high, count, total], np.int32)
        return replace(self, columns=columns, links=links, landing=landing)


def form_of(word: str) -> str:
    return class_of(word) or fold(word).lower()


@lru_cache(maxsize=1 << 17)
def _spelling(word: str) -> bytes:
    form = form_of(word)
    kinds = (
        "A" if c.isupper() else "a" if c.isalpha() else "0" if c.isdigit() else c for c in word
    )
    shape = "".join(kind for kind, _ in groupby(kinds))[:4]
    ends, starts = (form[-n:] for n in (1, 2, 3, 4)), (form[:n] for n in (1, 2, 3, 5))
    return keys_of([form, shape, *ends, *starts]).tobytes()
