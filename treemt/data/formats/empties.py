"""Empty elements as Keyaki and its kin write them: leaves that start with a star.

`*pro*` and the like are zero pronouns, and `*T*` is a trace. A bare star, or one around a particle,
gives its function to the phrase before it. (The reader of brackets drops Penn's -NONE- itself.)
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from treemt.data.syntax.editing import Node, nodes_of, preorder, tree_of
from treemt.data.syntax.tree import Tree

TRACE = "*T*"
_PRONOUN = re.compile(r"\*[a-z][a-z+]*\*")
_MARKER = re.compile(r"\*|\*[^\0-\x7f]+\*")
_NOTE = re.compile(r"(?<=\w);.*")  # as in NP;*SBJ*


@dataclass(frozen=True)
class Spoken:
    """A tree without its empty elements, and the zero pronouns and traces that it had."""

    tree: Tree
    zeros: dict[tuple[int, str], str] = field(default_factory=dict)  # by parent and function


def has_empties(trees: Iterable[Tree]) -> bool:
    """Whether a treebank marks empty elements in this way. In any other, a star is a word.

    The sign is a starred leaf with a function tag, which a part of speech never has.
    """
    return any(
        node.function and (node.word == TRACE or _PRONOUN.fullmatch(node.word or ""))
        for tree in trees
        if tree.functions and any(word.startswith("*") for word in tree.words)
        for node in nodes_of(tree)
    )


def spoken(tree: Tree) -> Spoken:
    """Removes a tree's empty elements, and the phrases that hold nothing else."""
    nodes, zeros = nodes_of(tree), dict[tuple[Node, str], str]()
    for node in reversed(nodes):
        node.label, children, node.children = _NOTE.sub("", node.label), node.children, []
        for child in children:
            if _has_words(child):
                node.children.append(child)
            elif not child.word or not child.function:
                continue
            elif not _MARKER.fullmatch(child.word):
                zeros[node, child.function] = child.word
            elif node.children:
                node.children[-1].function = child.function
    if not nodes or not _has_words(nodes[0]):
        return Spoken(Tree([], [], []))
    number = {node: n for n, node in enumerate(preorder(nodes[0])[0])}
    kept = {(number[node], f): word for (node, f), word in zeros.items() if node in number}
    return Spoken(tree_of(nodes[0]), kept)


def is_pronoun(word: str) -> bool:
    return bool(_PRONOUN.fullmatch(word))


def _has_words(node: Node) -> bool:
    return bool(node.children or (node.word and not node.word.startswith("*")))
