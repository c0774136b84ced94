"""Strings numbered from 0, stored as arrays."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from xxhash import xxh3_64_intdigest

from treemt.core.storage._arrays import flatten
from treemt.core.storage.arrays import Array, Ragged, combine, find, group, offsets_of, owners


def keys_of(strings: Iterable[str]) -> Array:
    """A 64-bit key for each string: the same in every vocabulary, process and machine."""
    return np.fromiter(map(xxh3_64_intdigest, map(str.encode, strings)), np.uint64)


def trigrams_of(words: Sequence[str]) -> Ragged:
    """For each word, the key of each of its letters together with its two neighbours."""
    letters = np.frombuffer(f" {' '.join(words)} ".encode("utf-32-le"), np.uint32)
    offsets = offsets_of([len(word) for word in words])
    at = np.arange(offsets[-1]) + owners(offsets)
    return Ragged(offsets, combine(letters[at], letters[at + 1], letters[at + 2]))


@dataclass(frozen=True)
class Vocabulary:
    """Strings numbered from 0, each with its 64-bit key from `keys_of`."""

    text: Ragged  # UTF-8
    keys: Array

    @staticmethod
    def of(strings: Sequence[str]) -> "Vocabulary":
        encoded = [string.encode() for string in strings]
        keys = np.fromiter(map(xxh3_64_intdigest, encoded), np.uint64)
        return Vocabulary(Ragged.of_bytes(encoded), keys)

    @staticmethod
    def merge(parts: Sequence["Vocabulary"]) -> tuple["Vocabulary", list[Array]]:
        """One vocabulary for all, and for each part the new ids of its strings."""
        keys = np.concatenate([part.keys for part in parts])
        firsts, ids = group(keys)
        text = Ragged.join([part.text for part in parts]).take(firsts)
        bounds = offsets_of([len(part) for part in parts])
        return Vocabulary(text, keys[firsts]), np.split(ids, bounds[1:-1])

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, index: int) -> str:
        return self.text[index].tobytes().decode(errors="replace")

    def take(self, ids: Array) -> "Vocabulary":
        """Only these strings, numbered anew."""
        return Vocabulary(self.text.take(ids), self.keys[ids])

    def caseless(self) -> "Vocabulary":
        """The same strings under the keys of their lower case, which several may share."""
        return Vocabulary(self.text, keys_of(map(str.lower, self.strings)))

    def check(self) -> None:
        """Raises ValueError unless the arrays fit together. For arrays read from a file."""
        text = self.text
        shape = len(text), text.offsets[0], text.offsets[-1]
        if shape != (len(self), 0, len(text.values)) or (text.lengths < 0).any():
            raise ValueError("a vocabulary's arrays do not fit together")

    @cached_property
    def strings(self) -> list[str]:
        return [row.decode(errors="replace") for row in self.text.rows_as_bytes()]

    @cached_property
    def _index(self) -> tuple[Array, Array]:
        order = np.argsort(self.keys)
        return self.keys[order], np.append(order, -1).astype(np.int32)

    def ids(self, keys: Array) -> Array:
        """The id of each key's string, or -1."""
        sorted_keys, ids = self._index
        return ids[find(sorted_keys, keys)]


class VocabularyBuilder:
    def __init__(self) -> None:
        self._ids: dict[str, int] = {}

    def add(self, rows: list[list[str]]) -> Array:
        """The ids of all the rows' strings, as one flat array. A new string gets the next id."""
        return flatten(rows, self._ids)

    @property
    def strings(self) -> list[str]:
        return [*self._ids]

    def build(self) -> Vocabulary:
        return Vocabulary.of(self.strings)
