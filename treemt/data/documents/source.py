"""What all document formats share: their input, their interface, and encoding-safe text.

A format edits its file in place, and has no library write it. Libraries rewrite what they were not
asked to: polib rewraps entries, and lxml respells characters.
"""

import codecs
import re
from bisect import bisect
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from treemt.core.runtime.errors import InputError
from treemt.data.documents.passages import Key, Passage
from treemt.data.formats.languages import agreement
from treemt.data.formats.lines import decode, evident_encoding, unreadable

Edit = tuple[int, int, str]  # the start and the stop of what a text replaces
MARKED = "marked as not to be translated"


@dataclass(frozen=True)
class Source:
    """A file, and what is asked of its translation."""

    data: bytes
    name: str
    encoding: str | None = None
    language: str = ""  # of the translation, if it is known
    source_language: str = ""
    refresh: bool = False  # entries that are marked as drafts count as untranslated
    linked: frozenset[str] = frozenset()  # the #fragments that other files link to

    def needed_language(self) -> str:
        if not self.language:
            message = "the language of the translations must be named. Give --target-language."
            raise InputError(self.name, None, message)
        return self.language


class Skipped(NamedTuple):
    """Text that is left as it is."""

    row: int  # 0 if the format has no lines
    reason: str


class Document:
    """A parsed file, with the passages to translate. Each format is a subclass."""

    is_bilingual = False  # the file holds its translations beside their sources

    def __init__(self, source: Source) -> None:
        self.source = source
        self.passages: list[Passage] = []
        self.skipped: list[Skipped] = []
        self.remarks: dict[str, None] = {}  # on the whole file, each once

    def write(self) -> bytes:
        """The file's bytes, with each passage replaced by its translation."""
        raise NotImplementedError

    def keyed(self) -> list[tuple[Key, Passage]]:
        """The passages by what pairs them with those of a translated file. Running text has
        none."""
        return [(x.key, x) for x in self.passages if x.key]

    def add(self, passage: Passage, row: int = 0, key: Key = ()) -> Passage:
        """A format without lines gives no `row`, and its passages are numbered."""
        passage.row, passage.key = row or len(self.passages) + 1, key
        self.passages.append(passage)
        return passage

    def skip(self, reason: str, row: int = 0) -> None:
        self.skipped.append(Skipped(row, reason))

    def check_language(self, own: str) -> None:
        """Remarks on it if the file asks for another language than that of the translations."""
        name, language = self.source.name, self.source.language
        if own and language and not agreement(own, language):
            self.remarks[f"{name} asks for {own}, and the translations are in {language}."] = None


class Text:
    """A decoded file, which remembers its encoding, byte-order mark and line ends.

    If all its lines end with CR LF, `text` has LF in their place.
    """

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
        self._is_crlf = 0 < text.count("\r\n") == text.count("\r") == text.count("\n")
        if self._is_crlf:
            self.text = self.text.replace("\r", "")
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
        if self._is_crlf:
            text = text.replace("\n", "\r\n")
        if errors or self.can_hold(text):
            return self._mark + text.encode(self.encoding, errors or "strict")
        return text.encode(errors="replace")

    def row(self, offset: int) -> int:
        """The number of the line that has this offset of the text."""
        return bisect(self._line_starts, offset)

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(found.end() for found in re.finditer(r"\r*\n|\r", self.text))]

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
