"""HTML and XHTML. What is not translated stays byte for byte."""

import re
from collections import Counter
from collections.abc import Iterator
from html import unescape
from typing import NamedTuple

import webencodings

from treemt.data.documents.passages import Code, Passage, Piece, Role
from treemt.data.documents.prose import html_tokens as tags
from treemt.data.documents.prose.html_tokens import DATA, END, OTHER, START, Token, names
from treemt.data.documents.source import MARKED, Document, Source, Text
from treemt.data.formats.languages import agreement, is_right_to_left

_INLINE = names(
    "a abbr acronym b bdi bdo big button cite data del dfn em font i ins label mark nobr output"
    " q rb ruby s small span strike strong sub sup time u"
)
_IN_SENTENCE = _INLINE | tags.VERBATIM | {*tags.ALONE}
_CONTROLS = names("a button label")  # a row of these is no sentence
_ENDS_PARAGRAPH = names(
    "address article aside blockquote center dd details dialog dir div dl dt fieldset"
    " figcaption figure footer form h1 h2 h3 h4 h5 h6 header hgroup hr li listing main menu nav"
    " ol p plaintext pre search section summary table td th tr ul xmp"
)
# Elements whose end may be left out, by the elements that then end them
_ENDED_BY = {
    "li": "li",
    "dt": "dt dd",
    "dd": "dt dd",
    "td": "td th",
    "th": "td th",
    "tr": "td th tr",
}
_ENDED_BY |= {"option": "option", "optgroup": "option optgroup", "rt": "rt rp", "rp": "rt rp"}
_CHARSET = re.compile(rb"""(?:<meta[^>]*charset|<\?xml[^>]*encoding)\s*=\s*["']?([-\w]+)""", re.I)
# The Encoding standard reads these as Microsoft's and China's larger sets.
_WIDER = {"gbk": "gb18030", "shift_jis": "cp932", "euc-kr": "cp949", "big5": "big5hkscs"}
_WIDER |= {
    "utf-16le": "utf-8",
    "utf-16be": "utf-8",
    "replacement": "utf-8",
    "x-user-defined": "cp1252",
}
NEAREST = 50  # open elements that an implied end looks through


class _Open(NamedTuple):
    name: str = ""
    is_kept: bool = False
    keeps_blanks: bool = False
    is_verbatim: bool = False  # code or the like within a sentence


