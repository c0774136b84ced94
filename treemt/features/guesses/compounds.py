"""Compounds: one word in this language for two in the other (Koehn and Knight, 2003).

The links tell which words are compounds: those that are made of the translations of the two words
that they are linked to. These show what joins the parts, as the s in Arbeitsplatz, and how the
other language arranges them.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from math import sqrt
from os.path import commonprefix

import numpy as np

from treemt.core.storage.arrays import Array, find
from treemt.core.storage.vocabulary import Vocabulary, keys_of
from treemt.features.guesses.bundles import Bundle, Guess, Shares, WordTable, is_word

SHORTEST, JOINT = 3, 2  # letters of a part; the most that a joint takes or adds
LEAST_FOUND, LEAST_SHARE = 25, 0.04  # compounds of a language that has any; of a pattern
DOUBT, UNSEEN = 3, 0.02  # a word counts as seen so many times more, with this rate in compounds


@dataclass(frozen=True)
class Compounds:
    """How one language forms compounds, for splitting and for joining them."""

    joints: Shares  # what the first part loses, and what it gains
    layouts: Shares  # of the other language: "reversed" or nothing, and any word in between
    keys: Array  # sorted, of `_role`s
    counts: Array
    forms: Vocabulary  # for each key, the part's commonest spelling in that role

    def split(self, word: str, table: WordTable) -> Iterator[Guess]:
        """Yields translations of a compound from its two parts, which `table` translates."""
        word, joints, layouts = word.lower(), self.joints.items(), self.layouts.items()
        cuts = range(SHORTEST, len(word) - SHORTEST + 1)
        for cut, last in zip(cuts, table.rows([word[cut:] for cut in cuts]), strict=True):
            for (lost, gained), share in joints if last >= 0 else ():
                if word[:cut].endswith(gained) and cut - len(gained) >= SHORTEST:
                    first = word[: cut - len(gained)] + lost
                    for (a, p), (b, q), ((order, middle), r) in product(
                        table[first], table.at(last), layouts
                    ):
                        words = (b, middle, a) if order else (a, middle, b)
                        parts = first, word[cut:]
                        yield Guess(tuple(filter(None, words)), share * p * q * r, parts)

    def join(self, run: Sequence[str], table: WordTable) -> Iterator[Guess]:
        """Yields compounds for two or three words of the other language, which `table`
        translates."""
        for (order, middle), share in self.layouts.items():
            if middle == "".join(run[1:-1]).lower():
                words = [run[-1], run[0]] if order else [run[0], run[-1]]
                rows = table.rows(words)
                for (a, p), (b, q) in product(*map(table.at, rows)):
                    keys = keys_of(map(_role, ("first", "last"), words, (a, b)))
                    at = find(self.keys, keys)
                    seen = np.where(at < 0, 0, self.counts[at]) + DOUBT * UNSEEN
                    rate = sqrt(np.prod(seen / (table.counts[rows] * (p, q) + DOUBT)))
                    first = self.forms[at[0]] if at[0] >= 0 else self._first_part(a)
                    whole = first + (b if first.endswith("-") else b.lower())
                    whole = (whole[0].upper() if b[0].isupper() else whole[0]) + whole[1:]
                    if at[0] >= 0 or (at[1] >= 0 and a[0].isupper() == b[0].isupper()):
                        yield Guess((whole,), share * p * q * min(rate, 1), (a, b))

    def _first_part(self, word: str) -> str:
        """A word as the first part of a compound, with the linking letters usual after its
        ending."""
        at = find(self.keys, keys_of([_role("ending", word[-SHORTEST:])]))[0]
        lost, gained = self.forms[at].split("\t") if at >= 0 else ("", "")
        return word.removesuffix(lost) + gained


def learn_compounds(bundles: Iterable[Bundle], table: WordTable) -> Compounds | None:
    """Learns how the bundles' words are compounded, or returns None if too few are. `table`
    translates the words of their runs."""
    joints, layouts = Counter[tuple[str, ...]](), Counter[tuple[str, ...]]()
    roles, spellings = Counter[str](), Counter[tuple[str, str]]()
    translate = cache(table.__getitem__)
    for whole, run, count in bundles:
        for order, words in ("", (run[0], run[-1])), ("reversed", (run[-1], run[0])):
            if found := is_word(whole) and _parts(whole, *map(translate, words)):
                first, last, form, joint = found
                joints[joint] += 1
                layouts[order, "".join(run[1:-1]).lower()] += 1
                for role, spelling in (
                    (_role("first", words[0], first), form),
                    (_role("last", words[1], last), ""),
                    (_role("ending", first[-SHORTEST:]), "\t".join(joint)),
                ):
                    roles[role] += count
                    spellings[role, spelling] += 1
                break
    if joints.total() < LEAST_FOUND:
        return None
    usual = {role: spelling for (role, spelling), _ in reversed(spellings.most_common())}
    names = list(roles)
    rows = np.argsort(keys := keys_of(names))
    forms = Vocabulary.of([usual[names[i]] for i in rows])
    counts = np.array([*roles.values()], np.float32)[rows]
    return Compounds(_common(joints), _common(layouts), keys[rows], counts, forms)


def _parts(
    whole: str, firsts: list[tuple[str, float]], lasts: list[tuple[str, float]]
) -> tuple[str, str, str, tuple[str, str]] | None:
    """The two translations that make up `whole`, the first one's form in it, and their joint."""
    for (first, _), (last, _) in product(firsts, lasts):
        if len(last) >= SHORTEST and whole.lower().endswith(last.lower()):
            form, alone = whole[: -len(last)], first.lower()
            same = len(commonprefix([form.lower(), alone]))
            if same >= max(SHORTEST, len(alone) - JOINT, len(form) - JOINT):
                return first, last, form, (alone[same:], form[same:].lower())
    return None


def _role(*names: str) -> str:
    return "\t".join(names).lower()


def _common(counts: Counter[tuple[str, ...]]) -> Shares:
    shares = {pattern: count / counts.total() for pattern, count in counts.most_common()}
    return Shares.of({pattern: share for pattern, share in shares.items() if share >= LEAST_SHARE})
