"""Android's string resources: strings, arrays of them, and plurals."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import PurePath

from treemt.core.runtime.errors import InputError
from treemt.data.documents import xml
from treemt.data.documents.passages import Code, Piece, Role
from treemt.data.documents.source import MARKED, Source
from treemt.data.documents.strings.backslashes import escaped, unescaped
from treemt.data.documents.strings.keyed import Strings
from treemt.data.documents.strings.messages import Message
from treemt.data.documents.strings.outline import Entry

_PARTS = re.compile(r'"|[ \t\r\n]+|(?:\\.|[^" \t\r\n])+', re.DOTALL)


class AndroidStrings(Strings):
    unencodable = "xmlcharrefreplace"

    def __init__(self, source: Source) -> None:
        tree = xml.Xml(source)
        super().__init__(source, tree.file)
        if tree.root.name != "resources":
            message = "this XML holds no Android resources. For XLIFF or TMX, check the file."
            raise InputError(source.name, 1, message)
        self._elements: dict[Entry, xml.Element] = {}
        self.outline = Entry("", tree.root.start, tree.root.stop)
        is_marked = PurePath(source.name).name.startswith("donottranslate")
        for element in tree.root.children("string", "string-array", "plurals"):
            names = element.name, element.get("name"), element.get("product")
            self.outline.children.append(entry := self._entry(element, " ".join(names).strip()))
            if is_marked or element.inherited("translatable") == "false":
                self.skip(MARKED, self.file.row(element.start))
            else:
                self._translate(entry)
        if source.language and tree.root.get("locale"):
            span = tree.root.start, tree.root.start + len(tree.root.opening)
            tree.root.set("locale", source.language)
            self.edits.append((*span, tree.root.opening))

    def pieces(self, entry: Entry) -> Sequence[Piece]:
        """The text as the build reads it: outside of quotation marks, blanks count as one."""
        found, is_quoted = list[Piece](), False
        pieces = [*_pieces(self._elements[entry])]
        for n, piece in enumerate(pieces):
            if isinstance(piece, Code):
                found.append(piece)
                continue
            parts = _PARTS.findall(piece)
            for k, part in enumerate(parts):
                is_edge = n == k == 0 or (n, k) == (len(pieces) - 1, len(parts) - 1)
                if part == '"':
                    is_quoted = not is_quoted
                elif is_quoted or part.strip(" \t\r\n"):
                    found.append(unescaped(part))
                elif not is_edge:
                    found.append(" ")
        return found

    def spelled(self, message: Message, entry: Entry) -> str:
        element, raw = self._elements[entry], self.raw(entry.value_span)
        is_cdata, is_quoted = xml.has_cdata(element.nodes), raw.startswith('"')
        specials = '"' if is_quoted and "\\'" not in raw else "\"'"
        parts = []
        for is_text, pieces in groupby(message.translated(), lambda x: isinstance(x, str)):
            if not is_text:
                parts += [piece.value for piece in pieces if isinstance(piece, Code)]
                continue
            text = escaped("".join(map(str, pieces)), specials)
            if not is_quoted:
                text = re.sub("(?<= ) ", r"\\u0020", text)
                text = text if parts else re.sub("^(?=[@?])", r"\\", text)
            parts.append(xml.as_cdata(text) if is_cdata and text else xml.escaped(text))
        if is_quoted:
            return f'"{"".join(parts)}"'
        before, after = raw.removesuffix(raw.lstrip()), raw.removeprefix(raw.rstrip())
        return before + re.sub(r"^ | $", r"\\u0020", "".join(parts)) + after

    def _translate(self, entry: Entry) -> None:
        element = self._elements[entry]
        if element.name == "plurals" and not any(map(_is_reference, entry.children)):
            self.translate_plural(entry, {x.key: x for x in entry.children}, (entry.key,))
        elif element.name != "string":
            for item in (item for item in entry.children if not _is_reference(item)):
                self.translate(item, (entry.key, item.key))
        elif not _is_reference(entry):
            self.translate(entry, (entry.key,))

    def _entry(self, element: xml.Element, key: str) -> Entry:
        inner = element.start + len(element.opening), element.stop - len(element.closing)
        entry = Entry(key, element.start, element.stop, (element.start, inner[0]), inner)
        self._elements[entry], entry.is_list = element, element.name == "string-array"
        if element.name in ("string", "item"):
            entry.text = element.text
        else:
            items = enumerate(element.children("item"))
            entry.children = [self._entry(x, x.get("quantity") or str(n)) for n, x in items]
        return entry


def _is_reference(entry: Entry) -> bool:
    return entry.content.lstrip().startswith(("@", "?"))


def _pieces(element: xml.Element) -> Iterator[Piece]:
    for node in element.nodes:
        if isinstance(node, str):
            text = xml.text_of(node)
            yield (
                Code(Role.THING if node[0] == "&" else Role.ANCHOR, node) if text is None else text
            )
        elif node.name == "g" or not node.closing:  # xliff:g marks what is not to be translated
            yield Code(Role.THING, str(node))
        else:
            yield Code(Role.OPEN, node.opening, node)
            yield from _pieces(node)
            yield Code(Role.CLOSE, node.closing, node)
