"""Sentence pairs from a file of any corpus format, which is told from its content."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

import regex

from treemt.core.runtime.errors import InputError
from treemt.core.storage.streams import ZIP, display_name
from treemt.data.documents.formats import format_of, read_document
from treemt.data.documents.source import Source
from treemt.data.formats import delimited
from treemt.data.formats.archive import OLD_OFFICE
from treemt.data.formats.bitext import SEPARATOR
from treemt.data.formats.columns import find_header
from treemt.data.formats.jsonl import read_jsonl
from treemt.data.formats.languages import standard_tag
from treemt.data.formats.po import read_po
from treemt.data.formats.sentences import is_treebank
from treemt.data.formats.tmx import read_tmx
from treemt.data.formats.units import HEAD_BYTES, Content, Languages, Reading, Unit, open_content
from treemt.data.formats.xliff import read_xliff
from treemt.data.formats.xlsx import read_xlsx
from treemt.data.formats.xml_root import root_name

FORMATS = "TSV, CSV, XLSX, JSON Lines, ||| bitext, TMX, PO, XLIFF, Qt TS or .xcstrings"
Reader = Callable[[Content, Languages], Reading]

_PO = re.compile(r'(?>\s+|#[^\n]*|domain "[^\n]*)*+(msgctxt|msgid)\s*"')
_JSON_LINES = re.compile(r'\s*\{[ \t]*"(?:[^"\\\n]|\\.)*+"[ \t]*:')
_JSON = re.compile(r'\s*(\[\s*\{\s*"|\[\s*\[\s*"|\{\s*\n\s*")')
_CATALOGS = {"ts": "Qt TS", "xcstrings": "a string catalog"}
_NOT_TEXT = re.compile("[\0\ud800-\udfff]")  # NUL and surrogates, which escapes can produce
_UNSPACED = regex.compile(r"[\p{Han}\p{Hiragana}\p{Katakana}\u3000-\u303f\u30fc\uff00-\uff60]{2}")


@dataclass
class CorpusFile:
    """An open corpus file. It can be iterated once, for pairs whose sides are non-empty lines."""

    name: str
    format: str
    languages: Languages  # standard tags: as asked for, or else as the file says; or empty
    units: Iterator[Unit]  # as the format's reader gives them
    left_out: Counter[str] = field(default_factory=Counter)  # by reason, so far
    may_be_empty: bool = False

    def __iter__(self) -> Iterator[Unit]:
        return (unit for unit in self.entries() if not unit.left_out)

    def entries(self, divide: bool = True) -> Iterator[Unit]:
        """Yields all entries, including those left out.

        With `divide`, an entry whose sides correspond line by line gives a pair for each line.
        """
        pairs = 0
        for line, source, target, left_out in self.units:
            sources, targets = _lines(source), _lines(target)
            left_out = left_out or ("" if sources and targets else "untranslated")
            if left_out:
                self.left_out[left_out] += 1
            pairs += not left_out
            if divide and not left_out and _go_line_by_line(sources, targets):
                yield from (Unit(line, *pair) for pair in zip(sources, targets, strict=True))
            else:
                yield Unit(line, _join(sources), _join(targets), left_out)
        if not (pairs or self.may_be_empty):
            counts = ", ".join(f"{count:,} {kind}" for kind, count in self.left_out.items())
            message = (
                f"read as {self.format}, it has no translated pair ({counts or 'no entries'})."
                " Check the file, and the languages asked for."
            )
            raise InputError(self.name, None, message, "nothing usable")


def read_corpus(
    path: str, source_language: str = "", target_language: str = "", encoding: str | None = None
) -> CorpusFile:
    """Reads enough to know the format and the languages. The pairs are read as they are used.

    For a table, a language may also be given as a column's heading or its number, from 1.
    """
    content, wanted = open_content(path, encoding), Languages(source_language, target_language)
    name, reader = _recognise(content, wanted, surely=False) or ("", None)
    if reader is None:
        raise InputError(content.name, None, _why_not(content), "unknown format")
    found, units = reader(content, wanted)
    tags = (standard_tag(a) or standard_tag(b) for a, b in zip(wanted, found, strict=True))
    return CorpusFile(content.name, name, Languages(*tags), units)


def corpus_format(path: str, encoding: str | None = None) -> str | None:
    """The format of a file that is clearly a corpus, and not one side's text.

    None for a pipe, which could not be read again.
    """
    if path == "-" or not os.path.isfile(path) or is_treebank(path, encoding):
        return None
    found = _recognise(open_content(path, encoding), Languages(), surely=True)
    return found[0] if found else None


def not_one_side(path: str, format: str) -> InputError:
    message = (
        f"this is a corpus with both languages ({format}), where one side's text is needed. Give"
        " it alone, as CORPUS to `treemt build` or as --corpus to `treemt clean`, which writes"
        " the two sides."
    )
    return InputError(display_name(path), None, message, "corpus as one side")


def require_one_side(path: str, encoding: str | None = None) -> None:
    if format := corpus_format(path, encoding):
        raise not_one_side(path, format)


def _recognise(content: Content, wanted: Languages, surely: bool) -> tuple[str, Reader] | None:
    """The format's name and reader, or None. With `surely`, nothing that may be plain text."""
    if content.head.startswith(ZIP):
        return None if surely and b"xl/" not in content.head else ("XLSX", read_xlsx)
    text = content.start()
    if (root := root_name(text)) in ("tmx", "xliff"):
        return ("TMX", read_tmx) if root == "tmx" else ("XLIFF", read_xliff)
    if (format := format_of("", content.head)) in _CATALOGS:
        return _CATALOGS[format], partial(_read_catalog, format)
    if _PO.match(text):
        return "PO", read_po
    if _JSON_LINES.match(text):
        return "JSON Lines", read_jsonl
    if content.head.startswith(OLD_OFFICE) or _JSON.match(text) or text.lstrip()[:5] == "<?xml":
        return None
    lines = text.split("\n")
    if len(content.head) >= HEAD_BYTES and len(lines) > 1:
        lines.pop()  # cut short
    lines = lines[: delimited.SAMPLE_LINES]
    separator = delimited.find_separator(lines, wanted, 0.9 if surely else 0.5)
    if not separator or (surely and not _is_clearly_table(content.name, lines, separator)):
        return None
    name = {SEPARATOR: "||| bitext", "\t": "TSV"}.get(separator, "CSV")
    return name, partial(delimited.read_delimited, separator=separator)


