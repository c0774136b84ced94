"""HTML, read by the standard library's tokenizer. What is not translated stays byte for byte."""

import re
from dataclasses import dataclass, field
from html import escape, unescape
from html.parser import HTMLParser

from treemt.core.runtime.errors import InputError
from treemt.core.storage.arrays import offsets_of
from treemt.data.formats.languages import is_right_to_left
from treemt.data.formats.units import usable_encoding
from treemt.translation.documents.passages import Code, Passage, Piece, Role
from treemt.translation.documents.source import Edit, Source, Text, edited

INLINE = {
    *[
        "a",
        "abbr",
        "b",
        "bdi",
        "bdo",
        "big",
        "cite",
        "data",
        "del",
        "dfn",
        "em",
        "font",
        "i",
        "ins",
        "mark",
        "nobr",
        "q",
        "s",
        "small",
        "span",
    ]
}
INLINE |= {*["strike", "strong", "sub", "sup", "time", "u"]}
VERBATIM = {*["code", "kbd", "samp", "var", "tt", "svg", "math"]}  # within a sentence
_SKIPPED = {*VERBATIM, *["script", "style", "pre", "textarea", "xmp", "listing", "plaintext"]}
_VOID = {
    *[
        "area",
        "base",
        "br",
        "col",
        "embed",
        "hr",
        "img",
        "input",
        "link",
        "meta",
        "param",
        "source",
        "track",
        "wbr",
    ]
}
_ALONE = {"br": Role.BREAK, "wbr": Role.ANCHOR, "img": Role.THING, "input": Role.THING}
_SIBLINGS = ({"li"}, {"dt", "dd"}, {"td", "th"}, {"tr"}, {"option"})  # whose ends may be left out
_SHOWN = ("alt", "title", "placeholder", "aria-label")
_ATTRIBUTE = re.compile(r"""[\s/]*([^\s/>=]+)(?:\s*=\s*("[^"]*"|'[^']*'|[^\s>]*))?""")
_CHARSET = re.compile(rb"""<meta[^>]*charset\s*=\s*["']?([-\w]+)""", re.IGNORECASE)
START, END, DATA, OTHER = range(4)


@dataclass
class Token:
    kind: int
    start: int
    name: str = ""
    attributes: dict[str, str | None] = field(default_factory=dict)
    raw: str = ""
    shown: list[tuple[int, int, Passage]] = field(default_factory=list)  # values, in `raw`

    @property
    def is_void(self) -> bool:
        return self.name in _VOID or self.raw.endswith("/>")

    def __str__(self) -> str:
        changed = (x for x in self.shown if x[2].result is not None)
        return edited(self.raw, ((a, b, f'"{escape(value.text)}"') for a, b, value in changed))


class _Tokenizer(HTMLParser):
    def __init__(self, text: str) -> None:
        super().__init__(convert_charrefs=False)
        self.tokens: list[Token] = []
        self.starts = offsets_of([len(line) + 1 for line in text.split("\n")]).tolist()
        self.feed(text)
        self.close()
        for token, stop in zip(
            self.tokens, [*(x.start for x in self.tokens[1:]), None], strict=False
        ):
            token.raw = text[token.start : stop]

    def add(self, kind: int, *fields: object) -> None:
        line, column = self.getpos()
        if kind != DATA or not self.tokens or self.tokens[-1].kind != DATA:
            start = self.starts[line - 1] + column if self.tokens else 0
            self.tokens.append(Token(kind, start, *fields))  # type: ignore[arg-type]

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.add(START, tag, dict(attrs))

    def handle_endtag(self, tag: str) -> None:
        self.add(END, tag)

    def handle_data(self, data: str) -> None:
        self.add(DATA)

    def handle_comment(self, data: str) -> None:
        self.add(OTHER)

    handle_startendtag = handle_starttag
    handle_entityref = handle_charref = handle_data  # type: ignore[assignment]
    handle_decl = handle_pi = unknown_decl = handle_comment  # type: ignore[assignment]


def tokens_of(text: str, name: str) -> list[Token]:
    try:
        return _Tokenizer(text).tokens
    except AssertionError as error:  # how the tokenizer refuses a marked section
        raise InputError(name, None, f"this HTML cannot be read: {error}. Mend it.") from None


def is_kept(token: Token) -> bool | None:
    """Whether an element's content is to stay untranslated, or None if it inherits that."""
    choice = (token.attributes.get("translate") or "").lower()
    if token.name in _SKIPPED or "notranslate" in (token.attributes.get("class") or "").split():
        return True
    return {"no": True, "yes": False}.get(choice)


def shown_values(token: Token) -> list[Passage]:
    """A passage for each visible attribute, such as `alt`. They are also noted in the token."""
    names, given = [*_SHOWN], token.attributes
    if token.name == "meta" and given.get("name") == "description":
        names.append("content")
    if token.name == "input" and given.get("type") in ("submit", "button"):
        names.append("value")
    for found in _ATTRIBUTE.finditer(token.raw, len(token.name) + 1):
        if found[1].lower() in names and found[2] and token.name not in ("link", "style"):
            value = found[2][1:-1] if found[2][0] in "\"'" else found[2]
            token.shown.append((*found.span(2), Passage([unescape(value)])))
    return [value for _, _, value in token.shown]


