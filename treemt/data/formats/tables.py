"""Writes rows for a spreadsheet, in which text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.output import output_file
from treemt.data.formats.spreadsheet import as_text_cell

Cells = Sequence[str | int | float]
WIDEST = 60  # characters of a column
_CONTROL = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def check_new_table(path: str) -> None:
    """People fill these tables in, so none takes the place of a file."""
    if Path(path).suffix.lower() in (".tbx", ".tmx", ".ods", ".xls"):
        raise TreemtError(f"A table cannot be written as {path}. End it in .xlsx, .csv or .tsv.")
    if Path(path).is_file() and Path(path).stat().st_size and path != "-":
        raise TreemtError(
            f"{path} exists, and may hold someone's work. Name another, or delete it."
        )


def write_table(path: str, headings: Sequence[str], rows: Iterable[Cells]) -> None:
    """By its suffix, the file is a workbook, or has commas or else tabs between its cells."""
    table = [
        [_CONTROL.sub(" ", x) if isinstance(x, str) else x for x in row]
        for row in [headings, *rows]
    ]
    with output_file(path) as file:
        if path.lower().endswith(".xlsx"):
            file.write(_workbook(table))
            return
        text, is_csv = io.StringIO(), path.lower().endswith(".csv")
        writer = csv.writer(text, delimiter="," if is_csv else "\t", lineterminator="\n")
        writer.writerows(
            [as_text_cell(x) if isinstance(x, str) else x for x in row] for row in table
        )
        file.write(text.getvalue().encode("utf-8-sig" if is_csv else "utf-8"))  # which Excel needs


def _workbook(table: Sequence[Cells]) -> bytes:
    import openpyxl  # slow to import
    from openpyxl.styles import Alignment, Font

    book, out = openpyxl.Workbook(), io.BytesIO()
    sheet = book.active
    for row in table:
        sheet.append(row)
    for column in sheet.columns:
        texts = [cell for cell in column if isinstance(cell.value, str)]
        for cell in texts:  # neither a formula, nor a date when it is typed in
            cell.data_type, cell.number_format = "s", "@"
            cell.alignment = Alignment(wrap_text=True, vertical="top")
        is_blank = len(texts) > 1 and not any(cell.value for cell in texts[1:])
        width = WIDEST if is_blank else min(max(len(cell.value) for cell in texts) + 2, WIDEST)
        sheet.column_dimensions[column[0].column_letter].width = width
        column[0].font = Font(bold=True)
    sheet.freeze_panes = "A2"
    book.save(out)
    return out.getvalue()
