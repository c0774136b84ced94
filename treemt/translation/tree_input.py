"""Trees as users give them: what to make of a bad one, and of one that the model is not used to."""

from dataclasses import dataclass

from treemt.components.rules.source import SourceProfile
from treemt.core.runtime.errors import InputError
from treemt.data.formats.salvage import salvaged_tree
from treemt.data.formats.trees import TreeRecord, parse_tree
from treemt.data.syntax.tree import Tree

LACKS_ANNOTATIONS = (
    "the model was trained with annotations, and these trees have none. Results will be"
    " worse: give --annotations, or CoNLL-U if it was trained on that."
)
STRANGE_LABELS = (
    "most labels of these trees are new to the model. Are they from the parser, and in the"
    " format, that it was trained with?"
)


@dataclass(frozen=True)
class SourceTree:
    """One record of a file of trees."""

    place: str  # its file and line
    tree: Tree | None  # with a `problem`, a fallback tree over its words if those are known
    problem: str = ""
    is_error: bool = False  # a failed parse is not


def read_source(record: TreeRecord, fall_back: bool = True) -> SourceTree:
    """Parses a record. With `fall_back`, a bad or empty one gets a tree over its words."""
    place = f"{record.path}:{record.line}"
    try:
        if (tree := parse_tree(record)).words:
            return SourceTree(place, tree)
        problem, is_error = "the parse is empty.", False
    except InputError as error:
        place, problem, is_error = error.place, error.message, True
        fall_back &= error.kind not in ("tree too deep", "too many nodes")  # limits stay errors
    return SourceTree(place, salvaged_tree(record) if fall_back else None, problem, is_error)


def misfit(profile: SourceProfile, tree: Tree) -> str:
    """A warning if the tree's labels or annotations are unlike those of training, or else ""."""
    remarks = [] if profile.knows_labels(tree) else [STRANGE_LABELS]
    if profile.annotated and tree.annotations is None:
        remarks.append(LACKS_ANNOTATIONS)
    return " Also, ".join(remarks)
