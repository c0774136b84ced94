"""What all document formats share: their input, their interface, and encoding-safe text."""

import codecs
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

from treemt.data.formats.lines import decode, evident_encoding, unreadable
from treemt.translation.documents.passages import Passage

Edit = tuple[int, int, str]  # the start and the stop of what a text replaces


class Document(Protocol):
    """A parsed file, with the passages to translate."""

    passages: list[Passage]

    def write(self) -> bytes:
        """The file's bytes, with each passage replaced by its translation."""


@dataclass(frozen=True)
class Source:
    data: bytes
    name: str
    encoding: str | None = None
    language: str = ""  # of the translation, if it is known


class Text:
    """A decoded file, which remembers its encoding, byte-order mark and line ends."""

    def __init__(self, source: Source, declared: str | None = None) -> None:
        name = evident_encoding(source.data[:4096]) or source.encoding or declared or "utf-8"
        text = "".join(decode(iter([source.data]), source.name, name))
        if "\0" in text:
            raise unreadable(text).at(source.name, 1)
        self.encoding, self._mark = codecs.lookup(name).name.removesuffix("-sig"), b""
        for encoding in "utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8":
            if not self._mark and source.data.startswith(mark := "\ufeff".encode(encoding)):
                self.encoding, self._mark = encoding, mark
        self.text = text.removeprefix("\ufeff")
        self.newline = found[0] if (found := re.search(r"\r*\n|\r", self.text)) else "\n"

    def can_hold(self, text: str) -> bool:
        try:
            text.encode(self.encoding)
        except UnicodeError:
            return False
        return True

    def encoded(self, text: str, errors: str = "") -> bytes:
        """Encodes `text` as the file was.

        If that encoding cannot hold it, UTF-8 is used, unless `errors` names an error handler.
        """
        if errors or self.can_hold(text):
            return self._mark + text.encode(self.encoding, errors or "strict")
        return text.encode()

    def lines(self) -> list[tuple[int, str]]:
        """Each line's offset in the text, and the line without its line end."""
        return [
            (x.start(), x[1])
            for x in re.finditer(r"(?=[\s\S])([^\r\n]*)(?:\r*\n|\r|\Z)", self.text)
        ]


def edited(text: str, edits: Iterable[Edit]) -> str:
    """The text with the edits applied. They must not overlap."""
    parts, done = [], 0
    for start, stop, new in sorted(edits, key=lambda edit: edit[:2]):
        parts += [text[done:start], new]
        done = stop
    return "".join([*parts, text[done:]])
