"""Tells by the model's own words whether some corrections are in its two languages."""

from collections.abc import Iterable, Sequence

import regex

from treemt.core.storage.vocabulary import Vocabulary, keys_of
from treemt.data.text.forms import is_unspaced
from treemt.model.system import System
from treemt.translation.corrections import Given

LEAST_WORDS, MOST_PAIRS = 8, 1000
CLEARLY = 4  # times as large a share of known words
_WORD = regex.compile(r"[\p{L}\p{M}]+")


def doubt_about(system: System, pairs: Sequence[Given]) -> str:
    """What seems to be wrong with the pairs as a whole. It is empty if nothing does."""
    some = pairs[:: len(pairs) // MOST_PAIRS + 1]
    sources, targets = _words(x[2] for x in some), _words(x[3] for x in some)
    if min(len(sources), len(targets)) < LEAST_WORDS:
        return ""
    vocabularies = system.source.words, system.target_words
    source, misplaced_source = (_known_share(sources, words) for words in vocabularies)
    misplaced_target, target = (_known_share(targets, words) for words in vocabularies)
    if misplaced_source > 2 * source and misplaced_target > 2 * target:
        return "the two sides seem to be swapped."
    if misplaced_target > 2 * target and 2 * misplaced_target > source:
        return "the translations seem to be in the source language."
    is_spaced = not any(is_unspaced(word[0]) for word in targets)  # or else these are no words
    if is_spaced and len(targets) >= 10 * LEAST_WORDS and source > CLEARLY * target:
        return f"the model knows {target:.0%} of the translations' words. Is it their language?"
    return ""


def _words(texts: Iterable[str]) -> list[str]:
    return [word.lower() for text in texts for word in _WORD.findall(text)]


def _known_share(words: Sequence[str], known: Vocabulary) -> float:
    lower, capitalised = (known.ids(keys_of(map(case, words))) for case in (str, str.capitalize))
    return float(((lower >= 0) | (capitalised >= 0)).mean())
