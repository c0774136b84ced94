"""A passage is a run of a document's text, with codes that stand for its markup.

The translator sees the codes as numbered tags. Nothing else that it writes is taken for markup.
"""

import re
from bisect import bisect
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from itertools import groupby, pairwise
from typing import Any

import regex

from treemt.data.text.forms import is_unspaced

_BLANKS = re.compile(r"[ \t\r\n\f]+")
_STOP = regex.compile(r"\p{Terminal_Punctuation}")
NOTE = "treemt:"  # begins each note of a warning
AFTER_STOP = 0.2  # the share of a passage that an anchor may move, to stay after a stop


class Role(Enum):
    OPEN = auto()
    CLOSE = auto()
    THING = auto()  # stands among the words, as an image does
    CODE = auto()  # the same, for text that is not translated
    BREAK = auto()  # ends a sentence
    ANCHOR = auto()  # is no part of the sentence, and keeps about its place


@dataclass(eq=False)
class Code:
    """A piece of a document's markup, which passes through translation unchanged."""

    role: Role
    value: Any
    name: object = None  # the same for an OPEN and its CLOSE


Piece = str | Code


class Passage:
    """A run of text and codes. `line` is what the translator gets, and `take` accepts its
    answer."""

    def __init__(self, pieces: Iterable[Piece], keeps_blanks: bool = False) -> None:
        self.pieces = _merged(pieces)
        self.result: list[Piece] | None = None  # unless the translation is the same
        self.notes: list[str] = []  # its translation's warnings, for a format that has notes
        self._partner = _partners(self.pieces)
        inner = _merged(self._whole_words(self.pieces))
        self._before, inner, self._after = self._trimmed(inner)
        inner = inner if keeps_blanks else _collapsed(inner)
        self._salt, text = "", "".join(piece for piece in inner if isinstance(piece, str))
        while re.search(rf"\b[gx]{self._salt}\d+/?[<>]", text):
            self._salt += "q"
        self._tags: dict[str, Code] = {}
        self._anchors: list[tuple[Code, str]] = []  # each with the text in front of it
        self._text, self.line = "", ""
        numbers: dict[Code, int] = {}
        for piece in inner:
            if isinstance(piece, str):
                self._text, self.line = self._text + piece, self.line + piece
            elif self._is_anchor(piece):
                self._anchors.append((piece, self._text))
            else:
                first = self._partner[piece] if piece.role is Role.CLOSE else piece
                name = f"{self._salt}{numbers.setdefault(first, len(numbers) + 1)}"
                self._tags[tag := _TAGS[piece.role].format(name)] = piece
                self._text, self.line = self._text + _shown(piece), self.line + tag
        self.has_words = any(map(str.isalpha, self._text))

    @property
    def translated(self) -> list[Piece]:
        return self.pieces if self.result is None else self.result

    @property
    def text(self) -> str:
        """The translated text of a passage that has no codes."""
        return "".join(map(str, self.translated))

    def take(self, translation: str) -> None:
        """Sets `result` from the translation of `line`. Every code comes out once, and pairs nest,
        whatever tags the translation has."""
        if translation == self.line or not translation.strip():
            return
        names = "|".join(map(re.escape, self._tags)) or "(?!)"
        found, opened, unused = list[Piece](), list[Code](), dict(self._tags)
        for n, part in enumerate(re.split(f"({names})", translation)):
            code = unused.get(part) if n % 2 else None
            if not n % 2:
                found.append(part)
            elif code and code.role is not Role.CLOSE:
                found.append(unused.pop(part))
                if code.role is Role.OPEN:
                    opened.append(code)
            while code and code.role is Role.CLOSE and self._partner[code] in opened:
                found.append(self._partner[opened.pop()])
        found += [self._partner[code] for code in reversed(opened)]
        found += [code for code in unused.values() if code not in found]
        self.result = _merged([*self._before, *self._anchored(found), *self._after])

    def _is_anchor(self, piece: Piece) -> bool:
        is_half = isinstance(piece, Code) and piece.role in (Role.OPEN, Role.CLOSE)
        return piece not in self._partner if is_half else _has_role(piece, Role.ANCHOR)

    def _whole_words(self, pieces: list[Piece]) -> Iterator[Piece]:
        """Codes inside a word go to its start if they open something, and otherwise to its end."""
        word, waiting = "", list[Piece]()
        for is_text, some in groupby(pieces, lambda piece: isinstance(piece, str)):
            if not is_text:
                waiting += some
                continue
            text = str(next(some))
            head = _LETTERS.match(text)[0] if word else ""
            if head and all(self._is_anchor(x) or x in self._partner for x in waiting):
                if all(_has_role(piece, Role.OPEN) for piece in waiting):
                    yield from waiting
                    waiting = []
                word, text = word + head, text[len(head) :]
                if not text:
                    continue
            tail = _LAST_LETTERS.search(text)[0]
            yield from (word, *waiting, text[: len(text) - len(tail)])
            word, waiting = tail, []
        yield from (word, *waiting)

    def _trimmed(self, pieces: list[Piece]) -> tuple[list[Piece], list[Piece], list[Piece]]:
        """Blanks, anchors and breaks at the ends stay there, as does a pair round all the rest."""
        pieces = [
            x for p in pieces for x in (_EDGES.match(p).groups() if isinstance(p, str) else [p])
        ]

        def stays(piece: Piece) -> bool:
            if isinstance(piece, str):
                return not piece.strip()
            return self._is_anchor(piece) or piece.role is Role.BREAK

        start, stop = 0, len(pieces)
        while start < stop:
            if stays(first := pieces[start]):
                start += 1
            elif stays(pieces[stop - 1]):
                stop -= 1
            elif isinstance(first, Code) and self._partner.get(first) is pieces[stop - 1]:
                start, stop = start + 1, stop - 1
            else:
                break
        return pieces[:start], _merged(pieces[start:stop]), pieces[stop:]

    def _anchored(self, pieces: list[Piece]) -> Iterator[Piece]:
        places, start = self._places("".join(map(_shown, pieces))) if self._anchors else [], 0
        for piece in pieces:
            if isinstance(piece, Code):
                yield piece
                piece, start = "", start + len(_shown(piece))
            while places and places[0][0] <= start + len(piece):
                at, code = places.pop(0)
                yield from (piece[: at - start], code)
                piece, start = piece[at - start :], at
            start += len(piece)
            yield piece

    def _places(self, text: str) -> list[tuple[int, Code]]:
        """Each anchor goes to the gap between words that is most like its own."""
        gaps = [n for n, (a, b) in enumerate(pairwise(text), 1) if _is_gap(a, b)]
        places, gap, last = list[tuple[int, Code]](), 0, -1

        def unlikeness(before: str, at: int) -> float:
            both_stop = bool(_STOP.match(before[-1:]) and _STOP.match(text[at - 1]))
            return abs(at / len(text) - len(before) / len(self._text)) - AFTER_STOP * both_stop

        for code, before in self._anchors:
            if len(bare := before.rstrip()) != last:
                later = gaps[bisect(gaps, gap) :]
                gap = min(later, key=partial(unlikeness, bare), default=len(text))
            last, is_spaced = len(bare), bare != before and text[gap : gap + 1] == " "
            places.append((max(gap + is_spaced, places[-1][0] if places else 0), code))
        return places


