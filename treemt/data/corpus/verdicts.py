"""Which pairs would do a model harm. In doubt, a pair is kept."""

import math
import re
from dataclasses import dataclass

import numpy as np
import regex

from treemt.core.storage.arrays import Array
from treemt.data.corpus.sameness import is_blank, sentence_key
from treemt.data.formats.lines import OVERSIZED

KINDS = "empty", "long", "copied", "mispaired", "unrelated"
EMPTY, LONG, COPIED, MISPAIRED, UNRELATED = KINDS
MAX_WORDS = 250
BYTES_PER_WORD = 20  # for the limit on text without spaces

_SLACK = 20  # bytes added to both lengths, since short strings vary most
_LEAST_RATIO, _DEVIATIONS = 2.5, 5.0  # a ratio must pass both to count
_CODE = re.compile(r"<(code|cmd|file|input|output|sys|kbd|tt)\b[^<>]*>[^<]*|<[^<>]*>|`[^`]*`")
_COMMON_WORD = regex.compile(r"(?<!\S)\p{Ll}[\p{L}\p{M}'’]+(?=[.,;:!?]?(?!\S))")
_CASELESS = regex.compile(r"\p{Lo}")
_WORD = regex.compile(r"\p{L}[\p{L}\p{M}]+")
_CONTENT = regex.compile(r"[\p{L}\p{N}]")
_ASIDE = re.compile(r"[(（][^()（）]*[)）]|\[[^\[\]]*\]")


@dataclass(frozen=True)
class Proportions:
    """How the lengths of a corpus's two sides compare."""

    ratio: float = 1.0  # the median of target over source
    limit: float = math.log(_LEAST_RATIO)  # on `imbalance`

    def imbalance(self, source: Array | int, target: Array | int) -> Array:
        """The log of how many times too long one side is, in units of the terser language."""
        first, second = source * min(self.ratio, 1), target / max(self.ratio, 1)
        return np.abs(np.log((first + _SLACK) / (second + _SLACK)))


def size(text: str) -> int:
    """A text's length in UTF-8 bytes, without spaces.

    Bytes make scripts comparable: a Chinese character says about as much as three letters.
    """
    return len(text.encode()) - text.count(" ")


def measure_proportions(sources: Array, targets: Array) -> Proportions:
    """Estimates the usual length ratio and its limit from the `size` of every pair's sides."""
    known = (sources > 0) & (targets > 0)
    sources, targets = sources[known], targets[known]
    if not len(sources):
        return Proportions()
    usual = Proportions(float(np.median(targets / sources)))
    deviation = 1.4826 * float(np.median(usual.imbalance(sources, targets)))  # as if normal
    return Proportions(usual.ratio, min(max(usual.limit, _DEVIATIONS * deviation), math.log(5)))


def faults(source: str, target: str, proportions: Proportions, max_words: int) -> list[str]:
    """Which of `KINDS` a pair shows by itself. The list is empty for a good one."""
    if is_blank(source) or is_blank(target):
        return [EMPTY]
    found = [LONG] if _is_long(source, max_words) or _is_long(target, max_words) else []
    if source.endswith(OVERSIZED) or target.endswith(OVERSIZED):
        return found
    if sentence_key(source) == sentence_key(target):
        return [*found, COPIED] if _is_sentence(source) else found
    # Translators explain terms in brackets, at any length, and the pair is none the less right.
    wrong = _is_mispaired(source, target, proportions) and _is_mispaired(
        _without_asides(source), _without_asides(target), proportions
    )
    return [*found, MISPAIRED] if wrong else found


def _without_asides(text: str) -> str:
    return _ASIDE.sub("", _ASIDE.sub("", _ASIDE.sub("", text))).strip() or text  # they nest


def _is_long(text: str, max_words: int) -> bool:
    if text.endswith(OVERSIZED):
        return True
    return len(text) > max_words and (
        len(text.split()) > max_words or size(text) > BYTES_PER_WORD * max_words
    )


def _is_sentence(text: str) -> bool:
    """Whether this is prose, and not a name, label, address or code, which are rightly copied."""
    text = _CODE.sub(" ", text)
    common, words = len(_COMMON_WORD.findall(text)), len(text.split())
    return (common >= 3 and 4 <= words <= 3 * common) or len(_CASELESS.findall(text)) >= 15


def _is_mispaired(source: str, target: str, proportions: Proportions) -> bool:
    """Whether the lengths are far out of proportion, or one side has words and the other none.

    Differing numbers are no evidence: translators convert eras, calendars and units.
    """
    return bool(proportions.imbalance(size(source), size(target)) > proportions.limit) or any(
        not _CONTENT.search(one) and len(_WORD.findall(other)) >= 3
        for one, other in ((source, target), (target, source))
    )
