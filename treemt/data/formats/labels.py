"""A file that names the domain of each pair of a corpus, a line for each."""

import re
from collections.abc import Iterable, Iterator
from typing import TypeVar

from treemt.core.runtime.errors import InputError
from treemt.core.storage.streams import display_name
from treemt.data.formats.limits import quote
from treemt.data.formats.lines import read_lines

T = TypeVar("T")
AUTO, UNNAMED = "auto", "-"
_NAME = re.compile(r"\w[\w.-]{0,99}")


def fault_of_name(name: str) -> str:
    """Why `name` cannot name a domain, as a message; empty if it can."""
    if _NAME.fullmatch(name) and name != AUTO:
        return ""
    return f"{quote(name)} cannot name a domain. Use letters, digits, - and _, and not {AUTO!r}."


def labeled(
    items: Iterable[T], path: str | None, encoding: str | None = None, all_named: bool = True
) -> Iterator[tuple[T, str]]:
    """Pairs each item with the domain on its line of `path`, or with "" if there is no file.

    Unless `all_named`, a line may be UNNAMED, which also gives "".
    """
    if path is None:
        yield from ((item, "") for item in items)
        return
    lines, number = map(str.strip, read_lines(path, encoding)), 0
    for number, item in enumerate(items, 1):
        if not (name := next(lines, "")):
            raise InputError(
                display_name(path), number, "a name is missing. Give one for each pair."
            )
        if (all_named or name != UNNAMED) and (fault := fault_of_name(name)):
            raise InputError(display_name(path), number, fault)
        yield item, "" if name == UNNAMED else name
    if any(lines):
        message = f"there are only {number:,} pairs. Give one name for each."
        raise InputError(display_name(path), number + 1, message)
