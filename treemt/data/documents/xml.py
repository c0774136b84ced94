"""XML as it was spelled, so that whatever is not changed stays byte for byte.

lxml checks that it is well formed. No entity is expanded, and nothing outside the file is opened.
"""

import re
from collections.abc import Iterable, Iterator
from html import unescape

from lxml import etree

from treemt.core.runtime.errors import InputError
from treemt.data.documents.source import Source, Text
from treemt.data.formats.tmx import NOT_XML
from treemt.data.formats.units import usable_encoding

CDATA = "<![CDATA["
_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*>")
_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([-\w.]+)""")
_REFERENCE = r"&(?:lt|gt|amp|quot|apos|#\w+);"
_QUOTED = r""""[^"]*+"|'[^']*+'"""
_TOKEN = re.compile(
    rf"<([^\s/>!?]++)(?:[^>\"']++|{_QUOTED})*+>|</[^>]*+>|(?:[^<&]++|{_REFERENCE})++|&[^;]*+;"
    r"|<!--.*?-->|<!\[CDATA\[.*?\]\]>|<\?.*?\?>"
    rf"|<!(?:[^\[>\"']|{_QUOTED}|\[(?:<!--.*?-->|{_QUOTED}|[^\]])*+\])*+>",
    re.DOTALL,
)
_ATTRIBUTE = re.compile(rf"\s+(?:([^\s=:]+):)?([^\s=:]+)\s*=\s*({_QUOTED})")


class Element:
    """Its `nodes` are elements, and all else as it is written. Names are without their prefixes."""

    __slots__ = ("tag", "name", "opening", "closing", "nodes", "parent", "start", "stop")

    def __init__(self, tag: str, opening: str, parent: "Element | None", start: int) -> None:
        self.tag, self.name = tag, tag.rpartition(":")[2]
        self.opening, self.closing = opening, ""  # its tags; <a/> has no second one
        self.nodes: list[Node] = []
        self.parent, self.start, self.stop = parent, start, start + len(opening)

    def __str__(self) -> str:
        if not (self.nodes or self.closing):
            return self.opening
        return "".join([self.start_tag, *map(str, self.nodes), self.end_tag])

    @property
    def start_tag(self) -> str:
        return self.opening if self.closing else self.opening[:-2].rstrip() + ">"

    @property
    def end_tag(self) -> str:
        return self.closing or f"</{self.tag}>"

    @property
    def prefix(self) -> str:
        """Such as `w:`, or empty."""
        return self.tag.removesuffix(self.name)

    @property
    def text(self) -> str:
        """All the text within it."""
        return "".join(text_of(x) or "" if isinstance(x, str) else x.text for x in self.nodes)

    @property
    def attributes(self) -> dict[str, str]:
        found = _ATTRIBUTE.findall(self.opening)
        return {name: _decoded(x[1:-1]) for prefix, name, x in found if prefix != "xmlns"}

    def get(self, name: str) -> str:
        """The value of an attribute, or an empty string."""
        return self.attributes.get(name, "") if name in self.opening else ""

    def inherited(self, name: str) -> str:
        return next(filter(None, (x.get(name) for x in (self, *self.ancestors()))), "")

    def set(self, name: str, value: str | None) -> None:
        """Sets an attribute, or removes it. A prefix of `name` is used only for a new one."""
        end = len(self.opening) - len(">" if self.closing else "/>")
        start = stop = len(self.opening[:end].rstrip())
        for found in _ATTRIBUTE.finditer(self.opening):
            if found[2] == name.rpartition(":")[2] and found[1] != "xmlns":
                if value is not None and _decoded(found[3][1:-1]) == value:
                    return
                name, (start, stop) = ":".join(filter(None, found.groups()[:2])), found.span()
                break
        new = "" if value is None else f" {name}={quoted(value)}"
        self.opening = self.opening[:start] + new + self.opening[stop:]

    def children(self, *names: str) -> list["Element"]:
        """Those with one of these names, or all."""
        return [x for x in self.nodes if isinstance(x, Element) and (not names or x.name in names)]

    def child(self, name: str) -> "Element | None":
        return next((x for x in self.nodes if isinstance(x, Element) and x.name == name), None)

    def descendants(self, *names: str) -> list["Element"]:
        """Those with one of these names, or all, in the order of the file."""
        found, waiting = [], self.nodes[::-1]
        while waiting:
            if isinstance(node := waiting.pop(), Element):
                waiting += reversed(node.nodes)
                if not names or node.name in names:
                    found.append(node)
        return found

    def ancestors(self, *names: str) -> Iterator["Element"]:
        element = self
        while element.parent:
            element = element.parent
            if not names or element.name in names:
                yield element

    def insert_after(self, sibling: "Element", new: "Element") -> "Element":
        """Adds a child, on a line of its own if `sibling` has one."""
        at, new.parent = self.nodes.index(sibling), self
        before = self.nodes[at - 1] if at else ""
        indent = before if isinstance(before, str) and before.isspace() else ""
        self.nodes[at + 1 : at + 1] = [indent, new]
        return new

    def remove(self, child: "Element") -> None:
        """Takes a child out, with the blanks before it."""
        at = self.nodes.index(child)
        is_indented = (
            at > 0 and isinstance(before := self.nodes[at - 1], str) and not before.strip()
        )
        del self.nodes[at - is_indented : at + 1]


