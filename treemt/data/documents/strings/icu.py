"""The plural and select arguments of ICU messages, and Java's choices, as they are written."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

START = re.compile(
    r"\{\s*[\w.]+\s*,\s*(plural|selectordinal|select|choice)\s*,(?:\s*offset:\s*\d+)?"
)
_SELECTOR = re.compile(r"(\s*)([^\s{}]+)(\s*\{)")
_END = re.compile(r"\s*\}")
_SYNTAX = re.compile(r"''|'[{}#|][^'\s]{0,100}'|[{}|]")
_LIMIT = re.compile(r"()([^#<≤|{}]+)([#<≤])")


@dataclass(frozen=True)
class Branch:
    gap: str
    selector: str
    opening: str
    text: str
    closing: str
    start: int  # of its text, in the message


@dataclass(frozen=True)
class Choice:
    kind: str
    head: str
    branches: list[Branch]
    tail: str
    start: int
    stop: int


def choices_in(message: str) -> Iterator[Choice]:
    """The outermost choices. Raises ValueError if one is not closed."""
    done = 0
    while found := START.search(message, done):
        read = _java_branches if found[1] == "choice" else _branches
        branches = [*read(message, found.end())]
        done = branches[-1].start + len(branches[-1].text + branches[-1].closing) if branches else 0
        if not (branches and (end := _END.match(message, done))):
            raise ValueError("a plural or select is not closed")
        done = end.end()
        yield Choice(found[1], found[0], branches, end[0], found.start(), done)


def quoted(text: str, specials: str, doubles_all: bool) -> str:
    """The text with `specials` in apostrophes. Its own apostrophes are doubled where they could
    start a quotation, or else everywhere."""

    def spelled(found: re.Match[str]) -> str:
        if found[1]:
            return "'" + found[1].replace("'", "''") + "'"
        after = text[found.end() : found.end() + 1]
        is_plain = found[0] == "'" and after and after not in "{}#|" and not doubles_all
        return found[0] if is_plain else found[0] * 2

    return re.sub(f"([{specials}][{specials}']*)|'+", spelled, text)


def _branches(message: str, at: int) -> Iterator[Branch]:
    while found := _SELECTOR.match(message, at):
        stop = _end_of(message, found.end(), "}")
        yield Branch(found[1], found[2], found[3], message[found.end() : stop], "}", found.end())
        at = stop + 1


def _java_branches(message: str, at: int) -> Iterator[Branch]:
    while found := _LIMIT.match(message, at):
        stop = _end_of(message, found.end(), "|}")
        bar = "|" if message[stop] == "|" else ""
        yield Branch("", found[2], found[3], message[found.end() : stop], bar, found.end())
        at = stop + len(bar)


def _end_of(message: str, at: int, ends: str) -> int:
    depth = 0
    for found in _SYNTAX.finditer(message, at):
        if not depth and found[0] in [*ends]:
            return found.start()
        depth += {"{": 1, "}": -1}.get(found[0], 0)
    raise ValueError("a plural or select is not closed")
