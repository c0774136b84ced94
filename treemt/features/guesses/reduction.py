"""Reducing an unknown word to a known form, by changing its beginning or its ending.

A change is as good as the share of the known pairs of words that differ by it, and yet have a
translation in common.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from os.path import commonprefix

import numpy as np

from treemt.features.guesses.bundles import Guess, Shares, WordTable

STEM, AFFIX = 4, 5  # the fewest letters that stay, and the most that change
FAMILY, CHANGES = 12, 2000  # words with one translation that are compared; changes that are kept
LEAST_PAIRS, DOUBT = 2, 4
Change = tuple[str, str, str]  # "end" or "start", the letters that go, and those that come


@dataclass(frozen=True)
class Reductions:
    """Changes of a prefix or a suffix, each with the probability that it keeps the translation."""

    changes: Shares

    def guesses(self, word: str, table: WordTable) -> Iterator[Guess]:
        """Yields the translations of the known words that one change makes of `word`."""
        found = [
            (stem + new if side == "end" else new + stem, share)
            for side, old, stem in _cuts(word.lower())
            for new, share in self._by_affix.get((side, old), ())
        ]
        rows = table.rows([known for known, _ in found])
        for n in np.flatnonzero(rows >= 0).tolist():
            known, share = found[n]
            for translation, chance in table.at(int(rows[n])):
                yield Guess((translation,), share * chance, (known,))

    @cached_property
    def _by_affix(self) -> dict[tuple[str, str], list[tuple[str, float]]]:
        found = defaultdict(list)
        for (side, old, new), share in self.changes.items():
            found[side, old].append((new, share))
        return found


def learn_reductions(translations: Iterable[tuple[str, str]]) -> Reductions:
    """Learns affix changes from (word, translation) pairs. The words are in lower case, the
    commonest first."""
    families, words = defaultdict(list), set()
    for word, translation in translations:
        families[translation].append(word)
        words.add(word)
    pairs = {
        p for family in families.values() for p in permutations(family[:FAMILY], 2) if p[0] != p[1]
    }
    hits = Counter(sorted(filter(None, (change_between(*pair) for pair in pairs))))
    changes = [change for change, count in hits.most_common(CHANGES) if count >= LEAST_PAIRS]
    stems: dict[tuple[str, str], set[str]] = {
        (c[0], affix): set() for c in changes for affix in c[1:]
    }
    for word in words:
        for side, affix, stem in _cuts(word):
            stems.get((side, affix), set()).add(stem)
    tries = (len(stems[side, old] & stems[side, new]) for side, old, new in changes)
    return Reductions(
        Shares.of({c: hits[c] / (count + DOUBT) for c, count in zip(changes, tries, strict=True)})
    )


def _cuts(word: str) -> Iterator[tuple[str, str, str]]:
    for size in range(min(AFFIX, len(word) - STEM) + 1):
        yield "end", word[len(word) - size :], word[: len(word) - size]
        yield "start", word[:size], word[size:]


def change_between(old: str, new: str) -> Change | None:
    """The change of one end that makes `new` of `old`, if they have a long enough stem."""
    least = max(STEM, len(old) - AFFIX, len(new) - AFFIX)
    if (same := len(commonprefix([old, new]))) >= least:
        return "end", old[same:], new[same:]
    if (same := len(commonprefix([old[::-1], new[::-1]]))) >= least:
        return "start", old[:-same], new[:-same]
    return None
