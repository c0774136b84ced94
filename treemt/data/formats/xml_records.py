"""Chosen elements of an XML file, one at a time. Nothing outside the file is ever opened."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from treemt.core.runtime.errors import InputError
from treemt.data.formats.limits import MAX_BYTES
from treemt.data.formats.lines import unreadable
from treemt.data.formats.units import Content

MAX_NESTING, MAX_ENTITY_LENGTH, MAX_RECORD = 100, 100, 16 * MAX_BYTES
_ENCODING = re.compile(r"""\s*<\?xml[^>]*encoding\s*=\s*["']([-\w.]+)""")


class Record(NamedTuple):
    line: int
    element: Element  # tags have lost their prefixes
    context: dict[str, str]  # the attributes of the elements around it; the nearest wins


def read_records(content: Content, tags: Collection[str]) -> Iterator[Record]:
    declared = _ENCODING.match(content.start())
    reader, begun = _Reader(content.name, tags), False
    lines = 1
    for piece in content.text(declared[1] if declared else None):
        if "\0" in piece:
            raise unreadable(piece).at(content.name, lines)
        lines += piece.count("\n")
        if not begun:  # expat allows nothing in front of the declaration
            rest = piece.lstrip("\ufeff \t\r\n")
            reader.skipped += piece.count("\n") - rest.count("\n")
            piece, begun = rest, bool(rest)
        yield from reader.feed(piece, False)
    yield from reader.feed("", True)


class _Reader:
    def __init__(self, name: str, tags: Collection[str]) -> None:
        self.name, self.tags, self.skipped = name, tags, 0
        self.contexts: list[dict[str, str]] = [{}]
        self.done: list[Record] = []
        self.builder = TreeBuilder()
        self.line = self.depth = self.size = 0  # of the record being read; depth 0 outside one
        self.parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler, parser.SkippedEntityHandler = self._declared, self._undeclared

    def feed(self, text: str, last: bool) -> list[Record]:
        try:
            self.parser.Parse(text.encode(errors="replace"), last)
        except expat.ExpatError as error:
            remedy = "Is the file cut short?" if last else "Mend it, or export the file again."
            raise self._refuse(f"bad XML: {expat.ErrorString(error.code)}. {remedy}") from None
        done, self.done = self.done, []
        return done

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if self.depth + len(self.contexts) > MAX_NESTING:
            raise self._refuse(f"elements are nested over {MAX_NESTING} deep. Are they closed?")
        if not self.depth and tag not in self.tags:
            self.contexts.append(self.contexts[-1] | attributes)
            return
        if not self.depth:
            self.builder, self.size = TreeBuilder(), 0
            self.line = self.parser.CurrentLineNumber + self.skipped
        self.depth += 1
        self.builder.start(tag, attributes)

    def _end(self, tag: str) -> None:
        if not self.depth:
            self.contexts.pop()
            return
        element = self.builder.end(tag.rpartition(":")[2])
        self.depth -= 1
        if not self.depth:
            self.done.append(Record(self.line, element, self.contexts[-1]))

    def _text(self, text: str) -> None:
        if self.depth:
            self.size += len(text)
            if self.size > MAX_RECORD:
                raise self._refuse(f"this entry is over {MAX_RECORD >> 20} MB. Remove it.")
            self.builder.data(text)

    def _declared(self, entity: str, is_parameter: int, value: str | None, *_: object) -> None:
        """Refuses any entity but a short text that names no other, so none can grow into a bomb."""
        if is_parameter or value is None or "&" in value or len(value) > MAX_ENTITY_LENGTH:
            raise self._refuse(
                f"the entity {entity} is external, long or made of others, and treemt expands no"
                " such entity. Write its text in its place, and remove the declaration."
            )

    def _undeclared(self, entity: str, _: int) -> None:
        raise self._refuse(f"the entity &{entity}; is not declared. Write its text in its place.")

    def _refuse(self, message: str) -> InputError:
        line = self.parser.CurrentLineNumber + self.skipped
        return InputError(self.name, line, message, "malformed XML")
