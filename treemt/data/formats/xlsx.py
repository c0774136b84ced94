"""Excel workbooks. The text of a formula is the value that was saved with it."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any

from treemt.core.runtime.errors import InputError, TreemtError
from treemt.data.formats.archive import Archive
from treemt.data.formats.columns import Row, find_header, read_table
from treemt.data.formats.units import Content, Languages, Reading

MAX_ROWS = 1 << 20  # Excel's own limit
_ERRORS = "e"  # the type of a cell such as #N/A


def read_xlsx(content: Content, wanted: Languages) -> Reading:
    """Reads the visible sheets that have a header; if none has, the first with two columns."""
    name, sheets = content.name, _visible_sheets(content)
    starts = {sheet: [cells for _, cells in islice(_rows(sheet, name), 30)] for sheet in sheets}
    tables = [x for x in sheets if any(sum(map(bool, cells)) > 1 for cells in starts[x])]
    chosen = [x for x in tables if find_header(starts[x], wanted) is not None] or tables[:1]
    if not chosen:
        return Languages(), iter(())
    languages, first = read_table(_rows(chosen[0], name), name, wanted, is_grid=True)
    parts, read = [first], chosen[:1]
    same = Languages(*(a or b for a, b in zip(wanted, languages, strict=True)))
    for sheet in chosen[1:]:
        try:
            parts.append(read_table(_rows(sheet, name), name, same, is_grid=True)[1])
            read.append(sheet)
        except InputError as error:
            if error.kind != "wrong language":
                raise
    if unread := [sheet.title for sheet in tables if sheet not in read]:
        logging.getLogger("treemt").warning(
            f"{name}: these sheets are not read, since no header names the two languages in them:"
            f" {', '.join(unread)}."
        )
    return languages, chain.from_iterable(parts)


def visible_rows(content: Content) -> list[list[Row]]:
    """The rows of each sheet that is not hidden."""
    return [[*_rows(sheet, content.name)] for sheet in _visible_sheets(content)]


def _visible_sheets(content: Content) -> list[Any]:
    import openpyxl  # slow to import. It parses with defusedxml, which expands no entity

    Archive(data := b"".join(content.chunks()), content.name, "XLSX")  # for its limits
    with _damage_as_error(content.name):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        return [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]


def _rows(sheet: Any, name: str) -> Iterator[Row]:
    """A sheet's non-empty rows, padded to the widest so far, as it stores no empty last cells."""
    from openpyxl.utils.escape import unescape

    sheet.reset_dimensions()  # some writers state them wrongly
    rows, width = enumerate(islice(sheet.iter_rows(), MAX_ROWS), 1), 0
    while True:
        with _damage_as_error(name):
            batch = list(islice(rows, 1000))
        if not batch:
            return
        for number, row in batch:
            cells = [
                "" if cell.value is None or cell.data_type == _ERRORS else unescape(str(cell.value))
                for cell in row
            ]
            if any(cells):
                width = max(width, len(cells))
                yield number, cells + [""] * (width - len(cells))


@contextmanager
def _damage_as_error(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and the like
            yield
    except (TreemtError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever zipfile or a parser raises
        cause = str(error)[:100].partition("\n")[0]
        message = (
            f"this zip file is not a readable Excel workbook ({cause})."
            " Save it again as XLSX or CSV, or unpack it if it is an archive."
        )
        raise InputError(name, None, message, "damaged file") from None