_TAGS = {
    Role.OPEN: "<g{}>",
    Role.CLOSE: "</g{}>",
    Role.THING: "<x{}/>",
    Role.CODE: "<code>x{}</code>",
    Role.BREAK: "<br x{}/>",
}
_LETTER = r"[[\p{L}\p{M}]--[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}]]"
_LETTERS, _LAST_LETTERS = regex.compile(f"(?V1){_LETTER}*"), regex.compile(rf"(?V1r){_LETTER}*\Z")
_EDGES = regex.compile(r"(?s)(\s*+)(.*\S|)(\s*)")


def joined_lines(lines: Sequence[str]) -> str:
    """A wrapped paragraph as one line. In scripts without spaces, no space is added."""
    return _collapsed_text("\n".join(lines))


def _shown(piece: Piece) -> str:
    """A piece's text. A code that stands for a word becomes U+FFFC, and any other is empty."""
    if isinstance(piece, str):
        return piece
    return "\ufffc" if piece.role in (Role.THING, Role.CODE) else ""


def _has_role(piece: Piece, role: Role) -> bool:
    return isinstance(piece, Code) and piece.role is role


def _is_gap(before: str, after: str) -> bool:
    if after == " " or before == " ":
        return before != " "
    return (is_unspaced(before) or before in "、。") and is_unspaced(after) and after.isalpha()


def _merged(pieces: Iterable[Piece]) -> list[Piece]:
    runs = groupby(filter(None, pieces), lambda piece: isinstance(piece, str))
    return [x for is_text, some in runs for x in (["".join(map(str, some))] if is_text else some)]


def _collapsed(pieces: list[Piece]) -> list[Piece]:
    found, is_spaced = list[Piece](), False
    for piece in pieces:
        if isinstance(piece, str):
            piece = _collapsed_text(piece).removeprefix(" " if is_spaced else "")
            is_spaced = piece.endswith(" ") or (is_spaced and not piece)
        else:
            is_spaced &= piece.role is Role.ANCHOR
        found.append(piece)
    return found


def _collapsed_text(text: str) -> str:
    def gap(found: re.Match[str]) -> str:
        sides = text[found.start() - 1 : found.start()], text[found.end() : found.end() + 1]
        is_wide = all(side and (is_unspaced(side) or side in "、。") for side in sides)
        return "" if "\n" in found[0] and is_wide else " "

    return _BLANKS.sub(gap, text)


def _partners(pieces: Sequence[Piece]) -> dict[Code, Code]:
    """Maps each opening code to its closing code and back, for the pairs that nest."""
    partner, opened = {}, list[Code]()
    for code in (piece for piece in pieces if isinstance(piece, Code)):
        if code.role is Role.OPEN:
            opened.append(code)
        elif code.role is Role.CLOSE and any(other.name == code.name for other in opened[-50:]):
            while (first := opened.pop()).name != code.name:
                pass
            partner[first], partner[code] = code, first
    return partner
