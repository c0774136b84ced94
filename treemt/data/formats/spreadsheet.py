"""Rows of cells, as a spreadsheet saves them or as people type them."""

import re
from collections.abc import Iterator, Sequence

from treemt.data.formats.lines import split_tokens

Row = tuple[int, list[str]]  # the number of its first line, and its cells

# Line breaks or tabs, but not both, which would be several typed rows.
_QUOTED = r'(?:[^"\t]|"")*+|(?!\t)(?:[^"\n]|"")*+(?<!\t)'


def split_rows(lines: Sequence[str]) -> list[Row]:
    """Splits lines into cells at tabs or, if few have one, at a `;` or `,` that all rows have."""
    text, has_tab = "\n".join(lines), ["\t" in line for line in lines if line.strip()]
    for separator in "" if 2 * sum(has_tab) >= len(has_tab) else ";,":
        rows = list(_rows(text, separator))
        if all(len(cells) > 1 for _, cells in rows):
            return rows
    return list(_rows(text, "\t"))


def as_text_cell(text: str) -> str:
    """The text with an apostrophe before it, if a spreadsheet would take it for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def unguarded(cells: list[str], header: Sequence[str]) -> list[str]:
    """Undoes `as_text_cell` in a table that is headed as ours are. Elsewhere an apostrophe before
    such a sign may be a letter."""
    if [*header[:2]] != ["source", "target"]:
        return cells
    return [x[1:] if x[:1] == "'" and as_text_cell(x[1:]) == x else x for x in cells]


def _rows(text: str, separator: str) -> Iterator[Row]:
    """Rows that are not empty.

    A cell is quoted only if it is so from end to end. The `csv` module would also take the quotes
    from a typed `"free hugs" sign`, and let a lone `"` swallow later rows.
    """
    cell = re.compile(rf' *"({_QUOTED})" *({separator}|\n|\Z)|([^{separator}\n]*)(.|\Z)', re.S)
    cells: list[str] = []
    first = number = 1
    for match in cell.finditer(text):
        quoted, after_quoted, plain, after_plain = match.groups()
        content = plain if quoted is None else quoted.replace('""', '"').replace("\n", " ")
        cells.append(" ".join(split_tokens(content)) if content.strip() else "")
        number += match[0].count("\n")
        if (after_quoted or after_plain) != separator:
            if any(cells):
                yield first, cells
            cells, first = [], number
