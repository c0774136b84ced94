"""Decoding as a filter: a batch of raw records at a time, in which one bad line harms no other."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import filterfalse

from treemt.components.rules.source import SourceProfile
from treemt.core.runtime.errors import InputError
from treemt.core.storage.folder import damaged_as_error
from treemt.data.formats.salvage import salvaged_tree
from treemt.data.formats.trees import TreeRecord, parse_tree
from treemt.data.syntax.fallback import is_fallback
from treemt.data.syntax.tree import Tree
from treemt.model.stored import System
from treemt.translation.forests import parse_count
from treemt.translation.search import Decoded, Request, translate
from treemt.translation.shared import SharedModel

BATCH_TREES = 50
BATCH_WORDS = 1500  # long sentences make smaller forests, to keep memory level
BATCH_PARSED = 3000  # words of all parses, each of which has its own forest until they are packed

LACKS_ANNOTATIONS = (
    "the model was trained with annotations, and these trees have none. Results will be"
    " worse: give --annotations, or CoNLL-U if it was trained on that."
)
STRANGE_LABELS = (
    "most labels of these trees are new to the model. Are they from the parser, and in the"
    " format, that it was trained with?"
)


@dataclass(frozen=True)
class Line:
    translation: Decoded | None
    problem: str = ""  # why there is none
    is_error: bool = False  # a failed parse is not
    text: str = ""
    notices: tuple[str, ...] = ()  # each is worth saying once in a run
    alternatives: tuple[str, ...] = ()  # to `text`


def read_source(record: TreeRecord, fall_back: bool = True) -> tuple[str, Tree] | Line:
    """A tree with its place, or the line that takes the place of its translation.

    A failed or broken parse whose words are known gets a fallback tree, and logs a warning.
    """
    place = f"{record.path}:{record.line}"
    try:
        if (tree := parse_tree(record)).words:
            return place, tree
        failure = Line(None, f"{place}: the parse is empty.")
    except InputError as error:
        failure = Line(None, str(error), is_error=True)
        fall_back &= error.kind not in ("tree too deep", "too many nodes")  # limits stay errors
    if not fall_back or (fallback := salvaged_tree(record)) is None:
        return failure
    logging.getLogger("treemt").warning(
        f"{failure.problem} Its words are translated from a fallback tree, with worse results."
    )
    return place, fallback


def translate_records(
    model: SharedModel, request: Request, records: Sequence[TreeRecord]
) -> list[Line]:
    return translate_sources(model, request, [read_source(record) for record in records])


def translate_sources(
    model: SharedModel, request: Request, sources: Sequence[tuple[str, Tree] | Line]
) -> list[Line]:
    system = model.system()
    trees = [source[1] for source in sources if isinstance(source, tuple)]
    longest = max(filterfalse(is_fallback, trees), key=lambda tree: len(tree.words), default=None)
    lines = []
    with damaged_as_error(model.path):
        parts = batches(trees, parses=parse_count(system))
        found = (t for batch in parts for t in translate(system, batch, request))
        for source in sources:
            if isinstance(source, tuple):
                (place, tree), translation = source, next(found)
                notices = notices_of(system, place, tree if tree is longest else None, translation)
                source = Line(translation, text=translation.text, notices=notices)
            lines.append(source)
    return lines


def notices_of(system: System, place: str, tree: Tree | None, found: Decoded) -> tuple[str, ...]:
    warnings = [f"{place}: {warning}" for warning in found.warnings]
    return tuple(
        filter(None, [notice(system.source, tree) if tree and system.labeler else "", *warnings])
    )


def notice(profile: SourceProfile, tree: Tree) -> str:
    remarks = [] if profile.knows_labels(tree) else [STRANGE_LABELS]
    remarks += [LACKS_ANNOTATIONS] if profile.annotated and tree.annotations is None else []
    return " Also, ".join(remarks)


def batches(
    trees: Sequence[Tree], size: int = BATCH_TREES, parses: int = 0
) -> Iterator[Sequence[Tree]]:
    """A tree without rivals will get so many `parses`. With 0, no rivals count."""
    start = words = parsed = 0
    for i, tree in enumerate(trees, 1):
        words += len(tree.words)
        parsed += len(tree.words) * (
            1 + len(tree.other_parses) if parses and tree.other_parses else parses
        )
        if (
            words >= BATCH_WORDS
            or parsed >= BATCH_PARSED
            or i - start == size
            or i == len(trees)
            or trees[i].domain != tree.domain
        ):
            yield trees[start:i]
            start, words, parsed = i, 0, 0
