"""A message of a program: text with placeholders, tags, and perhaps plural and select arguments.

The translator sees the placeholders as they are written, as it did in its corpus. Each comes out
once, whatever it writes.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import regex

from treemt.data.documents.passages import Code, Key, Passage, Piece, Role
from treemt.data.documents.strings import icu
from treemt.data.documents.strings.plurals import OTHER, plural_sources
from treemt.data.documents.strings.syntaxes import FLAGS, ICU, JAVA, Syntax, is_printf
from treemt.data.text.classes import keeps_order
from treemt.data.text.placeholders import PLACEHOLDER, TAG
from treemt.data.text.scan import Kind, kind_of

_CODE = "\ufdd0"  # stands for a code of the file's format, or a choice. No text may have it
_QUOTED = r"''(*SKIP)(*FAIL) | '[{}][^'\s]{0,100}'"
# reStructuredText's links and references, whose titles are text
_TITLED = (
    r"(?P<before>(?::[\w:.+\-]{1,60}:)?`)(?P<title>[^`<>]{1,500}?)(?P<after>\ <[^`<>]+>`_{0,2})"
)
# In reStructuredText, a closing "::" introduces a literal block, so it must stay at the end.
_BLOCK = r"(?P<block>(?<=\w)::\Z)"


@dataclass(frozen=True)
class _Written:
    """The value of a code that the message itself spells."""

    parts: Sequence["str | Message"]


class Message:
    """Raises ValueError if a plural or select argument is malformed."""

    def __init__(
        self, pieces: Sequence[Piece], syntax: Syntax, language: str, keeps_blanks: bool = True
    ) -> None:
        self._language, self._keeps_blanks = language, keeps_blanks
        self._branches: list[tuple[Key, Message]] = []
        text = "".join(x.replace(_CODE, "") if isinstance(x, str) else _CODE for x in pieces)
        codes = [piece for piece in pieces if isinstance(piece, Code)]
        if choices := [*icu.choices_in(text)]:
            syntax = replace(syntax, quoting=syntax.quoting or ICU, always_quotes=True)
            text, codes = self._without(choices, text, codes, syntax)
        found = [*_pieces(text, iter(codes), syntax)]
        spelled = [_spelled(x) for x in found if isinstance(x, Code)]
        texts = [piece for piece in found if isinstance(piece, str)]
        self._syntax = syntax.of_message(texts, [*filter(None, spelled)])
        found = [self._syntax.read(x) if isinstance(x, str) else x for x in found]
        self._passage = _MessagePassage(found, keeps_blanks)

    @property
    def passages(self) -> list[tuple[Key, Passage]]:
        """Each with the selectors of the branch that it is."""
        inner = [((*key, *x), p) for key, branch in self._branches for x, p in branch.passages]
        return [((), self._passage), *inner]

    @property
    def is_translated(self) -> bool:
        return any(passage.result is not None for _, passage in self.passages)

    @property
    def is_confirmed(self) -> bool:
        worded = [passage for _, passage in self.passages if passage.has_words]
        return bool(worded) and all(passage.is_confirmed for passage in worded)

    @property
    def text(self) -> str:
        """The translation of a message that was given no codes."""
        return "".join(map(str, self.translated()))

    def translated(self) -> Iterator[Piece]:
        """The translation in the message's syntax, with the codes that it was given."""
        for piece in self._passage.translated:
            if isinstance(piece, str):
                yield self._syntax.written(piece)
            elif isinstance(piece.value, _Written):
                for part in piece.value.parts:
                    yield from [part] if isinstance(part, str) else part.translated()
            else:
                yield piece

    def _without(
        self, choices: list[icu.Choice], text: str, codes: list[Code], syntax: Syntax
    ) -> tuple[str, list[Code]]:
        """The text and its codes, with one code for each choice."""
        remaining, found, parts, done = iter(codes), [], [], 0
        for number, choice in enumerate(choices):
            parts += [text[done : choice.start], _CODE]
            found += [next(remaining) for _ in range(parts[-2].count(_CODE))]
            given = {x.selector: (x, [*_restored(x.text, remaining)]) for x in choice.branches}
            written = [choice.head, *self._translated(choice, given, syntax, number), choice.tail]
            found.append(Code(Role.THING, _Written(written)))
            done = choice.stop
        return "".join([*parts, text[done:]]), [*found, *remaining]

    def _translated(
        self,
        choice: icu.Choice,
        given: dict[str, tuple[icu.Branch, list[Piece]]],
        syntax: Syntax,
        number: int,
    ) -> Iterator["str | Message"]:
        """The parts of a choice's branches, with those that the target language needs."""
        sources = {selector: selector for selector in given}
        if choice.kind in ("plural", "selectordinal"):
            texts = {branch.selector: branch.text for branch in choice.branches}
            sources = plural_sources(texts, self._language, choice.kind == "selectordinal")
            syntax = replace(syntax, quoting=ICU, quoted="{}#")
        elif choice.kind == "choice":
            syntax = replace(syntax, quoting=JAVA, quoted="{}|#<")
        kept = [selector for selector in given if selector in sources]
        at = kept.index(OTHER) if OTHER in kept else len(kept)
        for selector in [*kept[:at], *(x for x in sources if x not in given), *kept[at:]]:
            layout = given.get(selector, given[sources[selector]])[0]
            pieces = given[sources[selector]][1]
            branch = Message(pieces, syntax, self._language, self._keeps_blanks)
            self._branches.append(((str(number), selector), branch))
            yield from (layout.gap + selector + layout.opening, branch, layout.closing)


