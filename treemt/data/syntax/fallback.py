"""A tree for words that have no parse."""

from collections.abc import Sequence

from treemt.data.syntax.tree import Tree

LABEL = "X"


def fallback_tree(words: Sequence[str], tags: Sequence[str] | None = None) -> Tree:
    """A right-branching tree, (ROOT (X a) (X (X b) (X c))), or the empty tree for no words.

    It is as deep as it has words, so a sentence within the limits gives a tree within them.
    """
    labels: list[str] = []
    parents: list[int] = []
    phrase = -1
    for i in range(len(words)):
        if i == 0 or i < len(words) - 1:
            labels.append(LABEL if i else "ROOT")
            parents.append(phrase)
            phrase = len(labels) - 1
        labels.append(tags[i] if tags else LABEL)
        parents.append(phrase)
    return Tree(labels, parents, list(words))


def is_fallback(tree: Tree) -> bool:
    return tree.labels[2:3] == [LABEL] and tree.parents == fallback_tree(tree.words).parents