Node = Element | str


class Xml:
    def __init__(self, source: Source) -> None:
        declared = _ENCODING.match(source.data)
        self.file = Text(source, usable_encoding(declared[1].decode()) if declared else None)
        head = found[0] if (found := _DECLARATION.match(self.file.text)) else ""
        parser = etree.XMLParser(resolve_entities=False, no_network=True)
        try:
            etree.fromstring(self.file.text[len(head) :].encode(errors="replace"), parser)
        except etree.XMLSyntaxError as error:
            line, problem = error.lineno + head.count("\n"), error.msg.partition(", line")[0]
            message = f"bad XML: {problem}. Mend it, or export the file again."
            raise InputError(source.name, line, message, "malformed XML") from None
        self._nodes = _parsed(self.file.text)
        self.root = next(x for x in self._nodes if isinstance(x, Element))

    def write(self) -> bytes:
        return self.file.encoded("".join(map(str, self._nodes)), "xmlcharrefreplace")


def element(markup: str) -> Element:
    """The element that well-formed markup spells."""
    return next(x for x in _parsed(markup) if isinstance(x, Element))


def text_of(markup: str) -> str | None:
    """The text of a node. None for a comment, an instruction or a declared entity."""
    if markup.startswith(CDATA):
        return markup[len(CDATA) : -len("]]>")]
    if markup.startswith(("<", "&")) and not re.match(_REFERENCE, markup):
        return None
    return _decoded(markup)


def escaped(text: str) -> str:
    text = NOT_XML.sub(" ", text).replace("&", "&amp;").replace("<", "&lt;")
    return text.replace(">", "&gt;").replace("\r", "&#13;")


def as_cdata(text: str) -> str:
    return CDATA + NOT_XML.sub(" ", text).replace("]]>", f"]]]]>{CDATA}>") + "]]>"


def quoted(value: str) -> str:
    """As the value of an attribute."""
    return '"' + re.sub('["\n\t]', lambda x: _ENTITIES[x[0]], escaped(value)) + '"'


_ENTITIES = {'"': "&quot;", "\n": "&#10;", "\t": "&#9;"}


def has_cdata(nodes: Iterable[Node]) -> bool:
    return any(isinstance(node, str) and node.startswith(CDATA) for node in nodes)


def _decoded(markup: str) -> str:
    def character(found: re.Match[str]) -> str:
        number = found[0][2:-1]
        if found[0][1] != "#":
            return unescape(found[0])
        return chr(int(number[1:], 16) if number[0] == "x" else int(number))

    markup = markup.replace("\r\n", "\n")
    return re.sub(_REFERENCE, character, markup) if "&" in markup else markup


def _parsed(text: str) -> list[Node]:
    top = current = Element("", "", None, 0)
    for found in _TOKEN.finditer(text):
        markup = found[0]
        if found[1]:
            current.nodes.append(new := Element(found[1], markup, current, found.start()))
            if not markup.endswith("/>"):
                current = new
        elif markup.startswith("</"):
            current.closing, current.stop = markup, found.end()
            current = current.parent or top
        else:
            current.nodes.append(markup)
    return top.nodes
