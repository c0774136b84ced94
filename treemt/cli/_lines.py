"""The output of a filter: each line as it comes, with its warnings."""

import logging
import math
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from treemt.data.formats.translations import json_line
from treemt.translation.stream import Line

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


def jsonl_lines(index: int, line: Line) -> Iterator[str]:
    record: dict[str, Any] = {
        "id": index,
        "translation": "",
        "score": None,
        "bound": None,
        "optimal": False,
    }
    if line.translation is None:
        yield json_line({**record, "error": line.problem})
        return
    translation = line.translation
    bound = translation.bound if math.isfinite(translation.bound) else None
    for rank, found in enumerate(translation.hypotheses):
        record.update(translation=" ".join(found.words), score=found.score, bound=bound)
        record.update(optimal=translation.optimal and rank == 0, steps=translation.steps)
        if translation.domain:
            record.update(domain=translation.domain)
        if found.features:
            record.update(rank=rank, features=found.features)
        if found.derivation:
            record.update(links=found.derivation.links, derivation=found.derivation.as_json())
        yield json_line(record)