class _MessagePassage(Passage):
    def take(self, translation: str) -> None:
        """Also accepts `%2$s` and `%1$s` for two `%s`, as a remembered translation may have
        them. A person may leave a placeholder out, as in "One file"."""
        codes = [piece for piece in self.pieces if isinstance(piece, Code)]
        in_order = (code for code in codes if code.keeps_order)
        numbered = {x: f"%{n}${x.spelling[1:]}" for n, x in enumerate(in_order, 1)}
        changed: dict[Piece, Piece] = {}
        if numbered and all(x in translation and x not in self.line for x in numbered.values()):
            changed = {code: _placeholder(x) for code, x in numbered.items()}
        elif self.is_confirmed:
            lacking = [x for x in codes if x.spelling not in translation and not _is_tag(x)]
            # If only some of those in order went, the others would get the wrong arguments.
            if all(x in lacking for x in numbered) or not any(x in lacking for x in numbered):
                changed = dict.fromkeys(lacking, "_")  # a text, which keeps the edges as they are
        if changed:
            other = Passage([changed.get(piece, piece) for piece in self.pieces], True)
            other.take(translation)
            self.result, self.is_mended = other.translated, other.is_mended
        else:
            super().take(translation)
        if self.result and _tags_nest(self.pieces) and not _tags_nest(self.result):
            tags = filter(_is_tag, self.pieces)
            self.result = [next(tags) if _is_tag(piece) else piece for piece in self.result]
            self.is_mended = True


def _pieces(text: str, codes: Iterator[Code], syntax: Syntax) -> Iterator[Piece]:
    done = 0
    for found in _pattern(syntax.own, bool(syntax.quoting), "#" in syntax.quoted).finditer(text):
        if _CODE in found[0] and found[0] != _CODE:
            continue
        yield from _restored(text[done : found.start()], codes)
        if found["title"]:
            yield Code(Role.OPEN, _Written([found["before"]]), found)
            yield from _pieces(found["title"], codes, syntax)
            yield Code(Role.CLOSE, _Written([found["after"]]), found)
        elif found["block"]:
            yield Code(Role.BREAK, _Written([found[0]]))
        else:
            yield next(codes) if found[0] == _CODE else _placeholder(found[0])
        done = found.end()
    yield from _restored(text[done:], codes)


@cache
def _pattern(own: str, quotes: bool, counts: bool) -> Any:
    number = r"'\#' | \#" if counts else ""
    patterns = _CODE, _QUOTED if quotes else "", own, _TITLED, TAG, PLACEHOLDER, _BLOCK, number
    return regex.compile("|".join(filter(None, patterns)), FLAGS)


def _restored(text: str, codes: Iterator[Code]) -> Iterator[Piece]:
    for n, part in enumerate(text.split(_CODE)):
        if n:
            yield next(codes)
        yield part


def _placeholder(text: str) -> Code:
    shown = "{#}" if text == "#" else text
    is_known = kind_of(shown) in (Kind.PLACEHOLDER, Kind.TAG)
    counts_by_place = bool(is_printf(text.replace(" ", "")) or text[0] == "{")
    in_order = counts_by_place and text != "%%" and keeps_order(text)
    return Code(Role.THING, _Written([text]), None, shown if is_known else "", in_order)


def _spelled(code: Code) -> str:
    """A placeholder's text. Empty for a choice, and for a code of the file's format."""
    parts = code.value.parts if isinstance(code.value, _Written) else ()
    return str(parts[0]) if len(parts) == 1 else ""


def _is_tag(piece: Piece) -> bool:
    return isinstance(piece, Code) and piece.spelling.startswith("<")


def _tags_nest(pieces: Sequence[Piece]) -> bool:
    """Whether each closing tag closes the last one of those that are closed at all."""
    found = (re.match(r"<(/?)([^\s/>]*)", x.spelling) for x in pieces if isinstance(x, Code))
    tags = [(bool(tag[1]), tag[2]) for tag in found if tag]
    paired, opened = {name for closes, name in tags if closes}, list[str]()
    for closes, name in tags:
        if not closes and name in paired:
            opened.append(name)
        elif closes and (not opened or opened.pop() != name):
            return False
    return True
