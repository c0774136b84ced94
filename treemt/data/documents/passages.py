"""A passage is a run of a document's text, with codes that stand for its markup.

The translator sees the codes as numbered tags. Nothing else that it writes is taken for markup.
"""

import re
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import groupby, pairwise
from typing import Any

import regex

from treemt.data.documents.anchors import places_in_translation
from treemt.data.text.forms import is_unspaced

NOTE = "treemt:"  # begins each note of a warning
MENDED = "tags or placeholders were added or put in order, so that the file works."
Key = tuple[str, ...]  # tells a passage from the others of its file, in any language
_BLANKS = re.compile(r"[ \t\r\n\f]+")
_LINE_ENDS = re.compile(r" ?[\n\v\f\r\x1c-\x1e\x85\u2028\u2029]\s*")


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
    spelling: str = ""  # what the translator sees of a THING, in place of a numbered tag
    keeps_order: bool = False  # among the other THINGs that do


Piece = str | Code


class Passage:
    """A run of text and codes. `line` is what the translator gets, and `take` accepts its
    answer."""

    def __init__(self, pieces: Iterable[Piece], keeps_blanks: bool = False) -> None:
        self.pieces = _merged(pieces)
        self.result: list[Piece] | None = None  # unless the translation is the same
        self.notes: list[str] = []  # its translation's warnings, for a format that has notes
        self.is_confirmed = False  # by a person, so that no format marks it as a draft
        self.is_mended = False  # `take` had to add or move some of the translation's codes
        self.key: Key = ()
        self.row = 0  # its line in the file
        self._partner = _partners(self.pieces)
        self._before, inner, self._after = self._trimmed(_merged(self._whole_words(self.pieces)))
        self._inner = inner if keeps_blanks else _collapsed(inner)
        self._salt = _salt(x if isinstance(x, str) else x.spelling for x in self._inner)
        self._tags: dict[Code, str] = {}
        numbers: dict[Code, int] = {}
        for code in (x for x in self._inner if isinstance(x, Code) and not self._is_anchor(x)):
            first = self._partner[code] if code.role is Role.CLOSE else code
            number = 0 if code.spelling else numbers.setdefault(first, len(numbers) + 1)
            self._tags[code] = code.spelling or _TAGS[code.role].format(f"{self._salt}{number}")
        self.line = "".join(x if isinstance(x, str) else self._tags.get(x, "") for x in self._inner)
        self.has_words = any(map(str.isalpha, "".join(map(_shown, self._inner))))

    @property
    def translated(self) -> list[Piece]:
        return self.pieces if self.result is None else self.result

    @property
    def text(self) -> str:
        """The translated text, without any codes."""
        return "".join(piece for piece in self.translated if isinstance(piece, str))

    @property
    def plain_line(self) -> str:
        """The source text without markup. A tab stands for what ends a sentence."""
        gaps = {Role.BREAK: "\t", Role.THING: " ", Role.CODE: " "}
        parts = (x if isinstance(x, str) else gaps.get(x.role, "") for x in self._inner)
        return re.sub("  +", " ", "".join(parts)).strip()

    def take(self, translation: str) -> None:
        """Sets `result` from the translation of `line`. Every code comes out once, and pairs nest,
        whatever tags the translation has. It gets no line break unless the source has one."""
        if not _LINE_ENDS.search(self.line):
            translation = _LINE_ENDS.sub(" ", translation)
        if translation := translation.strip():
            found = _merged(self._nested(given := _merged(self._with_codes(translation))))
            in_order = (code for code in self._tags if code.keeps_order)
            found = [next(in_order) if isinstance(x, Code) and x.keeps_order else x for x in found]
            self.is_mended = found != given
            self.result = _merged([*self._before, *self._anchored(found), *self._after])

    def _with_codes(self, translation: str) -> Iterator[Piece]:
        """A repeated tag is left out, and a repeated placeholder becomes text."""
        unused = defaultdict[str, deque[Code]](deque)
        for code, tag in self._tags.items():
            unused[tag].append(code)
        spelled = {code.spelling for code in self._tags} - {""}
        patterns = [*map(re.escape, sorted(spelled, key=lambda x: (-len(x), x)))]
        patterns += (tag.format(self._salt + r"\d+") for tag in _TAGS.values())
        for n, part in enumerate(re.split(f"({'|'.join(patterns)})", translation)):
            if n % 2 and unused.get(part):
                yield unused[part].popleft()
            elif not n % 2 or part in spelled or part not in unused:
                yield part

    def _nested(self, pieces: Iterable[Piece]) -> Iterator[Piece]:
        """Closes each pair after it has opened, and adds the codes that are missing."""
        opened: dict[Code, None] = {}  # a stack
        missing = dict(self._tags)
        for piece in pieces:
            if isinstance(piece, str):
                yield piece
            elif piece.role is Role.CLOSE:
                while self._partner[piece] in opened:
                    yield self._partner[opened.popitem()[0]]
            else:
                yield piece
                del missing[piece]
                if piece.role is Role.OPEN:
                    opened[piece] = None
                    del missing[self._partner[piece]]
        yield from (self._partner[code] for code in reversed(opened))
        for code in missing:
            yield from (" ", code) if _shown(code) else (code,)

    def _is_anchor(self, piece: Piece) -> bool:
        is_half = isinstance(piece, Code) and piece.role in (Role.OPEN, Role.CLOSE)
        return piece not in self._partner if is_half else _has_role(piece, Role.ANCHOR)

    def _whole_words(self, pieces: list[Piece]) -> Iterator[Piece]:
        """Codes inside a word go to its start if they open something, and otherwise to its end."""
        word, waiting = list[str](), list[Piece]()
        for is_text, some in groupby(pieces, lambda piece: isinstance(piece, str)):
            if not is_text:
                codes = [*some]
                if not all(self._is_anchor(x) or x in self._partner for x in codes):
                    yield from (*word, *waiting)
                    word, waiting = [], []
                waiting += codes
                continue
            text = str(next(some))
            if head := _LETTERS.match(text)[0] if word else "":
                if all(_has_role(piece, Role.OPEN) for piece in waiting):
                    yield from waiting
                    waiting = []
                word.append(head)
                if not (text := text[len(head) :]):
                    continue
            tail = _LAST_LETTERS.search(text)[0]
            yield from (*word, *waiting, text[: len(text) - len(tail)])
            word, waiting = [tail] if tail else [], []
        yield from (*word, *waiting)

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
        anchors, offsets, offset = [], [], 0
        for piece in self._inner:
            if self._is_anchor(piece):
                anchors.append(piece)
                offsets.append(offset)
            offset += len(_shown(piece))
        source, target = ("".join(map(_shown, some)) for some in (self._inner, pieces))
        places = deque(zip(places_in_translation(source, offsets, target), anchors, strict=True))
        order, start = {piece: n for n, piece in enumerate(self._inner)}, 0
        for piece, after in pairwise([*pieces, ""]):
            if isinstance(piece, Code):
                yield piece
                piece, start = "", start + len(_shown(piece))
            done, stop = 0, start + len(piece)
            is_tag = isinstance(after, Code) and not _shown(after)
            while places and places[0][0] <= stop:
                if places[0][0] == stop and is_tag and order[after] < order[places[0][1]]:
                    break  # it stays behind that tag
                at, anchor = places.popleft()
                yield from (piece[done : at - start], anchor)
                done = at - start
            yield piece[done:]
            start = stop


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


def _salt(texts: Iterable[str]) -> str:
    """Letters to put before the numbers of tags, so that none looks like a part of the text."""
    taken = re.findall(r"\b[gx](q*)\d+/?[<>]", "".join(texts))
    return max(taken) + "q" if taken else ""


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
