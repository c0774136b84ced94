"""Dependencies as shallow constituents: a phrase for each word that has dependents."""

from treemt.data.syntax.tree import Annotations, Tree


def shallow_tree(words: list[str], tags: list[str], annotations: Annotations) -> Tree:
    """The constituency tree of a dependency parse, under a ROOT and in the same word order.

    Each phrase is labelled with its head's tag. Crossing arcs are lifted first.
    """
    if not words:
        return Tree([], [], [])
    dependents = _dependents(lift_crossing_arcs(annotations.governors))
    labels, parents = ["ROOT"], [-1]
    # Each item is a word, the node above it, and whether the word's own phrase is open already.
    stack = [(word, 0, False) for word in reversed(dependents[-1])]
    while stack:
        word, parent, is_head = stack.pop()
        node = len(labels)
        labels.append(tags[word])
        parents.append(parent)
        if dependents[word] and not is_head:
            for child in sorted([word, *dependents[word]], reverse=True):
                stack.append((child, node, child == word))
    return Tree(labels, parents, words, annotations)


def lift_crossing_arcs(governors: list[int]) -> list[int]:
    """Governors under which every word and its descendants are contiguous, in linear time.

    Working bottom-up, a head takes in the finished phrases next to it for as long as they are
    its descendants. A phrase that its governor cannot reach is left to an ancestor that can.
    """
    count = len(governors)
    dependents = _dependents(governors)
    preorder, stack = [], list(dependents[-1])
    while stack:
        preorder.append(stack.pop())
        stack += dependents[preorder[-1]]
    rank = {word: place for place, word in enumerate(preorder)}

    lifted = [-1] * count
    size = [1] * (count + 1)  # a word and its descendants, before lifting
    phrase_at: dict[int, tuple[int, int, int]] = {}  # either end -> head, first and last word
    for head in reversed(preorder):
        size[governors[head]] += size[head]
        descendants = range(rank[head], rank[head] + size[head])
        first = last = head
        while (phrase := phrase_at.get(first - 1)) and rank[phrase[0]] in descendants:
            lifted[phrase[0]], first = head, phrase[1]
        while (phrase := phrase_at.get(last + 1)) and rank[phrase[0]] in descendants:
            lifted[phrase[0]], last = head, phrase[2]
        phrase_at[first] = phrase_at[last] = (head, first, last)
    return lifted


def _dependents(governors: list[int]) -> list[list[int]]:
    """Each word's dependents from left to right, and last, at index -1, the roots."""
    dependents: list[list[int]] = [[] for _ in range(len(governors) + 1)]
    for word, governor in enumerate(governors):
        dependents[governor].append(word)
    return dependents
