"""An entry of a term list, and the words by which lists give its status."""

import re
from collections.abc import Iterable
from typing import NamedTuple

FORBIDDEN, EXACT, UNTRANSLATED = "forbidden", "exact", "do not translate"
_STATUSES = {
    FORBIDDEN: r"forbidden|deprecated|superseded|obsolete|rejected"
    r"|not ?recommended|(do not|don't) use",
    UNTRANSLATED: r"dnt|(do not|don't) translate|untranslatable|read-only",
    EXACT: r"exact",
}


class TermEntry(NamedTuple):
    line: int
    source: str
    target: str
    status: str = ""  # FORBIDDEN; or EXACT, for one that is never inflected


def status_in(notes: Iterable[str]) -> str:
    """The status that one of an entry's further cells names, alone or in a list of flags."""
    flags = [flag.strip(" []()<>") for note in notes for flag in note.split(",")]
    named = (
        x for x, words in _STATUSES.items() if any(re.fullmatch(words, f, re.I) for f in flags)
    )
    return next(named, "")
