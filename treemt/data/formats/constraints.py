"""One sentence's constraints, as a line of JSON: `[[0, 2, "der Hund"], [3, 4, null]]`."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from treemt.data.formats.limits import Malformed, quote
from treemt.data.formats.lines import parse_sentence
from treemt.data.syntax.tree import Constraint, Tree

_FORM = (
    "Give each span's first word and the one after its last, from 0, and then its translation:"
    ' [[0, 2, "der Hund"]]. With null it stays as it is, and with "" it is left out.'
)


def with_constraint_line(tree: Tree, line: str) -> Tree:
    """Raises Malformed. An empty line has no constraints."""
    try:
        spans = json.loads(line) if line.strip() else []
    except (ValueError, RecursionError):
        spans = None
    if not isinstance(spans, list):
        raise _malformed(f"{quote(line)} is no list in JSON. {_FORM}")
    return with_spans(tree, spans)


def with_spans(tree: Tree, spans: Iterable[Any]) -> Tree:
    """The tree with further constraints, each a start, a stop, and a text or None."""
    found = sorted(
        [*tree.constraints, *(_constraint(span, tree.words) for span in spans)],
        key=lambda one: one.start,
    )
    for one, other in pairwise(found):
        if other.start < one.stop:
            word = quote(tree.words[other.start])
            raise _malformed(f"two translations are given for the word {word}. Keep one.")
    return replace(tree, constraints=tuple(found))


def _constraint(span: Any, words: Sequence[str]) -> Constraint:
    match span:
        case [int(start), int(stop), str() | None as text] if 0 <= start < stop <= len(words):
            if text is None:
                return Constraint(start, stop, tuple(words[start:stop]))
            text = " ".join(text.encode(errors="replace").decode().splitlines())
            return Constraint(start, stop, tuple(parse_sentence(text)))
    raise _malformed(f"{quote(repr(span))} is no span of these {len(words)} words. {_FORM}")


def _malformed(message: str) -> Malformed:
    return Malformed(message, "malformed constraint")
