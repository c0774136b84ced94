"""Checks of what BLEU hardly sees: whether numbers and markup came through.

Each check scores one line, as a count and what that count is out of.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from treemt.data.text.markup import tag_name
from treemt.data.text.scan import Kind, Token, scan

_MARKUP = Kind.TAG, Kind.PLACEHOLDER


def numbers(output: str, references: Sequence[str], source: str) -> tuple[int, int]:
    """How many runs of digits the output kept, out of those in the source and all references."""
    due = _digits(source)
    for reference in references:
        due &= _digits(reference)
    return (due & _digits(output)).total(), due.total()


def invented(output: str, references: Sequence[str], source: str) -> tuple[int, int]:
    """How many distinct runs of digits the output alone has, out of one line."""
    return len(set(_digits(output)).difference(*map(_digits, [source, *references]))), 1


def markup(output: str, references: Sequence[str], source: str) -> tuple[int, int]:
    """Whether the output has just the source's markup, nested if that was; out of 1 if any."""
    if not (due := markup_in(scan(source)[0])):
        return 0, 0
    found = markup_in(scan(output)[0])
    return sorted(found) == sorted(due) and is_nested(found) >= is_nested(due), 1


def markup_in(words: Sequence[Token]) -> list[str]:
    return [word.text for word in words if word.kind in _MARKUP]


def is_nested(pieces: Sequence[str]) -> bool:
    names: list[str] = []
    for piece in pieces:
        if piece.startswith("</"):
            if not names or names.pop() != tag_name(piece):
                return False
        elif re.match(r"<\w", piece) and not piece.endswith("/>"):
            names.append(tag_name(piece))
    return not names


def _digits(line: str) -> Counter[str]:
    """Counts the runs of digits outside markup. Digits of all scripts count as the same."""
    texts = (word.form for word in scan(line)[0] if word.kind not in _MARKUP)
    runs = re.findall(r"\d+", " ".join(texts))
    return Counter("".join(str(unicodedata.decimal(digit)) for digit in run) for run in runs)
