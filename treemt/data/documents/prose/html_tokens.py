"""HTML as tokens that keep their spelling, and what the standard says of each element."""

import re
from dataclasses import dataclass, field
from html import escape, unescape
from html.entities import html5
from html.parser import HTMLParser

from treemt.core.runtime.errors import InputError
from treemt.core.storage.arrays import offsets_of
from treemt.data.documents.passages import Code, Passage, Role
from treemt.data.documents.source import edited
from treemt.data.formats.tmx import NOT_XML


def names(text: str) -> frozenset[str]:
    return frozenset(text.split())


VERBATIM = names("code kbd samp var tt svg math rt rp")  # within a sentence
_SKIPPED = VERBATIM | names(
    "script style pre textarea xmp listing plaintext iframe noembed noframes"
)
_VOID = names("area base br col embed hr img input link meta param source track wbr")
ALONE = {"br": Role.BREAK, "wbr": Role.ANCHOR, "img": Role.THING, "input": Role.THING}
ATTRIBUTE = re.compile(r"""[\s/]*([^\s/>=]+)(?:\s*=\s*("[^"]*"|'[^']*'|[^\s>]*))?""")
_SHOWN = names("alt title placeholder aria-label aria-description aria-roledescription")
_ALSO_SHOWN = {"option": "label", "optgroup": "label", "track": "label", "th": "abbr"}
START, END, DATA, OTHER = range(4)


@dataclass
class Token:
    kind: int
    start: int
    name: str = ""
    attributes: dict[str, str | None] = field(default_factory=dict)
    is_void: bool = False
    raw: str = ""
    shown: list[tuple[int, int, Passage]] = field(default_factory=list)  # texts within `raw`
    changes: dict[str, str] = field(default_factory=dict)  # new values of attributes

    def __str__(self) -> str:
        mark = '"' if self.kind == START else ""
        changed = (x for x in self.shown if x[2].result is not None)
        edits = [(a, b, mark + escaped(x.text, bool(mark)) + mark) for a, b, x in changed]
        changes, end = dict(self.changes), len(self.name) + 1
        for found in ATTRIBUTE.finditer(self.raw, end) if changes else ():
            if value := changes.pop(found[1].lower(), ""):
                edits.append((found.start(1), found.end(), f'{found[1]}="{escaped(value, True)}"'))
        edits += [
            (end, end, f' {name}="{escaped(value, True)}"') for name, value in changes.items()
        ]
        return edited(self.raw, edits) if edits else self.raw

    def get(self, name: str) -> str:
        """An attribute's value in lower case, or an empty string."""
        return (self.attributes.get(name) or "").lower()


class _Tokenizer(HTMLParser):
    def __init__(self, text: str) -> None:
        super().__init__(convert_charrefs=False)
        self.tokens: list[Token] = []
        self.starts = offsets_of([len(line) + 1 for line in text.split("\n")]).tolist()
        self.feed(text)
        self.close()
        stops = [*(token.start for token in self.tokens[1:]), None]
        for token, stop in zip(self.tokens, stops, strict=False):
            token.raw = text[token.start : stop]

    def add(self, kind: int, name: str = "") -> Token:
        line, column = self.getpos()
        if kind != DATA or not self.tokens or self.tokens[-1].kind != DATA:
            self.tokens.append(
                Token(kind, self.starts[line - 1] + column if self.tokens else 0, name)
            )
        return self.tokens[-1]

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        token = self.add(START, tag)
        token.attributes, token.is_void = dict(attrs), tag in _VOID

    def handle_startendtag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.handle_starttag(tag, attrs)
        self.tokens[-1].is_void = True

    def handle_endtag(self, tag: str) -> None:
        self.add(END, tag)

    def handle_data(self, data: str) -> None:
        self.add(DATA)

    def handle_comment(self, data: str) -> None:
        self.add(OTHER)

    handle_entityref = handle_charref = handle_data  # type: ignore[assignment]
    handle_decl = handle_pi = unknown_decl = handle_comment  # type: ignore[assignment]


def tokens_of(text: str, name: str) -> list[Token]:
    try:
        return _Tokenizer(text).tokens
    except AssertionError as error:  # how the tokenizer refuses a marked section
        raise InputError(name, None, f"this HTML cannot be read: {error}. Mend it.") from None


def is_skipped(token: Token) -> bool:
    """Whether an element holds code or the like, and no prose."""
    return token.name in _SKIPPED


def is_kept(token: Token) -> bool | None:
    """Whether an element's content is to stay untranslated, or None if it inherits that."""
    if is_skipped(token) or "notranslate" in token.get("class").split():
        return True
    choices = {"no": True, "yes": False, "": False}
    return choices.get(token.get("translate")) if "translate" in token.attributes else None


def shown_values(token: Token) -> list[Passage]:
    """A passage for each visible attribute, such as `alt`. They are also noted in the token."""
    wanted = {*_SHOWN, _ALSO_SHOWN.get(token.name)}
    if token.name == "meta" and token.get("name") in ("description", "keywords"):
        wanted.add("content")
    if token.name == "input" and token.get("type") in ("submit", "button", "reset"):
        wanted.add("value")
    for found in ATTRIBUTE.finditer(token.raw, len(token.name) + 1):
        if found[1].lower() in wanted and found[2] and token.name not in ("link", "style"):
            value = found[2][1:-1] if found[2][0] in "\"'" else found[2]
            token.shown.append((*found.span(2), Passage([_attribute_text(value)])))
    return [value for _, _, value in token.shown]


def code_of(token: Token) -> Code:
    if token.kind == OTHER or token.is_void:
        return Code(ALONE.get(token.name, Role.ANCHOR), [token])
    return Code(Role.OPEN if token.kind == START else Role.CLOSE, [token], token.name)


def escaped(text: str, is_value: bool = False) -> str:
    text = escape(NOT_XML.sub(" ", text), quote=False)
    return text.replace('"', "&quot;") if is_value else text


def _attribute_text(value: str) -> str:
    """In an attribute, a name such as `&copy` needs its semicolon if `=` or a letter follows."""

    def character(found: re.Match[str]) -> str:
        is_reference = found[1][0] == "#" or found[1] in html5
        return unescape(found[0]) if is_reference else found[0]

    return re.sub(r"&(#\w+;?|\w+[;=]?)", character, value)