class Markup:
    """An HTML page or fragment, cut into passages. `str` gives it with their translations."""

    def __init__(self, text: str, name: str) -> None:
        self.tokens, self.passages = tokens_of(text, name), list[Passage]()
        self._runs: list[tuple[int, int, Passage]] = []  # of tokens
        self._pieces: list[Piece] = []
        self._first = 0
        opened: list[tuple[str, bool]] = []  # each with whether its content is kept
        held: list[Token] | None = None  # such an element within a sentence
        for n, token in enumerate(self.tokens):
            if token.kind == START:
                _close_implied(opened, token.name)
            was_kept = is_inside = bool(opened) and opened[-1][1]
            if token.kind == START:
                is_inside = was_kept if (own := is_kept(token)) is None else own
                if not token.is_void:
                    opened.append((token.name, is_inside))
                is_shown = not is_inside or (token.name in _SKIPPED and not was_kept)
                self.passages += shown_values(token) if is_shown else []
            elif token.kind == END and any(name == token.name for name, _ in opened[-50:]):
                while opened.pop()[0] != token.name:
                    pass
            is_inline = token.kind in (DATA, OTHER) or token.name in INLINE | VERBATIM | {*_ALONE}
            if (
                held is not None
                and was_kept
                and (is_inline or any(x in VERBATIM for x, _ in opened[-50:]))
            ):
                held.append(token)
                held = held if opened and opened[-1][1] else None
            elif was_kept or not is_inline:
                held = None
                self._end_run(n)
            elif is_inside and not token.is_void:
                self._pieces.append(Code(Role.CODE, held := [token]))
            else:
                self._pieces.append(unescape(token.raw) if token.kind == DATA else code_of(token))
        self._end_run(len(self.tokens))

    def __str__(self) -> str:
        parts = [*map(str, self.tokens)]
        for start, stop, passage in self._runs:
            if passage.result is not None:
                parts[start:stop] = ["".join(map(_spelled, passage.result))] + [""] * (
                    stop - start - 1
                )
        return "".join(parts)

    def _end_run(self, stop: int) -> None:
        if self._pieces:
            self._runs.append((self._first, stop, passage := Passage(self._pieces)))
            self.passages.append(passage)
        self._pieces, self._first = [], stop + 1


def code_of(token: Token) -> Code:
    if token.kind == OTHER or token.is_void:
        return Code(_ALONE.get(token.name, Role.ANCHOR), [token])
    return Code(Role.OPEN if token.kind == START else Role.CLOSE, [token], token.name)


def _close_implied(opened: list[tuple[str, bool]], name: str) -> None:
    if name in INLINE | VERBATIM | {*_ALONE}:
        return
    ends = {"p"}.union(
        *(names for names in _SIBLINGS if name in names), {"td", "th"} if name == "tr" else ()
    )
    while (
        last := next(
            (n for n in range(1, min(len(opened), 50) + 1) if opened[-n][0] not in INLINE), 0
        )
    ) and opened[-last][0] in ends:
        del opened[-last:]


def _spelled(piece: Piece) -> str:
    if isinstance(piece, str):
        return escape(piece, quote=False).replace("\xa0", "&nbsp;")
    return "".join(map(str, piece.value))


class Html:
    def __init__(self, source: Source) -> None:
        self.file = Text(source, _encoding_of(source.data))
        self.markup, self.language = Markup(self.file.text, source.name), source.language
        self.passages, self.name = self.markup.passages, source.name

    def write(self) -> bytes:
        text = str(self.markup)
        roots = (x for x in tokens_of(text, self.name) if x.kind == START and x.name == "html")
        if self.language and (root := next(roots, None)):
            text = edited(text, _language_edits(root, self.language))
        return self.file.encoded(text, "xmlcharrefreplace")


def _encoding_of(data: bytes) -> str | None:
    """The page's declared encoding, or None.

    An ASCII page that declares none counts as ASCII, so that its translation needs none either.
    """
    if not (declared := _CHARSET.search(data[:4096])):
        return "ascii" if data.isascii() and b"<html" in data[:4096].lower() else None
    name = usable_encoding(declared[1].decode())
    return "cp1252" if name == "iso8859-1" and re.search(b"[\x80-\x9f]", data) else name


def _language_edits(root: Token, language: str) -> list[Edit]:
    values = {"lang": language, "xml:lang": language}
    values["dir"] = "rtl" if is_right_to_left(language) else "ltr"
    edits = [
        (root.start + found.start(1), root.start + found.end(), f'{found[1]}="{values[name]}"')
        for found in _ATTRIBUTE.finditer(root.raw, len("<html"))
        if (name := found[1].lower()) in values
    ]
    at, wanted = root.start + len("<html"), ["lang", "dir"] if values["dir"] == "rtl" else ["lang"]
    return edits + [(at, at, f' {x}="{values[x]}"') for x in wanted if x not in root.attributes]
