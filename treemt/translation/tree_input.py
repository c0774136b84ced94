"""Trees as users give them: what to make of a bad one, and of one that the model is not used to."""

from dataclasses import dataclass, replace

from treemt.components.rules.source import SourceProfile
from treemt.core.runtime.errors import InputError
from treemt.data.formats.constraints import with_constraint_line
from treemt.data.formats.limits import Malformed
from treemt.data.formats.lines import Entry
from treemt.data.formats.salvage import salvaged_tree
from treemt.data.formats.trees import TreeRecord, parse_tree
from treemt.data.syntax.tree import Tree

LACKS_ANNOTATIONS = (
    "the model was trained with annotations, and these trees have none. Results will be"
    " worse: give --annotations, or CoNLL-U if it was trained on that."
)
_NO_FALLBACK = ("tree too deep", "too many nodes", "malformed constraint")  # these stay errors
DEPENDENCIES = (
    "the model was trained on phrase structure, and these are dependency trees. Results will be"
    " worse: give bracketed trees, with the CoNLL-U as --annotations."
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
        fall_back &= error.kind not in _NO_FALLBACK
    return SourceTree(place, salvaged_tree(record) if fall_back else None, problem, is_error)


def constrained(source: SourceTree, path: str, entry: Entry) -> SourceTree:
    """The source with the constraints on a line of the file `path`. A bad line is its error."""
    try:
        return replace(source, tree=source.tree and with_constraint_line(source.tree, entry[1]))
    except Malformed as problem:
        return SourceTree(f"{path}:{entry[0]}", None, problem.message, is_error=True)


def misfit(profile: SourceProfile, tree: Tree) -> str:
    """A warning if the tree's labels or annotations are unlike those of training, or else ""."""
    remarks = [] if profile.knows_labels(tree) else [STRANGE_LABELS]
    if profile.has_phrase_labels and _is_of_dependencies(tree):
        remarks = [DEPENDENCIES]
    if profile.annotated and tree.annotations is None:
        remarks.append(LACKS_ANNOTATIONS)
    return " Also, ".join(remarks)


def _is_of_dependencies(tree: Tree) -> bool:
    """Whether it has several phrases, each with its head's tag for a label."""
    phrases = {*tree.parents} - {-1, 0}
    headed = {x for node, x in enumerate(tree.parents) if tree.labels[node] == tree.labels[x]}
    return bool(tree.annotations) and len(phrases) > 1 and phrases <= headed
