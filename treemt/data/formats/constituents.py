"""What bracketed and XML trees share: unlabeled roots, traces, function tags and escapes."""

import re

from treemt.data.formats.escapes import PENN_ESCAPE, real_words
from treemt.data.formats.limits import Malformed, quote
from treemt.data.syntax.tree import Tree

_TAGGED_LABEL = re.compile(r"([A-Za-z][\w$+]*)((?:[-=]\w+)+)", re.ASCII)


class TreeBuilder:
    """Collects a tree from left to right, and refuses shapes that a Tree cannot have."""

    def __init__(self) -> None:
        self.labels: list[str] = []
        self.parents: list[int] = []
        self.words: list[str] = []
        self._open: list[int] = []
        self._childless = self._has_word = False  # of the innermost open node

    def open(self, label: str) -> None:
        if self._has_word:
            raise _untagged(self.words[-1])
        if self.labels and not self._open:
            raise _malformed(
                f"the tree ends{self._place()}, and another begins. Give each tree its own line; "
                "write a bracket in a word as -RRB-."
            )
        if self.labels and not label:
            raise _malformed(f"a node{self._place()} has no label. Only the root may lack one.")
        self.parents.append(self._open[-1] if self._open else -1)
        self._open.append(len(self.labels))
        self.labels.append(label)
        self._childless = True

    def add_word(self, word: str) -> None:
        if not self._open:
            raise _malformed(f"{quote(word)} is outside the tree. Remove it.")
        if not self._childless:
            raise _untagged(word)
        self.words.append(word)
        self._childless, self._has_word = False, True

    def close(self) -> None:
        if not self._open:
            raise _malformed(
                f"more nodes are closed than opened{self._place()}. "
                "If a bracket is part of a word, write it as -RRB-."
            )
        if self._childless:
            raise _malformed(
                f"the node {quote(self.labels[-1])}{self._place()} has no word. Remove the node."
            )
        self._open.pop()
        self._has_word = False

    def finish(self) -> Tree:
        if self._open:
            raise Malformed(
                f"the tree is cut short{self._place()}, with {len(self._open)} of its nodes open. "
                "Parse the sentence again; write a bracket in a word as -LRB-.",
                "truncated tree",
            )
        return tidy_tree(self.labels, self.parents, self.words)

    def _place(self) -> str:
        return f" after the word {quote(self.words[-1])}" if self.words else ""


def tidy_tree(labels: list[str], parents: list[int], words: list[str]) -> Tree:
    """A `Tree` with traces dropped, function tags split off, and escapes in words undone."""
    if "-NONE-" in labels:
        labels, parents, words = _without_traces(labels, parents, words)
    if not words:
        return Tree([], [], [])
    parts = [_split_label(label or "ROOT") for label in labels]
    functions = [function for _, function in parts]
    return Tree(
        [label for label, _ in parts],
        parents,
        real_words(words),
        functions=functions if any(functions) else None,
    )


def _split_label(label: str) -> tuple[str, str]:
    """Splits `NP-SBJ-1` into the category NP and the function SBJ, and drops the index."""
    match = _TAGGED_LABEL.fullmatch(label)
    if not match or PENN_ESCAPE.search(label):
        return label, ""
    return match[1], "-".join(tag for tag in re.split("[-=]", match[2][1:]) if not tag.isdigit())


def _without_traces(
    labels: list[str], parents: list[int], words: list[str]
) -> tuple[list[str], list[int], list[str]]:
    """Drops traces, and the phrases that hold nothing else."""
    phrases = set(parents)
    leaves = [node for node in range(len(labels)) if node not in phrases]
    kept = {-1}
    spoken = []
    for node, word in zip(leaves, words, strict=True):
        if labels[node] != "-NONE-":
            spoken.append(word)
            while node not in kept:
                kept.add(node)
                node = parents[node]
    numbers = {node: number for number, node in enumerate(sorted(kept), -1)}
    nodes = list(numbers)[1:]
    return [labels[node] for node in nodes], [numbers[parents[node]] for node in nodes], spoken


def _malformed(message: str) -> Malformed:
    return Malformed(message, "malformed tree")


def _untagged(word: str) -> Malformed:
    return _malformed(
        f"the word {quote(word)} shares its node. Give each word a part-of-speech node of its own."
    )
