"""A tree as linked nodes, for the jobs that add, drop or move some."""

from dataclasses import dataclass, field

from treemt.data.syntax.tree import Tree

INSERTED = -1


@dataclass(slots=True, eq=False)
class Node:
    label: str
    function: str = ""
    word: str | None = None  # only a part-of-speech node has one
    at: int = INSERTED  # that word's position in the tree that it came from
    children: list["Node"] = field(default_factory=list)


def nodes_of(tree: Tree) -> list[Node]:
    """The tree's nodes, linked to their children, in preorder."""
    nodes = list(map(Node, tree.labels, tree.functions or [""] * len(tree.labels)))
    for node, parent in zip(nodes[1:], tree.parents[1:], strict=True):
        nodes[parent].children.append(node)
    for at, leaf in enumerate(node for node in nodes if not node.children):
        leaf.word, leaf.at = tree.words[at], at
    return nodes


def preorder(root: Node) -> tuple[list[Node], list[int]]:
    """The nodes under `root` in preorder, and the index of each one's parent (-1 for the root)."""
    nodes, parents, todo = list[Node](), list[int](), [(root, -1)]
    while todo:
        node, parent = todo.pop()
        if node.children:
            todo += [(child, len(nodes)) for child in reversed(node.children)]
        nodes.append(node)
        parents.append(parent)
    return nodes, parents


def tree_of(root: Node) -> Tree:
    """The `Tree` under `root`, with each word's earlier position in `origins`."""
    nodes, parents = preorder(root)
    functions = [node.function for node in nodes]
    return Tree(
        [node.label for node in nodes],
        parents,
        [node.word for node in nodes if node.word is not None],
        functions=functions if any(functions) else None,
        origins=tuple(node.at for node in nodes if node.word is not None),
    )
