"""The output of a filter: each line as it comes, with its warnings."""

import logging
import sys
from collections.abc import Callable, Iterable

from treemt.model.stream import Line

log = logging.getLogger("treemt")


def write_lines(lines: Iterable[Line], spell: Callable[[int, Line], Iterable[str]]) -> None:
    """If a line was bad, exits with status 1 after the last."""
    errors, said = 0, set()
    for index, line in enumerate(lines):
        if line.problem:
            log.warning(f"{line.problem} Its output is left empty.")
        for notice in line.notices:
            if notice not in said:
                log.warning(notice)
                said.add(notice)
        errors += line.is_error
        for text in spell(index, line):
            sys.stdout.write(text + "\n")
        sys.stdout.flush()
    if errors:
        sys.exit(1)
