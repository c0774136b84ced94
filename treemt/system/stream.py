"""Decoding as a filter: a batch of raw records at a time, in which one bad line harms no other."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from treemt.errors import InputError
from treemt.formats.store import damaged_as_error
from treemt.formats.trees import TreeRecord, parse_tree
from treemt.syntax.tree import Tree
from treemt.system.shared import SharedModel
from treemt.system.stored import System
from treemt.system.translator import Translation, translate

BATCH_TREES = 50
BATCH_WORDS = 1500  # long sentences make smaller forests, to keep memory level

LACKS_ANNOTATIONS = (
    "the model was trained with annotations, and these trees have none. Translations will be"
    " worse: give --annotations."
)
STRANGE_LABELS = (
    "most labels of these trees are new to the model. Are they from the parser, and in the"
    " format, that it was trained with?"
)


@dataclass(frozen=True)
class Line:
    translation: Translation | None
    problem: str = ""  # why there is none
    is_error: bool = False  # a failed parse is not
    notice: str = ""  # worth saying once in a run


def translate_records(
    model: SharedModel, nbest: int | None, records: Sequence[TreeRecord]
) -> list[Line]:
    system = model.system()
    lines: dict[int, Line] = {}
    trees: dict[int, Tree] = {}
    for i, record in enumerate(records):
        try:
            tree = parse_tree(record)
        except InputError as error:
            lines[i] = Line(None, str(error), is_error=True)
            continue
        if tree.words:
            trees[i] = tree
        else:
            lines[i] = Line(None, f"{record.path}:{record.line}: the parse is empty.")
    with damaged_as_error(model.path):
        found = [t for batch in batches([*trees.values()]) for t in translate(system, batch, nbest)]
    longest = max(trees, key=lambda i: len(trees[i].words), default=None)
    for (i, tree), translation in zip(trees.items(), found, strict=True):
        lines[i] = Line(translation, notice=notice(system, tree) if i == longest else "")
    return [lines[i] for i in range(len(records))]


def notice(system: System, tree: Tree) -> str:
    if system.source.annotated and tree.annotations is None:
        return LACKS_ANNOTATIONS
    return "" if system.source.knows_labels(tree) else STRANGE_LABELS


def batches(trees: Sequence[Tree]) -> Iterator[Sequence[Tree]]:
    start = words = 0
    for i, tree in enumerate(trees, 1):
        words += len(tree.words)
        if words >= BATCH_WORDS or i - start == BATCH_TREES or i == len(trees):
            yield trees[start:i]
            start, words = i, 0
