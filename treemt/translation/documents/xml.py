"""XML through lxml. No entity is expanded, and nothing outside the file is opened."""

import re
from collections.abc import Iterator
from typing import Any

from lxml import etree

from treemt.core.runtime.errors import InputError
from treemt.data.formats.tmx import NOT_XML
from treemt.data.formats.units import usable_encoding
from treemt.translation.documents.source import Source, Text

XML = "{http://www.w3.org/XML/1998/namespace}"
_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*>\s*")
_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([-\w.]+)""")


class Xml:
    def __init__(self, source: Source) -> None:
        declared = _ENCODING.match(source.data)
        self.file = Text(source, usable_encoding(declared[1].decode()) if declared else None)
        self.head = found[0] if (found := _DECLARATION.match(self.file.text)) else ""
        parser = etree.XMLParser(resolve_entities=False, no_network=True, strip_cdata=False)
        try:
            self.root = etree.fromstring(self.file.text[len(self.head) :].encode(), parser)
        except etree.XMLSyntaxError as error:
            line, problem = error.lineno + self.head.count("\n"), error.msg.partition(", line")[0]
            message = f"bad XML: {problem}. Mend it, or export the file again."
            raise InputError(source.name, line, message, "malformed XML") from None

    def write(self) -> bytes:
        text = etree.tostring(self.root.getroottree(), encoding="unicode")
        end = self.file.text[len(self.file.text.rstrip()) :]
        text = self.head.lstrip() + text.replace("\n", self.file.newline) + end
        return self.file.encoded(text, "xmlcharrefreplace")


def name_of(element: Any) -> str:
    """An element's tag without its namespace, or "" for a comment or an entity."""
    return element.tag.rpartition("}")[2] if isinstance(element.tag, str) else ""


def tag_beside(element: Any, name: str) -> str:
    """The tag `name` in the same namespace as `element`."""
    return str(element.tag).removesuffix(name_of(element)) + name


def children(element: Any, name: str) -> Iterator[Any]:
    return (child for child in element if name_of(child) == name)


def append_text(element: Any, text: str) -> None:
    text = NOT_XML.sub(" ", text)
    if len(element):
        element[-1].tail = (element[-1].tail or "") + text
    else:
        element.text = (element.text or "") + text
