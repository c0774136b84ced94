"""RIBES (Isozaki and others, 2010): how many pairs of words are in the reference's order."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

PRECISION, BREVITY = 0.25, 0.1  # the exponents of unigram precision and brevity penalty


def ribes(output: Sequence[str], reference: Sequence[str]) -> float:
    """The RIBES score of one tokenised sentence, from 0 to 1, as NTT's RIBES 1.03 gives it."""
    places = np.array([*_places(output, reference)])
    if len(places) < min(2, max(len(reference), 1)):
        return 0.0
    rising = sum(int((places[i:] > place).sum()) for i, place in enumerate(places))
    tau = rising / math.comb(len(places), 2) if len(places) > 1 else 1.0
    brevity = math.exp(min(0, 1 - len(reference) / len(output)))
    return float(tau * (len(places) / len(output)) ** PRECISION * brevity**BREVITY)


def _places(output: Sequence[str], reference: Sequence[str]) -> Iterator[int]:
    """Yields the reference position of each output word that can be aligned.

    A word can be if it is unique in both sentences, alone or with the fewest words before it or
    after it that make it so.
    """
    own, theirs = _positions(output), _positions(reference)
    for at, word in enumerate(output):
        found = []
        for step in -1, 1:
            here, there, reach = own[word], theirs[word], 0
            while there and len(here) + len(there) > 2 and 0 <= at + reach + step < len(output):
                reach += step
                here = _followed(output, here, reach, output[at + reach])
                there = _followed(reference, there, reach, output[at + reach])
            if len(here) == len(there) == 1:
                found.append((abs(reach), step, there[0]))
        if found:
            yield min(found)[2]


def _positions(words: Sequence[str]) -> dict[str, list[int]]:
    found = defaultdict(list)
    for at, word in enumerate(words):
        found[word].append(at)
    return found


def _followed(words: Sequence[str], places: list[int], reach: int, word: str) -> list[int]:
    return [i for i in places if 0 <= i + reach < len(words) and words[i + reach] == word]
