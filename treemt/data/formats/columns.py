"""Finds the source and the target among the columns of a table, or the keys of records."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice

from treemt.core.runtime.errors import InputError
from treemt.data.formats.languages import SAME_TAG, agreement, language_of_heading
from treemt.data.formats.spreadsheet import unguarded
from treemt.data.formats.units import CHOOSE, Languages, Reading, Unit, other_languages

Row = tuple[int, list[str]]  # its first line, and its cells

_SAMPLE_ROWS, _MAX_TITLE_ROWS = 200, 20
_ROLES = (
    re.compile(
        r"(source|src|original|input|msgid|term)([-_ ]?(text|sentence|segment|string|term))?"
    ),
    re.compile(
        r"(target|tgt|trg|translation|translated|output|reference|msgstr)"
        r"([-_ ]?(text|sentence|segment|string|term))?"
    ),
)
_SERIALS = ("id", "no")  # more often a row's number than Indonesian or Norwegian
_LETTER = re.compile(r"[^\W\d_]")


def read_table(rows: Iterator[Row], name: str, wanted: Languages, is_grid: bool = False) -> Reading:
    """The languages of a table, and the entries in its source and target columns.

    A row with too many cells is left out, unless `is_grid` says that the table is a sheet, in which
    no stray separator can have moved a cell.
    """
    rows = (row for row in rows if any(map(str.strip, row[1])))
    sample = list(islice(rows, _SAMPLE_ROWS))
    if not sample:
        return Languages(), iter(())
    at = find_header([cells for _, cells in sample], wanted)
    header, sample = ([], sample) if at is None else (sample[at][1], sample[at + 1 :])
    body = [cells for _, cells in sample]
    width = max(_filled(header), _usual_width(body))
    headings = [*header, *[""] * width][:width]
    first, second, languages = choose_columns(headings, text_columns(body, width), name, wanted)

    def units() -> Iterator[Unit]:
        for line, cells in chain(sample, rows):
            if cells != header:  # which comes again where files were joined
                padded = unguarded(cells, header) + [""] * width
                # A stray separator has moved the cells, and there is no telling which.
                left_out = "extra cells" if not is_grid and _filled(cells) > width else ""
                yield Unit(line, padded[first], padded[second], left_out)

    return languages, units()


def find_header(rows: Sequence[list[str]], wanted: Languages) -> int | None:
    """The index of the first row that names two sides with only titles above it, or None."""
    asked = {code.casefold() for code in wanted if not code.isdigit()} - {""}
    widest = 0
    for at, cells in enumerate(rows[:_MAX_TITLE_ROWS]):
        headings = [cell.strip().casefold() for cell in cells if cell.strip()]
        meanings = {
            language_of_heading(x) or _role(x) or (x if x in asked else "") for x in headings
        }
        if len(meanings - {""}) >= 2 and widest < len(headings):
            return at
        if not (headings and headings[0].endswith(":")):  # as in `Exported:`, `3 May`
            widest = max(widest, sum(bool(_LETTER.search(x)) for x in headings))
    return None


def text_columns(rows: Sequence[list[str]], width: int) -> list[int]:
    """The indices of the columns of text, leaving out numbers, dates and mostly empty columns."""
    filled, worded = Counter[int](), Counter[int]()
    for cells in rows:
        for column, cell in enumerate(cells[:width]):
            filled[column] += bool(cell.strip())
            worded[column] += bool(_LETTER.search(cell))
    found = [column for column in range(width) if 2 * worded[column] > filled[column]]
    full = [column for column in found if 4 * filled[column] > max(filled.values())]
    return full if len(full) >= 2 else found or list(range(width))


def choose_columns(
    headings: Sequence[str], texts: list[int], name: str, wanted: Languages
) -> tuple[int, int, Languages]:
    """The source and target columns, and their languages. `texts` is from `text_columns`."""
    names = [heading.strip().casefold() for heading in headings]
    tags = [language_of_heading(heading) for heading in names]
    named = [i for i in range(len(names)) if tags[i] and (i in texts or names[i] not in _SERIALS)]
    sure = [i for i in named if names[i] not in _SERIALS]
    shown = [heading.strip() or f"column {i + 1}" for i, heading in enumerate(headings)]

    def asked_for(code: str, role: str) -> list[int]:
        if code.isascii() and code.isdigit():
            found = [i for i in range(len(names)) if str(i + 1) == code]
        else:
            scores = [agreement(code, tags[i]) if i in named else 0 for i in range(len(names))]
            if code and code.casefold() in names and not any(scores):
                scores = [SAME_TAG * (x == code.casefold()) for x in names]
            found = [i for i, score in enumerate(scores) if score == max(scores) > 0]
            found = found or [i for i, x in enumerate(names) if _role(x) == role]
            if not found and not (code and len(sure) >= 2):
                return []
        if len(found) != 1:
            raise other_languages(name, shown, wanted)
        return found

    sides = [asked_for(wanted.source, "source"), asked_for(wanted.target, "target")]
    missing = [side for side in sides if not side]
    for pool in (sure, named, texts):
        free = [i for i in pool if [i] not in sides]
        if len(free) >= len(missing):
            break
    if missing and len(free) != len(missing):
        if any(names):
            raise other_languages(name, shown, wanted)
        message = (
            f"it has text in {len(texts)} of its columns, and no header names their languages. Add"
            f" one, such as en and de, or give two column numbers, from 1, as {CHOOSE}."
        )
        raise InputError(name, None, message, "wrong language")
    for side, column in zip(missing, free, strict=False):
        side.append(column)
    (first,), (second,) = sides
    if first == second:
        raise other_languages(name, shown, wanted)
    return first, second, Languages(*(tags[i] if i in named else "" for i in (first, second)))


def _role(heading: str) -> str:
    roles = zip(Languages._fields, _ROLES, strict=True)
    return next((role for role, pattern in roles if pattern.fullmatch(heading)), "")


def _filled(cells: list[str]) -> int:
    """The number of cells up to the last that has text."""
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1].strip()), 0)


def _usual_width(rows: Sequence[list[str]]) -> int:
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    return max(widths, key=lambda width: (widths[width], -width), default=2)
