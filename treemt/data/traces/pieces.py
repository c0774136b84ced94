"""The pieces of a word, by which its forms and compounds are recognised.

A piece is a string. `<` and `>` mark the word's ends, so `<nj` is a beginning and `<not>` a whole
word. `un+` is a prefix on a known word, and `+n't` such a suffix. All are in lower case.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from xxhash import xxh3_64_intdigest

from treemt.core.storage.arrays import Array
from treemt.core.storage.vocabulary import Vocabulary, keys_of
from treemt.data.text.forms import is_unspaced

AFFIX_SIZES, INNER_SIZES, END_SIZES = range(2, 6), range(4, 7), range(3, 8)
SHORTEST_STEM, COMMON = 4, 20  # letters; a word seen so often may have one less
SHORT_PIECE = 3  # letters, up to which a word may have a piece by accident
LEAST_STEMS = 4  # of a productive affix
LONGEST = 60  # letters of a word


@dataclass(frozen=True)
class Affixes:
    """The affixes that a language's words are seen both with and without."""

    productive: Vocabulary
    stem_keys: Array

    @staticmethod
    def of(counts: Mapping[str, int]) -> "Affixes":
        """Finds them, given how often each word occurs."""
        stems = {
            word for word, count in counts.items() if len(word) + (count >= COMMON) >= SHORTEST_STEM
        }
        found = Counter(affix for word in counts for affix, stem in cuts(word) if stem in stems)
        productive = sorted(affix for affix, count in found.items() if count >= LEAST_STEMS)
        return Affixes(Vocabulary.of(productive), np.sort(keys_of(stems)))

    def is_stem(self, word: str) -> bool:
        return xxh3_64_intdigest(word.encode()) in self._stems

    def analyses(self, word: str) -> list[tuple[str, str]]:
        """Each way to read the word as a productive affix and a known stem."""
        affixes = self._affixes
        return [
            (affix, stem) for affix, stem in cuts(word) if affix in affixes and self.is_stem(stem)
        ]

    def pieces(self, word: str) -> set[str]:
        marked = f"<{word}>"
        found = {marked, *(affix for affix, _ in self.analyses(word))}
        found.update([marked[:size] for size in END_SIZES], [marked[-size:] for size in END_SIZES])
        for size in (1, 2, 3) if is_unspaced(word) else INNER_SIZES:
            found.update([word[i : i + size] for i in range(len(word) - size + 1)])
        return found

    @cached_property
    def _affixes(self) -> frozenset[str]:
        return frozenset(self.productive.strings)

    @cached_property
    def _stems(self) -> frozenset[int]:
        return frozenset(self.stem_keys.tolist())


def is_counted(word: str) -> bool:
    """Whether a token is a word, and not a mark, a number or a class token."""
    return len(word) <= LONGEST and word.lstrip("'’")[:1].isalpha()


def cuts(word: str) -> Iterator[tuple[str, str]]:
    """Yields each short beginning or ending of the word as an affix, with what it leaves."""
    for size in AFFIX_SIZES:
        if len(word) - size >= SHORTEST_STEM - 1:
            yield word[:size] + "+", word[size:]
            yield "+" + word[-size:], word[:-size]


def ends_of(word: str) -> Iterator[str]:
    """Yields each short beginning or ending of the word as an affix, however little it leaves."""
    for size in range(AFFIX_SIZES.start, min(AFFIX_SIZES.stop, len(word))):
        yield word[:size] + "+"
        yield "+" + word[-size:]


def on_any_stem(affix: str) -> str:
    """The piece of all words that begin or end as the affix does: `<un` for `un+`."""
    return f"<{affix[:-1]}" if affix.endswith("+") else f"{affix[1:]}>"


def attached(affix: str, stem: str) -> str:
    return affix.replace("+", stem, 1) if affix.startswith("+") else affix[:-1] + stem


def letters_of(piece: str) -> str:
    return piece.strip("<>+")
