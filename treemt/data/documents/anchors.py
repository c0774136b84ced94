"""Where a bookmark, a footnote's mark or the end of a cue goes in a translation."""

from bisect import bisect, bisect_left
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import regex

from treemt.data.text.forms import is_unspaced

# The shares of a text that an anchor may move, to stand between characters of the same kinds
AFTER_STOP, AFTER_OTHER = 0.2, 0.01
BLANK, STOP, MARK, LETTER, UNSPACED = range(5)
_STOP = regex.compile(r"\p{Terminal_Punctuation}")
_LETTER = regex.compile(r"[\p{L}\p{M}\p{N}]")


def places_in_translation(source: str, offsets: Sequence[int], target: str) -> list[int]:
    """For each of the rising offsets in `source`, the gap of `target` that is most like it.

    Anchors that had words between them get different gaps, while there are any.
    """
    if not offsets:
        return []
    between_words, by_kinds = [], defaultdict[tuple[int, int], list[int]](list)
    for at, kinds in enumerate(pairwise(map(_kind, target)), 1):
        if kinds[0] != BLANK and kinds != (LETTER, LETTER):
            by_kinds[kinds].append(at)
            if kinds[1] == BLANK or (kinds[1] == UNSPACED and kinds[0] in (UNSPACED, STOP)):
                between_words.append(at)
    places, gap, end, done, length = [0], 0, 0, 0, len(source.rstrip())
    for offset in offsets:
        if words := source[done:offset].rstrip():
            end = done + len(words)
            kinds = _kind(source[end - 1]), _kind(source[end : end + 1])
            alike = [by_kinds[kinds]]
            if kinds[0] == STOP and kinds[1] in (BLANK, UNSPACED):
                alike = [by_kinds[STOP, BLANK], by_kinds[STOP, UNSPACED]]
            bonus = (AFTER_STOP if kinds[0] == STOP else AFTER_OTHER) * len(target)
            wanted = end * len(target) / len(source)
            choices = [(abs(at - wanted), at) for at in _nearest(between_words, wanted, gap)]
            choices += [
                (abs(at - wanted) - bonus, at) for x in alike for at in _nearest(x, wanted, gap)
            ]
            gap = min(choices)[1] if choices and end < length else len(target)
        done = offset
        is_spaced = offset > end and target[gap : gap + 1] == " "
        places.append(max(gap + is_spaced, places[-1]))
    return places[1:]


def _nearest(gaps: list[int], wanted: float, after: int) -> list[int]:
    """The gaps on either side of `wanted`, among those after `after`."""
    first = bisect(gaps, after)
    at = bisect_left(gaps, wanted, first)
    return gaps[max(at - 1, first) : at + 1]


@lru_cache(1 << 12)
def _kind(character: str) -> int:
    if not character.strip(" \t\n"):
        return BLANK
    if _STOP.match(character):
        return STOP
    if not _LETTER.match(character):
        return MARK
    return UNSPACED if is_unspaced(character) and character.isalpha() else LETTER
