"""What the readers of corpus files have in common: what they are given, and what they return."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from treemt.core.runtime.errors import InputError
from treemt.core.storage.streams import display_name, read_chunks
from treemt.data.formats.languages import agreement, standard_tag
from treemt.data.formats.lines import Entry, decode, exact_lines

HEAD_BYTES = 1 << 18  # bytes read to tell a file's format
DOUBTFUL = "doubtful"  # why a pair of two documents is left out
CHOOSE = "--source-language and --target-language (SOURCE_LANGUAGE and TARGET_LANGUAGE in make)"


class Languages(NamedTuple):
    """A source and a target language code, or "" for unknown.

    Languages that the user asks for may also be a table's headings or column numbers.
    """

    source: str = ""
    target: str = ""


class Unit(NamedTuple):
    """An entry of a corpus file."""

    line: int  # where it begins; the row, in a spreadsheet
    source: str
    target: str
    left_out: str = ""  # why it is no pair, such as "fuzzy"


Reading = tuple[Languages, Iterator[Unit]]  # the languages are those that the file names


@dataclass(frozen=True)
class Content:
    """A file's bytes, decompressed. The start can be looked at freely; the whole is read once."""

    name: str
    encoding: str | None
    head: bytes
    rest: Iterator[bytes]

    def chunks(self) -> Iterator[bytes]:
        return chain([self.head], self.rest)

    def start(self) -> str:
        """The first lines. Bytes that are not in the encoding come as U+FFFD."""
        text = "".join(decode(iter([self.head]), self.name, self.encoding))
        return re.sub("\r+\n?", "\n", text.lstrip("\ufeff").replace("\0", "\ufffd"))

    def text(self, declared: str | None = None) -> Iterator[str]:
        """The whole file, decoded in pieces. `declared` is the encoding that it names itself.

        A byte-order mark outranks --encoding, which outranks `declared`. But --encoding may be
        meant for another file, so a declared UTF-8 wins if the start is valid, non-ASCII UTF-8.
        """
        declared = usable_encoding(declared) if declared else None
        if declared == "utf-8" and not self.head.isascii():
            with suppress(UnicodeError):
                codecs.utf_8_decode(self.head)  # which allows a character to be cut short
                return decode(self.chunks(), self.name, declared)
        return decode(self.chunks(), self.name, self.encoding or declared)

    def lines(self, declared: str | None = None) -> Iterator[Entry]:
        pieces = self.text(declared)
        first = next(pieces, "")
        pieces = chain([first], pieces)
        if "\r" in first and "\r\n" not in first and first.count("\r") > first.count("\n"):
            pieces = (piece.replace("\r", "\n") for piece in pieces)  # Excel's "CSV (Macintosh)"
        return exact_lines(pieces, self.name)


def open_content(path: str, encoding: str | None) -> Content:
    chunks, head = read_chunks(path, allow_zip=True), b""
    for chunk in chunks:
        head += chunk
        if len(head) >= HEAD_BYTES:
            break
    return Content(display_name(path), encoding, head, chunks)


def is_reversed(declared: Languages, wanted: Languages) -> bool | None:
    """Whether a bilingual file is to be read from target to source. None if neither way fits."""

    def fit(first: str, second: str) -> int:
        scores = [
            agreement(a, b)
            for a, b in zip((first, second), wanted, strict=True)
            if b and a and (standard_tag(a) or a == b)
        ]
        return sum(scores) if all(scores) else -1

    forward, backward = fit(*declared), fit(*reversed(declared))
    if forward < 0 and backward <= 0:
        return None
    return backward > forward


def other_languages(name: str, found: list[str], wanted: Languages) -> InputError:
    """The error for a file in which `wanted` does not pick two of the languages `found`."""
    asked = " and ".join(filter(None, wanted))
    problem = f"{asked} does not pick out two of them" if asked else "two are needed"
    message = f"it has {', '.join(found[:20]) or 'no languages'}, and {problem}"
    return InputError(name, None, f"{message}. Choose with {CHOOSE}.", "wrong language")


def usable_encoding(declared: str) -> str | None:
    """Python's name for a declared encoding, or None if it is unknown, ASCII or impossible.

    A declaration that could be read as ASCII is wrong if it says UTF-16.
    """
    try:
        b"a".decode(declared, "ignore")
        name = codecs.lookup(declared).name
        return name if b"<a>".decode(name, "replace") == "<a>" and name != "ascii" else None
    except (LookupError, ValueError):
        return None
