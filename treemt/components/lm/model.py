"""A back-off n-gram model as a tree of arrays, ready to be memory-mapped.

Entry 0 is the empty context, and entry 1 + w is the unigram of word w. Longer n-grams follow
order by order, sorted by context and then by last word, so the extensions of entry e are the
entries children[e] .. children[e + 1] - 1. `suffix` leads to the n-gram without its first word.
Every prefix and suffix of an entry is an entry. Scores are log10, as in ARPA files.

An entry's ceiling is the best score of its last word after any longer context that ends the
same way. It gives branch-and-bound its bound where the words to the left are not yet known.

A model's `lm.arrays` and `class_lm.arrays` have the fields of `LanguageModel` under `model.`, as
part of a `TargetModel` (target.py).
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from treemt.components.lm.automaton import Kernel
from treemt.core.storage.arrays import Array, Ragged, check_range, offsets_of, owners
from treemt.core.storage.vocabulary import Vocabulary, keys_of

MARKERS = ("<unk>", "<s>", "</s>")
UNKNOWN, BEGIN, END = range(3)
MAX_ORDER = 9
_LIKE_A_MARKER = re.compile(r"\\*<(unk|s|/s)>")


def escape(word: str) -> str:
    """A word of a text as a model spells it: the word `<s>` is no marker, and becomes `\\<s>`."""
    return "\\" + word if word[-1:] == ">" and _LIKE_A_MARKER.fullmatch(word) else word


@dataclass(frozen=True)
class NGrams:
    """The n-grams of one order, sorted. Contexts and suffixes are rows of the order below."""

    context: Array
    word: Array
    suffix: Array
    probability: Array
    backoff: Array


@dataclass(frozen=True)
class LanguageModel:
    words: Vocabulary  # escaped; the markers come first
    starts: Array  # the first entry of each order from 0, and then the number of entries
    word: Array
    children: Array
    suffix: Array
    scores: Array  # probability, back-off, ceiling
    limits: Array  # the lowest score of any word, and the most that backing off can add

    @staticmethod
    def of(words: Vocabulary, orders: Sequence[NGrams]) -> "LanguageModel":
        starts = offsets_of([1, *(len(grams.word) for grams in orders)])
        below = list(zip(orders, starts.tolist(), strict=False))
        context = np.concatenate([grams.context + start for grams, start in below])
        suffix = np.concatenate([[0], *(grams.suffix + start for grams, start in below)])
        shape = LanguageModel(
            words,
            starts,
            np.concatenate([[0], *(grams.word for grams in orders)]).astype(np.int32),
            (1 + offsets_of(np.bincount(context, minlength=starts[-1]))).astype(np.int32),
            suffix.astype(np.int32),
            *np.zeros((2, 0)),
        )
        columns = zip(*((grams.probability, grams.backoff) for grams in orders), strict=True)
        return shape.with_scores(*(np.concatenate([[0], *x], dtype=np.float32) for x in columns))

    def with_scores(self, probability: Array, backoff: Array) -> "LanguageModel":
        """The same n-grams with these log10 scores, and with ceilings and limits to match."""
        starts, suffix, scores = self.starts, self.suffix, np.zeros((len(self.word), 3), np.float32)
        scores[1:, 0], scores[1:, 1] = probability[1:], backoff[1:]
        ceiling = scores[:, 0].copy()
        for order in range(self.order, 1, -1):
            longer = slice(starts[order], starts[order + 1])
            np.maximum.at(ceiling, suffix[longer], ceiling[longer].copy())
        scores[:, 2] = ceiling
        backoffs = [
            scores[a:b, 1].astype(float) for a, b in zip(starts, starts[1:-1], strict=False)
        ]
        lowest = float(np.delete(scores[:, 0], 1 + BEGIN).min())
        floor = lowest + sum(backoff.min(initial=0) for backoff in backoffs)
        slack = sum(backoff.max(initial=0) for backoff in backoffs)
        limits = np.array([floor - 1e-4, slack * (1 + 1e-6)], np.float32)  # rounded outwards
        return replace(self, scores=scores, limits=limits)

    @cached_property
    def contexts(self) -> Array:
        """For each entry, the entry without its last word."""
        return np.append(np.int32(0), owners(self.children))

    @property
    def order(self) -> int:
        return len(self.starts) - 2

    @property
    def counts(self) -> list[int]:
        return np.diff(self.starts)[1:].tolist()

    @cached_property
    def kernel(self) -> Kernel:
        self._check()
        arrays = self.word, self.children, self.suffix, self.scores
        long_contexts, longest = self.starts[-3:-1].tolist()
        return Kernel(*arrays, long_contexts, longest, BEGIN, *self.limits.tolist())

    def ids(self, words: Iterable[str]) -> Array:
        return np.maximum(self.words.ids(keys_of(map(escape, words))), UNKNOWN)

    def word_scores(self, sentences: Ragged) -> Ragged:
        """The log10 probability of each word id and then of the sentence's end."""
        offsets = sentences.offsets + np.arange(len(sentences) + 1)
        words = np.insert(sentences.values.astype(np.int32), sentences.offsets[1:], END)
        return Ragged(offsets, self.kernel.score(offsets, words))

    def _check(self) -> None:
        """Raises ValueError unless the kernel can trust every index."""
        size = len(self.word)
        shapes = self.children.shape, self.suffix.shape, self.scores.shape, self.starts[-1]
        if not (
            shapes == ((size + 1,), (size,), (size, 3), size)
            and size < 2**30
            and 1 <= self.order <= MAX_ORDER
            and self.children[:2].tolist() == [1, 1 + len(self.words)]
            and len(self.words) >= len(MARKERS)
            and self.children[-1] == size
            and (self.children[1:] >= self.children[:-1]).all()
            and np.isfinite(self.scores).all()
            and np.isfinite(self.limits).all()
        ):
            raise ValueError("the language model's arrays do not fit together")
        check_range(self.starts, 0, size + 1)
        check_range(self.suffix, 0, size)
        if not (self.suffix[1:] < np.arange(1, size, dtype=np.int32)).all():
            raise ValueError("the language model backs off in a circle")
