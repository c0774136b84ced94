"""Sorts the differences between an output and its reference, after Popović and Ney (2011).

The longest common subsequence is right. Of the other words, those that both sides have are out of
order, and those that are forms of one word are wrongly inflected. Between two right words, what is
left pairs up as wrong choices, and the surplus is missing or extra.
"""

from collections.abc import Callable, Sequence
from itertools import zip_longest
from os.path import commonprefix
from typing import NamedTuple

from rapidfuzz.distance import LCSseq

KINDS = MISSING, EXTRA, INFLECTION, CHOICE, ORDER, PUNCTUATION = (
    *("missing", "extra", "inflection", "choice", "order", "punctuation"),
)
MARK = "PUNCT"
STEM, AFFIX = 3, 3  # the fewest letters that two forms share, and the most that each adds


class Word(NamedTuple):
    gap: str
    text: str
    key: str  # in lower case
    tag: str  # MARK, a part of speech, or else a class by frequency
    lemma: str = ""


class Error(NamedTuple):
    kind: str
    output: int | None  # places of words
    reference: int | None


def errors_of(output: Sequence[Word], reference: Sequence[Word]) -> list[Error]:
    keys = [word.key for word in output], [word.key for word in reference]
    ours, theirs = dict[int, int](), dict[int, int]()  # the free words: the gap that each is in
    gap = 0
    for block in LCSseq.opcodes(*keys):
        if block.tag == "equal":
            gap += 1
        else:
            ours |= dict.fromkeys(range(block.src_start, block.src_end), gap)
            theirs |= dict.fromkeys(range(block.dest_start, block.dest_end), gap)
    found = []

    def add(kind: str, i: int | None, j: int | None) -> None:
        word = output[i] if i is not None else reference[j or 0]
        found.append(Error(PUNCTUATION if word.tag == MARK else kind, i, j))

    def pair_up(kind: str, fits: Callable[[int, int], bool]) -> None:
        pairs = [
            (abs(a - b), i, j) for i, a in ours.items() for j, b in theirs.items() if fits(i, j)
        ]
        for _, i, j in sorted(pairs):
            if i in ours and j in theirs:
                add(kind, i, j)
                del ours[i], theirs[j]

    pair_up(ORDER, lambda i, j: keys[0][i] == keys[1][j])
    pair_up(INFLECTION, lambda i, j: are_forms(output[i], reference[j]))
    places: dict[tuple[int, bool], tuple[list[int], list[int]]] = {}
    for side, (words, free) in enumerate([(output, ours), (reference, theirs)]):
        for at, gap in free.items():
            places.setdefault((gap, words[at].tag == MARK), ([], []))[side].append(at)
    for sides in places.values():
        for i, j in zip_longest(*sides):
            add(MISSING if i is None else EXTRA if j is None else CHOICE, i, j)
    return found


def are_forms(first: Word, second: Word) -> bool:
    """Whether two words are forms of one: by their lemmas, or by a short affix at one end."""
    if first.lemma and first.lemma == second.lemma:
        return True
    a, b = first.key, second.key
    if (a[:STEM] != b[:STEM] and a[-STEM:] != b[-STEM:]) or any(map(str.isdigit, a + b)):
        return False
    longest = max(len(a), len(b))
    front, back = len(commonprefix([a, b])), len(commonprefix([a[::-1], b[::-1]]))
    return front >= max(STEM, longest - AFFIX, longest / 2) or back >= max(
        2 * STEM, longest - AFFIX
    )
