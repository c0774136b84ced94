"""Several parses of a sentence: Egret's packed forests, and the lists of `treemt parse --nbest`.

Either is read as its best tree, which carries the next best in `other_parses`.
"""

import heapq
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from treemt.data.formats.brackets import parse_brackets
from treemt.data.formats.escapes import real_words
from treemt.data.formats.limits import MAX_NODES, MOST_PARSES, Malformed, quote
from treemt.data.formats.lines import Entry, split_tokens
from treemt.data.syntax.tree import Tree

EGRET_START = re.compile(r"\s*sentence\s*[0-9]*\s*:?\s*$")
LISTED = re.compile(r"\s*([0-9]+)\s+\|\|\|\s+(\(.*\))\s+\|\|\|\s+(\S+)\s*$")
_NODE = re.compile(r"(.+)\[([0-9]{1,6}),([0-9]{1,6})\]")
Node = tuple[str, int, int]
Best = tuple[float, int, Node, tuple["Best", ...]]  # score, node count, root, subtrees


def split_forests(lines: Iterable[Entry]) -> Iterator[Entry]:
    """An entry for each forest. An empty line ends one, unless it is the line of words."""
    start, held = 0, list[str]()
    for number, line in lines:
        if held and len(held) != 1 and (not line.strip() or EGRET_START.match(line)):
            yield start, "\n".join(held)
            held = []
        if held or line.strip():
            start = start if held else number
            held.append(line)
    if held:
        yield start, "\n".join(held)


def split_lists(lines: Iterable[Entry]) -> Iterator[Entry]:
    """An entry for each run of lines with the same sentence number."""
    some = (entry for entry in lines if entry[1].strip())
    for _, same in groupby(some, lambda entry: entry[1].partition("|||")[0].strip()):
        entries = list(same)
        yield entries[0][0], "\n".join(line for _, line in entries)


def parse_list(text: str) -> Tree:
    parses = []
    for offset, line in enumerate(text.split("\n")):
        if not (found := LISTED.match(line)):
            message = f"expected `number ||| tree ||| score`, but found {quote(line)}."
            raise Malformed(message, "malformed list of trees", offset)
        try:
            parses.append((_score(found[3], 0), parse_brackets(found[2])))
        except Malformed as problem:
            raise Malformed(problem.message, problem.kind, offset) from None
        if parses[-1][1].words != parses[0][1].words:
            message = "this tree has other words than the one before it. Number each sentence."
            raise Malformed(message, "malformed list of trees", offset)
    return with_other_parses(parses)


def parse_forest(text: str) -> Tree:
    """The best trees of one Egret forest, whose last node is the root.

    Scores are log-probabilities, which are normalised at each node. A forest without nodes is a
    failed parse.
    """
    first, sentence, *lines = [*text.split("\n"), ""][: max(text.count("\n") + 1, 2)]
    if not EGRET_START.match(first):
        raise _bad(f"expected `sentence N :`, but found {quote(first)}.", 0)
    words, edges = split_tokens(sentence), defaultdict[Node, list[tuple[float, list[Node]]]](list)
    for offset, line in enumerate(lines, 2):
        fields = split_tokens(line)
        if len(fields) < 5 or (fields[1], fields[-2]) != ("=>", "|||"):
            raise _bad(f"expected `NODE => CHILDREN ||| SCORE`, but found {quote(line)}.", offset)
        root, children = _node(fields[0], len(words), offset), fields[2:-2]
        is_word = root[2] - root[1] == 1 and children == words[root[1] : root[2]]
        below = [] if is_word else [_node(child, len(words), offset) for child in children]
        ends = [root[1], *(end for child in below for end in child[1:]), root[2]]
        if below and ends[::2] != ends[1::2]:
            raise _bad("the children do not cover their parent's words in order.", offset)
        edges[root].append((_score(fields[-1], offset), below))
    if not lines:
        return Tree([], [], [])
    if root[1:] != (0, len(words)) or not (found := _best_trees(edges)[root]):
        raise _bad("the last node has no tree over all the words. Is the forest whole?", 1)
    return with_other_parses([(best[0], _tree(best, real_words(words))) for best in found])


class Reader(NamedTuple):
    start: re.Pattern[str]
    split: Callable[[Iterable[Entry]], Iterator[Entry]]
    parse: Callable[[str], Tree]


READERS = Reader(EGRET_START, split_forests, parse_forest), Reader(LISTED, split_lists, parse_list)


def with_other_parses(parses: list[tuple[float, Tree]]) -> Tree:
    """The best of some (score, tree), carrying the next best with their scores relative to it."""
    (best, tree), *others = sorted(parses, key=lambda parse: -parse[0])[:MOST_PARSES]
    return replace(tree, other_parses=tuple((score - best, other) for score, other in others))


def _best_trees(edges: dict[Node, list[tuple[float, list[Node]]]]) -> dict[Node, list[Best]]:
    """The MOST_PARSES best subtrees under each node.

    Nodes are visited narrowest first, and in the file's order within a span, which breaks cycles.
    """
    found: dict[Node, list[Best]] = defaultdict(list)
    for node in sorted(edges, key=lambda node: node[2] - node[1]):
        highest, options = max(score for score, _ in edges[node]), list[Best]()
        total = highest + math.log(sum(math.exp(score - highest) for score, _ in edges[node]))
        for score, below in edges[node]:
            some: list[Best] = [(score - total, 1, node, ())]
            for child in below:
                longer = (
                    (a[0] + b[0], a[1] + b[1], node, (*a[3], b))
                    for rank, a in enumerate(some, 1)
                    for b in found[child][: MOST_PARSES // rank]
                    if a[1] + b[1] <= MAX_NODES
                )
                some = heapq.nlargest(MOST_PARSES, longer, key=lambda best: best[0])
            options += some
        found[node] = heapq.nlargest(MOST_PARSES, options, key=lambda best: best[0])
    return found


def _tree(best: Best, words: list[str]) -> Tree:
    labels, parents, todo = list[str](), list[int](), [(best, -1)]
    while todo:
        (_, _, node, children), parent = todo.pop()
        todo += [(child, len(labels)) for child in reversed(children)]
        labels.append(node[0].partition("^")[0] or node[0])
        parents.append(parent)
    return Tree(labels, parents, words)


def _node(text: str, words: int, offset: int) -> Node:
    found = _NODE.fullmatch(text)
    if not found or not int(found[2]) <= int(found[3]) < words:
        message = f"{quote(text)} is no word of its span, nor a node such as NP[0,{words - 1}]."
        raise _bad(message, offset)
    return found[1], int(found[2]), int(found[3]) + 1


def _score(text: str, offset: int) -> float:
    try:
        if abs(score := float(text)) < 1e30:
            return score
    except ValueError:
        pass
    raise Malformed(f"the score {quote(text)} is no number.", "malformed score", offset)


def _bad(message: str, offset: int) -> Malformed:
    return Malformed(message, "malformed forest", offset)
