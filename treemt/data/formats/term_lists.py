"""Lists of terms, for glossaries and dictionaries: typed lines, tables, workbooks and TBX."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence

from treemt.core.runtime.errors import InputError
from treemt.core.storage.streams import ZIP
from treemt.data.formats.columns import choose_columns, find_header, text_columns
from treemt.data.formats.languages import agreement, language_of_heading
from treemt.data.formats.limits import quote
from treemt.data.formats.lines import split_lines, unreadable
from treemt.data.formats.spreadsheet import Row, split_rows, unguarded
from treemt.data.formats.tbx import read_tbx
from treemt.data.formats.term_entries import FORBIDDEN, UNTRANSLATED, TermEntry, status_in
from treemt.data.formats.units import Languages, open_content
from treemt.data.formats.xlsx import visible_rows
from treemt.data.formats.xml_root import root_name

_COMMENT = re.compile(r"#( |[^\t;,]*$)|sep=.$")
# Other words for "do not translate", such as "read-only", may be real translations.
_AS_TARGET = re.compile(r"(?i)[ \[(<]*(dnt|(do not|don't) translate)[ \])>]*")
_ID = re.compile(r"\d+|[A-Za-z]{0,6}[-_#]?\d{2,}|[A-Za-z]{1,6}[-_]\d")
_NOTES = re.compile(r"(?i)^$|status|flag|note|comment|usage")  # headings of a status
_YES = re.compile(r"(?i)true|yes|y|x|1|[✓✔]")
log = logging.getLogger("treemt")


def read_terms(path: str, encoding: str | None, languages: Languages) -> list[TermEntry]:
    """`languages` are the model's. They choose among the file's, where it names any."""
    content = open_content(path, encoding)
    if content.head.startswith(ZIP):
        sheets = visible_rows(content)
        return [x for rows in sheets for x in _terms(rows, content.name, languages, is_grid=True)]
    if root_name(content.start()) in ("martif", "tbx"):
        return _complete(read_tbx(content, languages), content.name)
    lines = split_lines("".join(content.text()).removeprefix("\ufeff"))
    for number, line in enumerate(lines, 1):
        if "\0" in line:
            raise unreadable(line).at(content.name, number)
    return typed_terms(lines, content.name, languages)


def typed_terms(lines: Iterable[str], name: str, languages: Languages | None) -> list[TermEntry]:
    """Without `languages`, every line is a term, and none a header or a comment."""
    lines = [part for line in lines for part in line.split("\r")]  # as Excel for Mac ends them
    if languages is None:
        return [*_by_position(split_rows(lines), name)]
    rows = split_rows(["" if _COMMENT.match(x) else x for x in lines])
    if doubtful := [n for n, x in enumerate(lines, 1) if _COMMENT.match(x) and "\t" in x.strip()]:
        log.warning(
            f"{name}:{doubtful[0]}: lines that start with # are taken for comments"
            f' ({len(doubtful):,}). Put such a term in quotes: "# of files".'
        )
    if not any(len(cells) > 1 for _, cells in rows) and rows[1:]:  # a title may hide the separator
        rows = [rows[0], *split_rows([""] * rows[0][0] + lines[rows[0][0] :])]
    return _terms(rows, name, languages, is_grid=False)


def _terms(rows: list[Row], name: str, languages: Languages, is_grid: bool) -> list[TermEntry]:
    if (at := _header([cells for _, cells in rows], languages)) is not None:
        headings, body = rows[at][1], [cells for _, cells in rows[at + 1 :]]
        *columns, own = choose_columns(headings, text_columns(body, len(headings)), name, languages)
        if all(own) and not any(languages):
            log.warning(
                f"{name}: the model does not know its languages, so the column"
                f" {quote(headings[columns[0]])} is taken for the source."
            )
        blanks = [""] * len(headings)
        padded = ((line, unguarded(cells, headings) + blanks) for line, cells in rows[at + 1 :])
        entries = (_entry(n, [*(x[i] for i in columns), *_notes(headings, x)]) for n, x in padded)
        return _complete(entries, name)
    if rows[1:] and sum(map(bool, rows[0][1])) == 1 < sum(map(bool, rows[1][1])):
        log.warning(f"{name}:{rows[0][0]}: this line has no translation, and is taken for a title.")
        rows = rows[1:]
    if rows and all(len(cells) > 2 and _ID.fullmatch(cells[0]) for _, cells in rows):
        rows = [(line, cells[1:]) for line, cells in rows]
    return _complete(_by_position(rows, name, is_grid), name)


def _notes(headings: Sequence[str], cells: Sequence[str]) -> Iterator[str]:
    """The cells of a row that may name its status. A heading may name one too, which a cell such
    as `yes` then confirms."""
    for heading, cell in zip(headings, cells, strict=False):
        if status_in([heading]):
            yield heading if _YES.fullmatch(cell) else ""
        elif _NOTES.search(heading):
            yield cell


def _header(rows: Sequence[list[str]], languages: Languages) -> int | None:
    """Many words are also codes of languages. So a heading that could be a word counts only if it
    names one of the model's languages, or the model names none."""

    def counts(heading: str) -> bool:
        if not (len(heading) <= 3 and (code := language_of_heading(heading))):
            return True
        return any(agreement(code, x) for x in languages) if any(languages) else len(heading) == 2

    return find_header(
        [[x if counts(x.strip()) else "-" for x in cells] for cells in rows[:20]], languages
    )


def _by_position(rows: list[Row], name: str, is_grid: bool = False) -> Iterator[TermEntry]:
    # With notes, a cell's column says what it is. Without, tabs may only line the terms up.
    has_columns = is_grid or any(sum(map(bool, x)) > 2 or status_in(x[2:3]) for _, x in rows)
    margin = min((next(i for i, cell in enumerate(cells) if cell) for _, cells in rows), default=0)
    if rows and all(status_in(cells[margin + 1 : margin + 2]) == FORBIDDEN for _, cells in rows):
        margin = max(margin - 1, 0)  # words that are forbidden whatever the source is
    for number, cells in rows:
        own = [*(cells[margin:] if has_columns else filter(None, cells)), ""]
        entry = _entry(number, own)
        if not (is_grid or _is_whole(entry)):
            message = (
                "expected a source phrase, one tab and a target phrase, but found"
                f" {quote(' '.join(filter(None, cells)))}. Complete the line, or remove it."
            )
            raise InputError(name, number, message, "malformed glossary")
        yield entry


def _entry(line: int, cells: list[str]) -> TermEntry:
    """Of a source, a target and any notes. One that is not to be translated gets its source
    twice."""
    source, target, *notes = cells
    if (status := status_in(notes)) == UNTRANSLATED or _AS_TARGET.fullmatch(target):
        return TermEntry(line, source, source)
    return TermEntry(line, source, target, status)


def _is_whole(entry: TermEntry) -> bool:
    return bool(entry.target and (entry.source or entry.status == FORBIDDEN))


def _complete(entries: Iterable[TermEntry], name: str) -> list[TermEntry]:
    """The entries that have both sides. The others are reported."""
    found, lacking = [], []
    for line, source, target, status in entries:
        entry = TermEntry(line, " ".join(source.split()), " ".join(target.split()), status)
        if _is_whole(entry):
            found.append(entry)
        else:
            lacking.append(line)
    if lacking:
        log.warning(
            f"{name}:{lacking[0]}: entries that lack a side are left out ({len(lacking):,})."
        )
    return found
