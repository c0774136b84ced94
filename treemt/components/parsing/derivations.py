"""A tree as the parser's decisions, and back.

Spans are decided by their last word and then by their length, so only the span of the two newest
constituents can be one; all others are false by auto-assignment (Hopkins and Kuhn, 2006, figure 5).
That leaves shifts, which label a word, and reductions, which label a span and name its head.
"""

from collections.abc import Container, Sequence
from typing import NamedTuple

from treemt.data.syntax.dependencies import lift_crossing_arcs
from treemt.data.syntax.tree import Tree


class Action(NamedTuple):
    """A shift or a reduction. A reduction with no labels builds part of a wider phrase."""

    side: str  # of a reduction's head, "left" or "right"; empty for a shift
    labels: tuple[str, ...] = ()  # a chain of phrases from the top down, or one relation


SHIFT = Action("")
STRAIGHT, INVERTED = Action("right", ("S",)), Action("left", ("I",))  # in trees from links
_UNNAMED = "dep"


def of_dependencies(governors: list[int], relations: Sequence[str]) -> list[Action]:
    """The actions that build a dependency tree.

    Crossing arcs are lifted, and any later roots are attached to the first.
    """
    lifted = lift_crossing_arcs(governors)
    root = lifted.index(-1)
    lifted = [root if governor < 0 and i != root else governor for i, governor in enumerate(lifted)]
    last_dependent = {governor: i for i, governor in enumerate(lifted)}
    actions, stack = [], []
    for word in range(len(lifted)):
        actions.append(SHIFT)
        stack.append(word)
        while len(stack) > 1:
            if lifted[stack[-2]] == stack[-1]:
                side, dependent = "right", stack.pop(-2)
            elif lifted[stack[-1]] == stack[-2] and last_dependent.get(stack[-1], 0) <= word:
                side, dependent = "left", stack.pop()
            else:
                break
            relation = relations[dependent] if governors[dependent] >= 0 else _UNNAMED
            actions.append(Action(side, (relation,)))
    return actions


def to_dependencies(actions: Sequence[Action], root: str) -> tuple[list[int], list[str]]:
    """The governor (-1 for the root) and the relation of each word, from a derivation."""
    size = (len(actions) + 1) // 2
    governors, relations, stack, word = [-1] * size, [root] * size, list[int](), 0
    for side, labels in actions:
        if side:
            dependent = stack.pop(-1 if side == "left" else -2)
            governors[dependent], relations[dependent] = stack[-1], (*labels, _UNNAMED)[0]
        else:
            stack.append(word)
            word += 1
    return governors, relations


def of_brackets(tree: Tree, heads: Sequence[int], has_wrapper: bool) -> list[Action]:
    """The actions that build a constituency tree. `heads` has each node's head word.

    A head takes in its left siblings and then its right ones, so that most decisions come after the
    words that they need.
    """
    children: list[list[int]] = [[] for _ in tree.parents]
    for node, parent in enumerate(tree.parents[1:], 1):
        children[parent].append(node)
    actions: list[Action] = []
    todo: list[int | Action] = [0]
    while todo:
        if isinstance(item := todo.pop(), Action):
            actions.append(item)
            continue
        chain = [item]
        while len(children[chain[-1]]) == 1:
            chain.append(children[chain[-1]][0])
        below = children[chain[-1]]
        labels = tuple(tree.labels[n] for n in chain if children[n] and (n or not has_wrapper))
        if not below:
            actions.append(Action("", labels))
            continue
        head = [heads[child] for child in below].index(heads[item])
        steps: list[int | Action] = [*below[: head + 1], *[Action("right")] * head]
        steps += [step for child in below[head + 1 :] for step in (child, Action("left"))]
        steps[-1] = Action("left" if head < len(below) - 1 else "right", labels)
        todo += reversed(steps)
    return actions


def to_brackets(
    actions: Sequence[Action], words: list[str], tags: Sequence[str], root: str
) -> Tree:
    """The tree that a derivation builds. `root` labels the node that wraps every tree, if any."""
    opening: list[list[str]] = [[] for _ in words]  # the phrases that start here, innermost first
    closing, starts, word = [0] * len(words), list[int](), -1
    for side, labels in actions:
        if side:
            starts.pop()
        else:
            starts.append(word := word + 1)
        if labels:
            opening[starts[-1]] += reversed(labels)
            closing[word] += len(labels)
    if root or not actions[-1].labels:
        opening[0].append(root or "X")
    names: list[str] = []
    parents, path = [], [-1]
    for phrases, tag, ended in zip(opening, tags, closing, strict=True):
        for label in reversed(phrases):
            parents.append(path[-1])
            path.append(len(names))
            names.append(label)
        parents.append(path[-1])
        names.append(tag)
        del path[len(path) - ended :]
    return Tree(names, parents, words)


def rightwards(actions: Sequence[Action], stops: Container[int] = ()) -> list[Action]:
    """A derivation learned from links, with each run of straight nodes made right-branching.

    Any bracketing of parts that keep their order translates alike, so all get the same one, and a
    rule that was seen in one tree fits the next. Phrases that end at `stops` stay. Every head
    becomes the left child.
    """
    repeats: list[int] = []  # of each action. A straight one gives its turn to its parent
    stack: list[tuple[int, int]] = []  # the stop of a constituent, and its last action
    words = 0
    for at, action in enumerate(actions):
        repeats.append(1)
        if action.side:
            stop, left = stack[-2]
            del stack[-2:]
            for child in [at - 1] if stop in stops else [at - 1, left]:
                if action == actions[child] == STRAIGHT:
                    repeats[at], repeats[child] = repeats[at] + repeats[child], 0
        else:
            words += 1
        stack.append((words, at))
    left_headed = (Action("left", action.labels) if action.side else action for action in actions)
    return [
        action for action, count in zip(left_headed, repeats, strict=True) for _ in range(count)
    ]


def named_by_heads(actions: Sequence[Action], tags: Sequence[str]) -> list[Action]:
    """A derivation learned from links, with each phrase's head word class added to its label."""
    named, heads, words = [], list[str](), iter(tags)
    for action in actions:
        if action.side:
            heads.pop(-1 if action.side == "left" else -2)
            action = Action(action.side, (action.labels[0] + heads[-1],))
        else:
            heads.append(next(words))
        named.append(action)
    return named
