"""A typed text as words, and how the rest of a translation is joined to it."""

from collections import Counter
from dataclasses import dataclass

import regex

from treemt.data.text.forms import is_unspaced
from treemt.data.text.layout import sentences_of
from treemt.data.text.placeholders import PLACEHOLDER, TAG
from treemt.data.text.scan import Kind
from treemt.translation.pairs import PairReader

_TAG = regex.compile(TAG, regex.VERBOSE | regex.V1)
# What a translation has as often as its source, whoever writes it
_UNITS = regex.compile(
    rf"""{TAG} | {PLACEHOLDER} | [\p{{Ps}}\p{{Pe}}\p{{Pi}}\p{{Pf}}"]""", regex.VERBOSE | regex.V1
)
_PROTECTED = regex.compile(f"{TAG} | {PLACEHOLDER}", regex.VERBOSE | regex.V1)
_ENDED = regex.compile(r"\p{Sentence_Terminal}[^\w\s]*\s+\Z").search


@dataclass(frozen=True)
class Rest:
    """What a translation has after the words that the typed ones stand for."""

    whole: str
    gap: str  # blanks, tags and quotation marks
    first: str  # the next word
    later: str
    uncased: str  # that word, if it has a capital only because it starts `whole`


@dataclass(frozen=True)
class Typed:
    """The typed part of one sentence's translation."""

    text: str
    words: list[str]  # that are finished, as the model spells them
    begun: str  # the last word, if nothing follows it

    @staticmethod
    def of(text: str, reader: PairReader) -> "Typed":
        """Raises Malformed."""
        if not (sentences := sentences_of(text, reader.reader)):  # it may still have placeholders
            found = sentences_of(f"{text} a", reader.reader)
            words = [word for sentence in found for word in sentence.forms][:-1]
            return Typed(text, [word for word in words if not _is_half_of_pair(word)], "")
        words = [word for sentence in sentences for word in reader.target_words(sentence)]
        words = [word for word in words if not _is_half_of_pair(word)]
        (start, stop), kind = sentences[-1].spans[-1], sentences[-1].tokens[-1].kind
        if stop == len(text) and kind in (Kind.WORD, Kind.NUMBER, Kind.CODE):
            return Typed(text, words[:-1], text[start:])
        return Typed(text, words, "")

    @property
    def opened_tag(self) -> str:
        """The opening tag that the text ends with, if any."""
        return found[0] if (found := regex.search(r"<[^/<>][^<>]*(?<!/)>\Z", self.text)) else ""

    @property
    def wants_word(self) -> bool:
        """Whether a space or an opening mark shows that a word is to come."""
        return bool(self.opened_tag or regex.search(r"[\s\p{Ps}]\Z", self.text))

    @property
    def may_end(self) -> bool:
        """Whether the sentence can stop here. A space after its full stop asks for nothing more."""
        return not self.wants_word or bool(_ENDED(self.text))

    def joined(self, found: Rest) -> str:
        """The typed text, with the rest of a translation."""
        whole, gap, rest = found.whole, found.gap, found.later
        first = found.uncased if self.words and found.uncased else found.first
        if self.begun and first.casefold().startswith(self.begun.casefold()):
            gap, first = "", rest_of(first, self.begun)
        elif self.wants_word or not self.text:
            gap = gap.lstrip() if not gap.startswith("</") else regex.sub(r"\s+", " ", gap)
        elif not gap and first[:1].isalnum() and not is_unspaced(first):
            gap = " " * self.text[-1].isalnum()
        due = Counter(_UNITS.findall(whole)) - Counter(_UNITS.findall(self.text))

        def if_due(unit: regex.Match[str]) -> str:
            due[unit[0]] -= 1
            return unit[0] if due[unit[0]] >= 0 else ""

        gap, first, rest = (_UNITS.sub(if_due, part) for part in (gap, first, rest))
        unclosed = (x for x in (+due).elements() if x[:2] == "</" and f"<{x[2:-1]}" in self.text)
        return self.text + gap + first + "".join(unclosed) + rest


def rest_of(word: str, start: str) -> str:
    """What a word has after a start that matches it in any case. Folding can change a length, as
    from ß to ss."""
    size = len(start.casefold())
    cut = next((n for n in range(len(word)) if len(word[:n].casefold()) >= size), len(word))
    return word[:cut].casefold()[size:] + word[cut:]


def rest_of_unit(text: str, source: str) -> str:
    """What finishes a tag or a placeholder of the source that the text has begun, and still
    lacks. It is empty if there is none."""
    due = Counter(_PROTECTED.findall(source)) - Counter(_PROTECTED.findall(text))
    open_text = _PROTECTED.split(text)[-1]
    begun = ((n, unit) for unit in due for n in range(1, len(unit)) if open_text.endswith(unit[:n]))
    size, unit = max(begun, key=lambda x: x[0], default=(0, ""))
    return unit[size:]


def _is_half_of_pair(word: str) -> bool:
    return bool(_TAG.fullmatch(word)) and not word.endswith("/>") and word.count("<") == 1