def _read_catalog(format: str, content: Content, wanted: Languages) -> Reading:
    source = Source(b"".join(content.chunks()), content.name, content.encoding)
    catalog: Any = read_document(source, format)
    found: Reading = catalog.pairs(wanted)
    return found


def _is_clearly_table(name: str, lines: list[str], separator: str) -> bool:
    """Whether the lines are a table, and not text with commas, indents or leading numbers."""
    rows = delimited.sample_rows(lines, separator)
    worded = [sum(bool(re.search(r"[^\W\d_]", cell)) for cell in cells) > 1 for cells in rows]
    if len(rows) < 2 or 2 * sum(worded) <= len(rows):
        return False
    if separator in (SEPARATOR, "\t") or re.search(r"\.csv(\.\w+)?$", name, re.IGNORECASE):
        return True
    if find_header(rows, Languages()) is not None:
        return 10 * sum(worded) >= 8 * len(rows)
    # In running text a blank follows the mark.
    tight = re.compile(rf"[^\s\d]{re.escape(separator)}[^\s\d]")
    return len(rows) >= 10 and sum(bool(tight.search(line)) for line in lines) >= 0.8 * len(rows)


def _why_not(content: Content) -> str:
    if content.head.startswith(OLD_OFFICE):
        return "this is an old or encrypted Office file. Save it as XLSX or CSV, with no password."
    if content.head.startswith(b"SQLite format 3"):  # such as a Trados memory, .sdltm
        return "this is a database. If it is a translation memory, export it as TMX."
    if not content.start().strip():
        return "the file is empty. Check the path."
    if _JSON.match(content.start()):
        return (
            "this is one JSON document. Write an object a line, as `jq -c '.[]'` does. An app's"
            " strings go in as --source, with their translation as --target."
        )
    return (
        f"this is not {FORMATS}. For two files with a sentence a line, give one as --source and"
        " the other as --target (SOURCE and TARGET in make). A table may need a header, such as en"
        " and de."
    )


def _lines(text: str) -> list[str]:
    lines = _NOT_TEXT.sub("\ufffd", text).replace("\r", "\n").split("\n")
    return [line.strip() for line in lines if line.strip()]


def _go_line_by_line(sources: list[str], targets: list[str]) -> bool:
    """Whether the two sides of an entry translate each other line by line.

    They do not if a sentence was wrapped, since the two languages break at different words.
    """
    return len(sources) == len(targets) > 1 and not any(
        after[0].islower() and (before[-1].isalnum() or before[-1] == ",")
        for lines in (sources, targets)
        for before, after in pairwise(lines)
    )


def _join(lines: list[str]) -> str:
    gaps = ("" if _UNSPACED.match(a[-1] + b[0]) else " " for a, b in pairwise(lines))
    return "".join(map(str.__add__, lines, [*gaps, ""]))
