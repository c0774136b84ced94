"""Human comparisons of systems: WMT's rankings of two to five outputs, and plain tables."""

import re
import unicodedata
from collections.abc import Iterator
from functools import partial
from itertools import combinations
from typing import NamedTuple

from babel import Locale
from langcodes import Language, LanguageTagError

from treemt.core.runtime.errors import InputError
from treemt.core.storage.streams import display_name
from treemt.data.formats.delimited import read_rows
from treemt.data.formats.limits import Malformed, quote

TIE, FIRST, SECOND = range(3)
MOST_SYSTEMS = 200
_COLUMNS = {  # by their headings, in lower case and without blanks and underscores
    "first": ("system1", "system1id", "sys1", "systema", "first", "a"),
    "second": ("system2", "system2id", "sys2", "systemb", "second", "b"),
    "preference": ("preference", "winner", "better", "result", "outcome"),
    "segment": ("srcindex", "segment", "segmentid", "line", "sentence", "sourcetext", "item"),
    "judge": ("judgeid", "judge", "annotator", "rater"),
    "source": ("srclang",),
    "target": ("trglang",),
}
_ANSWERS = {
    **dict.fromkeys(["0", "=", "tie", "draw", "equal", "same"], TIE),
    **dict.fromkeys(["1", ">", *_COLUMNS["first"]], FIRST),
    **dict.fromkeys(["2", "<", *_COLUMNS["second"]], SECOND),
}


_bad = partial(Malformed, kind="bad judgement")


class Comparison(NamedTuple):
    first: str
    second: str
    preference: int
    segment: str = ""
    judge: str = ""
    line: int = 0


class Judgements(NamedTuple):
    systems: list[str]  # also those whose ranks are all blank
    comparisons: list[Comparison]


def read_tasks(path: str, encoding: str | None = None) -> dict[str, Judgements]:
    """A file's judgements by language pair, such as "German-English", or "" if it names none."""
    rows, name = read_rows(path, encoding), display_name(path)
    line, header = next(rows, (1, []))
    headings = [re.sub(r"[\s_]", "", cell.lower()) for cell in header]
    at = {
        role: next((headings.index(x) for x in names if x in headings), -1)
        for role, names in _COLUMNS.items()
    }
    ranked = [
        (headings.index(f"{found[1]}id"), column)
        for column, heading in enumerate(headings)
        if (found := re.fullmatch(r"(system\d+)rank", heading)) and f"{found[1]}id" in headings
    ]
    if len(ranked) < 2 and -1 in (at["first"], at["second"], at["preference"]):
        message = (
            "the first row must name the columns: system1, system2 and preference, and if known"
            " segment and judge. Or give one of WMT's ranking files."
        )
        raise InputError(name, line, message)
    tasks: dict[str, tuple[dict[str, None], list[Comparison]]] = {}
    spellings: dict[str, str] = {}
    for line, row in rows:
        if row == header:  # files put end to end
            continue
        cells = [_plain(cell) for cell in row] + [""] * max(len(header) + 1 - len(row), 1)
        task = "-".join(filter(None, (cells[at["source"]], cells[at["target"]])))
        systems, comparisons = tasks.setdefault(task, ({}, []))
        try:
            if any(cells[len(header) :]):
                raise _bad("this row has more cells than the first. Quote those with commas.")
            ranks = [*_ranks(cells, ranked)] if len(ranked) > 1 else _pair(cells, at)
            ranks = [(spellings.setdefault(_loosely(x), x), rank) for x, rank in ranks]
            systems |= dict.fromkeys(system for system, _ in ranks)
            if max(len(systems), len(ranks)) > MOST_SYSTEMS:
                raise _bad(f"there are over {MOST_SYSTEMS} systems. Are the headings right?")
        except Malformed as problem:
            raise problem.at(name, line) from None
        place = cells[at["segment"]], cells[at["judge"]], line
        comparisons += [
            Comparison(a, b, TIE if x == y else FIRST if x < y else SECOND, *place)
            for (a, x), (b, y) in combinations(ranks, 2)
            if a != b and x >= 0 <= y
        ]
    found_tasks = {k: Judgements([*names], some) for k, (names, some) in tasks.items() if some}
    if not found_tasks:
        raise InputError(name, None, "there is no comparison of two systems in it.")
    return found_tasks


def read_judgements(path: str, task: str | None, encoding: str | None = None) -> Judgements:
    tasks = read_tasks(path, encoding)
    chosen = [found for name, found in tasks.items() if not task or _same(name, task) or not name]
    if len(chosen) != 1:
        message = f"it has the tasks {', '.join(sorted(tasks))}. Choose one with --task."
        raise InputError(display_name(path), None, message)
    return chosen[0]


def _loosely(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def _plain(cell: str) -> str:
    """A cell stripped, with `2.0` as `2`: a column with blanks is often saved as decimals."""
    cell = cell.strip()
    return cell[:-2] if cell.endswith((".0", ",0")) and cell[:-2].lstrip("-").isdecimal() else cell


def _ranks(cells: list[str], columns: list[tuple[int, int]]) -> Iterator[tuple[str, int]]:
    """Yields each (system, rank) of a row, with -1 for a blank rank.

    A cell may name several systems with the same output, joined by +.
    """
    for system, rank in ((cells[a], cells[b]) for a, b in columns):
        if not re.fullmatch(r"(-1|[0-9]{1,6})?", rank):
            raise _bad(f"{quote(rank)} is no rank. Write a whole number, or -1 for none.")
        yield from ((name, int(rank or -1)) for name in system.split("+") if name)


def _pair(cells: list[str], at: dict[str, int]) -> list[tuple[str, int]]:
    first, second, answer = (cells[at[role]] for role in ("first", "second", "preference"))
    if not (first and second):
        raise _bad("a system's name is missing. Fill it in, or delete the row.")
    if not answer:
        return [(first, -1), (second, -1)]
    known = _ANSWERS | {first.lower(): FIRST, second.lower(): SECOND}
    if (preference := known.get(answer.lower())) is None:
        raise _bad(f"{quote(answer)} is no preference. Write 1, 2, the better's name, or tie.")
    return [(first, int(preference == SECOND)), (second, int(preference == FIRST))]


def _same(first: str, second: str) -> bool:
    """Whether two names are of the same language pair, as German-English, de-en and deu-eng are."""

    def spelled(part: str) -> str:
        try:
            return str(Locale("en").languages.get(Language.get(part).language, part)).lower()
        except LanguageTagError:
            return part.lower()

    return [*map(spelled, first.split("-"))] == [*map(spelled, second.split("-"))]
