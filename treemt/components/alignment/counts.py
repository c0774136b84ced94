"""The aligner's model: how often words were linked.

A word is seen in three views: whole, by its start and by its end. One of the last two holds the
stem in most languages, and so lets a rare form learn from its relatives.

An aligner's folder has one file, with the fields of `Counts`: `weights`, and those of `Words` under
`source.` and `target.`.
"""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from zlib import crc32

import numpy as np

from treemt.components.alignment._aligner import JUMP_KINDS, Side, pair_table
from treemt.core.storage.arrays import (
    Array,
    Ragged,
    check_range,
    find,
    from_arrays,
    sorted_group,
    to_arrays,
)
from treemt.core.storage.folder import damaged_as_error, open_folder, write_arrays, write_manifest
from treemt.core.storage.vocabulary import keys_of
from treemt.data.text.forms import is_unspaced

KIND, VERSION, FILE = "aligner", 1, "aligner.arrays"
VIEWS, PART_LETTERS = 3, 4


@dataclass(frozen=True)
class Text:
    """One side of a corpus, with the keys under which the aligner looks its words up."""

    sentences: Ragged
    keys: Array  # a row for each word: a key for each view, and a bit for each pair of letters

    @staticmethod
    def of(sentences: Ragged, words: Sequence[str]) -> "Text":
        cut = [(word, 1 if is_unspaced(word) else PART_LETTERS) for word in words]
        parts = keys_of(word[:n] for word, n in cut), keys_of(word[-n:] for word, n in cut)
        spellings = np.fromiter(map(_spelling, words), np.uint64)
        return Text(sentences, np.stack([keys_of(words), *parts, spellings], axis=1))


@dataclass(frozen=True)
class Words:
    """One language's half of the model."""

    keys: Array  # as in Text
    counts: Array
    linked: Array  # this side's word, for each item of Counts.weights
    jumps: Array  # between the partners of neighbours: see hmm.h

    def describe(self, text: Text, weights: Array) -> Side:
        """`text` for the kernel, with each word's links per view, distinct partners and count."""
        links, variety = (
            np.bincount(self.linked, w, len(self.counts)) for w in (weights, np.minimum(weights, 1))
        )
        columns = [(view, links) for view in range(VIEWS)] + [(0, variety), (0, self.counts)]
        numbers = np.zeros((len(text.keys), len(columns)), np.float32)
        for column, (view, values) in enumerate(columns):
            firsts, groups = sorted_group(self.keys[:, view])
            at = find(self.keys[firsts, view], text.keys[:, view])
            numbers[:, column] = np.append(np.bincount(groups, values), 0)[at]
        return Side(text.sentences, text.keys, numbers, self.jumps, float(self.counts.sum()))


@dataclass(frozen=True)
class Counts:
    """A trained aligner: the expected number of links between each pair of words."""

    source: Words
    target: Words
    weights: Array  # the expected links of each pair of words

    @cached_property
    def tables(self) -> list[Array]:
        sides = self.source, self.target
        columns = ([side.keys[:, view][side.linked] for side in sides] for view in range(VIEWS))
        return [pair_table(source, target, self.weights) for source, target in columns]


def write_aligner(folder: Path, counts: Counts) -> None:
    write_manifest(folder, KIND, VERSION, {}, [write_arrays(folder / FILE, to_arrays(counts))])


def open_aligner(path: str | Path) -> Counts:
    with damaged_as_error(path):
        counts = from_arrays(Counts, open_folder(path, KIND, VERSION).arrays(FILE))
        for side in counts.source, counts.target:
            shapes = side.keys.shape, side.linked.shape, side.jumps.shape
            if shapes != ((len(side.counts), VIEWS + 1), counts.weights.shape, (JUMP_KINDS,)):
                raise ValueError("the aligner's arrays do not fit together")
            types = side.keys.dtype, side.linked.dtype, side.jumps.dtype, counts.weights.dtype
            if (
                types != (np.uint64, np.int32, np.float32, np.float32)
                or side.linked.ndim * side.counts.ndim != 1
            ):
                raise ValueError("the aligner's arrays are of the wrong types")
            check_range(side.linked, 0, len(side.counts))
        return counts


def _spelling(word: str) -> int:
    """A 64-bit set of the word's hashed letter bigrams, ignoring accents.

    It is empty for a short word, since short words look alike by chance, and for a very long one.
    """
    if not word.isascii():
        word = "".join(
            c for c in unicodedata.normalize("NFD", word) if not unicodedata.combining(c)
        )
    letters = f" {word} " if 3 < len(word) < 30 else ""
    return sum({1 << crc32(letters[i : i + 2].encode()) % 64 for i in range(len(letters) - 1)})
