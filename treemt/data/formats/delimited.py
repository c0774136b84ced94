"""TSV and CSV, with commas, semicolons or bars; and the `|||` bitext, as a table."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, dropwhile, islice

from treemt.core.runtime.errors import InputError
from treemt.core.storage.streams import display_name
from treemt.data.formats.bitext import SEPARATOR, split_bitext
from treemt.data.formats.columns import Row, find_header, read_table
from treemt.data.formats.limits import MAX_BYTES
from treemt.data.formats.lines import OVERSIZED, Entry, read_lines, unreadable
from treemt.data.formats.units import Content, Languages, Reading

SAMPLE_LINES = 500
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*$', re.IGNORECASE)  # Excel's, on the first line
_QUOTED_CELL = re.compile(r'(?<![^\t\n])"((?:[^"]|"")*+)"(?![^\t\n])')


def read_delimited(content: Content, wanted: Languages, separator: str) -> Reading:
    entries = _whole(content.lines(), content.name)
    lines = (entry for entry in entries if entry[0] > 1 or not _DECLARATION.match(entry[1]))
    return read_table(_rows(lines, separator, content.name), content.name, wanted)


def read_rows(path: str, encoding: str | None) -> Iterator[Row]:
    """The non-empty rows of a table, from the first with three filled cells, to skip titles."""
    name = display_name(path)
    lines = _whole(enumerate(read_lines(path, encoding), 1), name)
    if len(head := [*islice(lines, SAMPLE_LINES)]) == 1:  # Excel's "CSV (Macintosh)"
        head = [*enumerate(head[0][1].split("\r"), 1)]
    separator = max("\t;,|", key=lambda mark: sum(min(x.count(mark), 2) for _, x in head))
    rows = _rows(chain(head, lines), separator, name)
    table = dropwhile(lambda row: sum(map(bool, map(str.strip, row[1]))) < 3, rows)
    yield from (row for row in table if any(map(str.strip, row[1])))


def find_separator(lines: list[str], wanted: Languages, least: float) -> str | None:
    """The separator under which there is a header, or most rows have equally many cells.

    `least` is the share of rows that must agree. Commas, semicolons and bars need at least 80%,
    since ordinary text has them too.
    """
    if lines and (declared := _DECLARATION.match(lines[0])) and declared[1] in ",;|\t":
        return declared[1]
    scores = {}
    for separator in (SEPARATOR, "\t", ";", ",", "|"):
        rows = sample_rows(lines, separator)
        header = find_header(rows, wanted) is not None
        titles = next((i for i, cells in enumerate(rows[:5]) if len(cells) > 1), 0)
        widths = Counter(len(cells) for cells in rows[titles:] if len(cells) > 1)
        share = max(widths.values(), default=0) / max(len(rows) - titles, 1)
        is_rare = separator in (SEPARATOR, "\t")
        if header or share >= (least if is_rare else max(least, 0.8)):
            scores[separator] = header, is_rare, share
    return max(scores, key=scores.__getitem__, default=None)


def sample_rows(lines: list[str], separator: str) -> list[list[str]]:
    """The rows that have text, as far as they can be read."""
    rows = []
    with suppress(InputError):
        for _, cells in _rows(enumerate(lines, 1), separator, "", strict=False):
            if any(map(str.strip, cells)):
                rows.append(cells)
    return rows


def _whole(lines: Iterable[Entry], name: str) -> Iterator[Entry]:
    for number, line in lines:
        if line.endswith(OVERSIZED):
            raise unreadable(line).at(name, number)
        yield number, line


def _rows(lines: Iterator[Entry], separator: str, name: str, strict: bool = True) -> Iterator[Row]:
    if separator == SEPARATOR:
        return ((number, split_bitext(line)) for number, line in lines)
    if separator == "\t":
        return _tabbed_rows(lines, name, strict)
    return _quoted_rows(lines, separator, name, strict)


def _tabbed_rows(lines: Iterator[Entry], name: str, strict: bool) -> Iterator[Row]:
    """The rows of a TSV file. The lines from the first `"` on decide whether cells are quoted."""
    for number, line in lines:
        if '"' in line:
            sample = [(number, line), *islice(lines, SAMPLE_LINES)]
            rest = chain(sample, lines)
            if _has_quoted_cells([text for _, text in sample]):
                yield from _quoted_rows(rest, "\t", name, strict)
            else:
                yield from ((number, line.split("\t")) for number, line in rest)
            return
        yield number, line.split("\t")


def _has_quoted_cells(lines: list[str]) -> bool:
    """Whether quotation marks are a spreadsheet's quoting rather than text.

    A spreadsheet leaves no mark outside a quoted cell, and quotes always or only where needed.
    """
    text = "\n".join(lines)
    cells, rest = _QUOTED_CELL.findall(text), _QUOTED_CELL.sub("", text)
    if len(lines) > SAMPLE_LINES:  # the last cell may be cut short
        rest = re.sub(r'(?<![^\t\n])"(?:[^"\t]|"")*+\Z', "", rest)
    if '"' in rest or any("\t" in cell and "\n" in cell for cell in cells):
        return False
    always = not re.search(r"[^\W\d_]", rest)
    return always or any(re.search(r'["\t\n,;]', cell) for cell in cells)


def _quoted_rows(lines: Iterable[Entry], separator: str, name: str, strict: bool) -> Iterator[Row]:
    numbers: list[int] = []  # of the lines of the row being read

    def texts() -> Iterator[str]:
        for number, line in lines:
            numbers.append(number)
            yield line.replace("\r", " ").rstrip(" ") + "\n"

    csv.field_size_limit(max(csv.field_size_limit(), MAX_BYTES))
    try:
        for cells in csv.reader(texts(), delimiter=separator, skipinitialspace=True, strict=strict):
            yield numbers[0], cells
            numbers.clear()
    except csv.Error as error:
        message = (
            f"a cell that opens with a quotation mark does not end with one ({error}). Put the"
            ' whole cell in quotes, and write "" for each mark inside it.'
        )
        raise InputError(name, numbers[0], message, "malformed table") from None
