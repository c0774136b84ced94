"""The output of a filter: what it prints for each input as that comes, with its warnings."""

import logging
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from treemt.data.formats.translations import json_line
from treemt.translation.results import BAD_INPUT, Translation, TranslationWarning
from treemt.translation.summary import Summary
from treemt.translation.tree_input import SourceTree

LEFT_EMPTY = "Its output is left empty."
log = logging.getLogger("treemt")


@dataclass(frozen=True)
class Printed:
    """What is printed for one input. A worker sends this back, since it is small."""

    lines: Sequence[str]
    warnings: Sequence[str] = ()  # each is said once in a run
    is_error: bool = False
    place: str = ""
    summed_up: Sequence[TranslationWarning] = ()  # at the end of the run

    @staticmethod
    def of(found: Translation, lines: Iterable[str]) -> "Printed":
        is_error = any(warning.kind == BAD_INPUT for warning in found.warnings)
        return Printed([*lines], found.reports(LEFT_EMPTY), is_error, found.place, found.warnings)

    @staticmethod
    def of_source(source: SourceTree, line: str, notices: Sequence[str]) -> "Printed":
        """The output for a tree of a filter that has no fallback for a bad one."""
        problems = [f"{source.place}: {source.problem} {LEFT_EMPTY}"] if source.problem else []
        return Printed([line], [*problems, *notices], source.is_error)


def write_lines(outputs: Iterable[Printed], remedy: str = "") -> None:
    """Prints each output and its warnings. If an input was bad, exits with status 1 at the end.
    `remedy` tells how to see all the warnings that are only summed up."""
    has_failed, said, summary = False, set(), Summary(remedy)
    for output in outputs:
        for warning in output.warnings:
            if warning not in said:
                log.warning(warning)
                said.add(warning)
        summary.add(output.place, output.summed_up)
        has_failed |= output.is_error
        for line in output.lines:
            sys.stdout.write(line + "\n")
        sys.stdout.flush()
    summary.log()
    if has_failed:
        sys.exit(1)


def jsonl_lines(index: int, found: Translation) -> Iterator[str]:
    """A JSON line for each hypothesis of a tree's translation, or one that says why it has none."""
    record: dict[str, Any] = {
        "id": index,
        "translation": "",
        "score": None,
        "bound": None,
        "optimal": False,
    }
    if not found.sentences:
        error = f"{found.place}: {found.failure.message}" if found.failure else ""
        yield json_line({**record, "error": error})
        return
    decoded = found.sentences[0].decoded
    bound = decoded.bound if math.isfinite(decoded.bound) else None
    for rank, one in enumerate(decoded.hypotheses):
        record.update(translation=" ".join(one.words), score=one.score, bound=bound)
        record.update(optimal=decoded.optimal and rank == 0, steps=decoded.steps)
        record.pop("warnings", None)
        if rank == 0 and found.warnings:
            record.update(warnings=[warning.as_json() for warning in found.warnings])
        record.update(confidence=None if rank else decoded.confidence)
        record.pop("trace", None)
        if rank == 0 and decoded.trace:
            record.update(trace=[one._asdict() for one in decoded.trace])
        if decoded.domain:
            record.update(domain=decoded.domain)
        if one.features:
            record.update(rank=rank, features=one.features)
        if one.derivation:
            record.update(links=one.derivation.links, derivation=one.derivation.as_json())
        yield json_line(record)