class Markup:
    """An HTML page or fragment, cut into passages. `str` gives it with their translations."""

    def __init__(self, text: str, name: str, source_language: str = "") -> None:
        self.tokens = tags.tokens_of(text, name)
        self.placed: list[tuple[int, Passage]] = []  # each with its offset
        self.skipped: list[tuple[int, str]] = []
        self._runs: list[tuple[int, int, Passage]] = []  # of tokens
        self._pieces, self._first = list[Piece](), 0
        self._opened, self._counts = [_Open()], Counter[str]()
        self._space = next((x for x in ("&nbsp;", "&#160;") if x in text), "\xa0")
        self._languages = {source_language} - {""}  # that the page is known to be in
        held: list[Token] | None = None  # an element that is kept, within a sentence
        for n, token in enumerate(self.tokens):
            before = self._follow(token)
            after = self._opened[-1]
            is_inline = (
                token.kind in (DATA, OTHER) or token.name in _IN_SENTENCE or "-" in token.name
            )
            if (
                token.kind == DATA
                and after.is_verbatim
                and after.name in ("text", "tspan", "desc", "title")
            ):
                self._show_whole(token)  # in a drawing
            if held is not None and before.is_kept and (is_inline or before.is_verbatim):
                held.append(token)
                held = held if after.is_kept else None
            elif before.is_kept or not is_inline:
                held = None
                self._end_run(n, before)
            elif after.is_kept:
                self._pieces.append(Code(Role.CODE, held := [token]))
            else:
                self._pieces.append(
                    unescape(token.raw) if token.kind == DATA else tags.code_of(token)
                )
        self._end_run(len(self.tokens), self._opened[-1])

    @property
    def passages(self) -> list[Passage]:
        return [passage for _, passage in self.placed]

    def set_language(self, language: str) -> None:
        """Sets it on the root, and on each element that names the source's."""
        direction = "rtl" if is_right_to_left(language) else "ltr"
        for token in (token for token in self.tokens if token.kind == START):
            own = [name for name in ("lang", "xml:lang") if name in token.attributes]
            if token.name == "html" or (own and not tags.is_kept(token) and self._is_own(token)):
                token.changes = dict.fromkeys(own or ["lang"], language)
                if "dir" in token.attributes or (direction == "rtl" and token.name == "html"):
                    token.changes["dir"] = direction

    def __str__(self) -> str:
        for start, _, passage in self._runs:
            option = self.tokens[start - 1]
            if (
                option.name == "option"
                and option.kind == START
                and "value" not in option.attributes
            ):
                # A form sends the text of an option that has no value.
                option.changes |= {"value": passage.plain_line} if passage.result else {}
        parts = [*map(str, self.tokens)]
        for start, stop, passage in self._runs:
            if passage.result is not None:
                text = "".join(map(self._spelled, passage.result))
                parts[start:stop] = [text] + [""] * (stop - start - 1)
        return "".join(parts)

    def _follow(self, token: Token) -> _Open:
        """Opens or closes a token's element. Returns the element that the token lay in."""
        if token.kind == START:
            self._close_implied(token.name)
        outer = self._opened[-1]
        if token.kind == END and self._counts[token.name]:
            while self._pop() != token.name:
                pass
        elif token.kind == START:
            is_kept = outer.is_kept if (own := self._is_kept(token, outer)) is None else own
            if not is_kept or (tags.is_skipped(token) and not outer.is_kept):
                self.placed += [(token.start, x) for x in tags.shown_values(token)]
            if not token.is_void:
                keeps_blanks = outer.keeps_blanks or bool(
                    re.search(r"white-space:\s*pre", token.get("style"))
                )
                is_verbatim = outer.is_verbatim or token.name in tags.VERBATIM
                self._opened.append(_Open(token.name, is_kept, keeps_blanks, is_verbatim))
                self._counts[token.name] += 1
        return outer

    def _is_kept(self, token: Token, outer: _Open) -> bool | None:
        if token.name in ("html", "body"):
            self._languages |= {token.get("lang") or token.get("xml:lang")} - {""}
        is_kept = tags.is_kept(token)
        if is_kept is None and self._languages and token.get("lang") and not self._is_own(token):
            self.skipped.append((token.start, "marked as in another language"))
            return True
        if is_kept and not outer.is_kept and not tags.is_skipped(token):
            self.skipped.append((token.start, MARKED))
        return is_kept

    def _is_own(self, token: Token) -> bool:
        return any(
            agreement(token.get("lang") or token.get("xml:lang"), x) for x in self._languages
        )

    def _close_implied(self, name: str) -> None:
        ends = {*_ENDED_BY.get(name, "").split(), *(["p"] if name in _ENDS_PARAGRAPH else [])}
        while any(map(self._counts.get, ends)):
            nearest = [x.name for x in self._opened[-NEAREST:] if x.name not in _INLINE]
            if not nearest or nearest[-1] not in ends:
                break
            while self._pop() != nearest[-1]:
                pass

    def _pop(self) -> str:
        self._counts[name := self._opened.pop().name] -= 1
        return name

    def _show_whole(self, token: Token) -> None:
        token.shown.append((0, len(token.raw), passage := Passage([unescape(token.raw)])))
        self.placed.append((token.start, passage))

    def _end_run(self, stop: int, inside: _Open) -> None:
        if self._pieces:
            passage = Passage(_with_controls_apart(self._pieces), inside.keeps_blanks)
            self._runs.append((self._first, stop, passage))
            first = self.tokens[self._first]
            self.placed.append((first.start + len(first.raw) - len(first.raw.lstrip()), passage))
        self._pieces, self._first = [], stop + 1

    def _spelled(self, piece: Piece) -> str:
        if isinstance(piece, str):
            return tags.escaped(piece).replace("\xa0", self._space)
        return "".join(map(str, piece.value))


def _with_controls_apart(pieces: list[Piece]) -> Iterator[Piece]:
    """Where all words lie in links, buttons or labels, each of these is a sentence."""
    depth, is_row = 0, True
    for piece in pieces:
        if isinstance(piece, str):
            is_row &= depth > 0 or not any(map(str.isalpha, piece))
        elif piece.name in _CONTROLS:
            depth += 1 if piece.role is Role.OPEN else -1
    for piece in pieces:
        yield piece
        if (
            is_row
            and isinstance(piece, Code)
            and piece.name in _CONTROLS
            and piece.role is Role.CLOSE
        ):
            yield Code(Role.BREAK, [])


class Html(Document):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.file = Text(source, self._encoding_of(source.data))
        self.markup = Markup(self.file.text, source.name, source.source_language)
        for offset, passage in self.markup.placed:
            self.add(passage, self.file.row(offset))
        for offset, reason in self.markup.skipped:
            self.skip(reason, self.file.row(offset))

    def write(self) -> bytes:
        if self.source.language:
            self.markup.set_language(self.source.language)
        return self.file.encoded(str(self.markup), "xmlcharrefreplace")

    def _encoding_of(self, data: bytes) -> str | None:
        """An ASCII page that declares no encoding counts as ASCII, so that its translation needs
        none either."""
        declared = _CHARSET.search(data[:4096])
        if not (declared and (known := webencodings.lookup(declared[1].decode()))):
            return "ascii" if data.isascii() and b"<html" in data[:4096].lower() else None
        return _WIDER.get(known.name) or str(known.codec_info.name)


class Xhtml(Html):
    def _encoding_of(self, data: bytes) -> str | None:
        return super()._encoding_of(data) if _CHARSET.search(data[:4096]) else None  # UTF-8
