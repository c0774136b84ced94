"""Penn Treebank brackets: the text of one tree to a Tree, and back."""

import re
from dataclasses import dataclass

from treemt.data.formats._brackets import parse_ordinary
from treemt.data.formats.constituents import TreeBuilder, tidy_tree
from treemt.data.formats.limits import MAX_NODES, Malformed, quote
from treemt.data.syntax.tree import Tree

# `$(` is a tag of the German treebanks.
_OPENING = re.compile(r"\([ \t\n]*+(\$\((?=[ \t\n])|[^() \t\n]*+)")
# A word and the brackets that close it end at a blank, or where the next node opens at once.
_LEAF = re.compile(r"[ \t\n]++([^ \t\n]+?(?:(?<=\))(?=\([^() \t\n])|(?![^ \t\n])))")
_NEXT = re.compile(r"[()]|[^() \t\n]+")
_NAME = re.compile(r"[^() \t\n]+")
_WORD_AFTER_LABEL = re.compile(r"[^() \t\n][ \t\n]++[^() \t\n]")
_EMPTY_NODE = re.compile(r"\([A-Z][A-Z$]+\)")
_SMILEY = re.compile(r"[:;=][-^']?")
_MAX_TOKENS = 4 * MAX_NODES  # a node has two at most, and traces do not count as nodes
_ESCAPES = str.maketrans({"(": "-LRB-", ")": "-RRB-", " ": "\xa0", "\t": "\xa0"})


@dataclass(slots=True)
class _Word:
    """A word and the run of `)` after it, some of which may belong to the word."""

    label: str
    text: str
    closers: int

    def take(self, count: int) -> None:
        self.text += ")" * count
        self.closers -= count

    def may_take_more(self) -> bool:
        """Whether another `)` may belong to the word, as in a smiley or after a backslash.

        For an ordinary word it never does: a stray bracket must be an error.
        """
        if self.closers < 2 or self.label == ":":
            return False
        if self.text.endswith("\\"):
            return True
        if self.label in ("-LRB-", "-RRB-"):
            return False
        return self.label == "LS" or not self.text.strip("()") or bool(_SMILEY.fullmatch(self.text))


_Token = str | _Word | None  # a label that opens a node, a word, or a lone `)`


def parse_brackets(text: str) -> Tree:
    """Parses one bracketed tree. A failed parse gives the empty tree. Raises Malformed."""
    parsed = parse_ordinary(text)
    if parsed is None:
        return parse_carefully(text)
    labels, parents, words, plain = parsed
    return Tree(labels, parents, words) if plain else tidy_tree(labels, parents, words)


def parse_carefully(text: str) -> Tree:
    """The slow path, which also reads failed parses and brackets in words, and explains errors."""
    text = text.strip(" \t\n")
    if text and not text.startswith("("):
        raise Malformed(
            f"expected a tree in brackets, CoNLL-U or Moses XML, but found {quote(text)}. "
            "Plain text needs `treemt parse` first.",
            "not a tree",
        )
    if _is_failed_parse(text):
        return Tree([], [], [])
    tokens = _scan(text)
    if len(tokens) > _MAX_TOKENS:
        raise Malformed(
            f"the tree has far more brackets than the limit of {MAX_NODES:,} nodes allows. "
            "Split or drop the sentence.",
            "too many nodes",
        )
    if len(tokens) > 1 and tokens[-1] == "":  # cut short, rather than left without a label
        tokens[-1] = "?"
    _give_back_closers(tokens)
    builder = TreeBuilder()
    for token in tokens:
        if token is None:
            builder.close()
        elif isinstance(token, str):
            builder.open(token)
        elif _EMPTY_NODE.fullmatch(token.text):
            raise Malformed(
                f"{quote(token.text)} is a node with no word, or a word in brackets. "
                "Remove the node, or write the brackets as -LRB- and -RRB-.",
                "malformed tree",
            )
        else:
            builder.add_word(token.text.replace("\\(", "(").replace("\\)", ")"))
            for _ in range(token.closers):
                builder.close()
    return builder.finish()


def nodes_left_open(line: str) -> int:
    """At most how many more nodes a line opens than it closes, minding brackets in tokens."""
    tokens = _scan(line)
    return _balance(tokens) + len(_doubtful_words(tokens))


def escape_word(word: str) -> str:
    """The word as one token of a bracketed tree. A blank in it becomes a no-break space."""
    return word.translate(_ESCAPES)


def format_tree(tree: Tree) -> str:
    """The tree on one line, with its function tags."""
    if not tree.labels:
        return "(())"
    phrases = set(tree.parents)
    words = iter(tree.words)
    pieces = []
    open_nodes = [-1]
    for node, (label, parent) in enumerate(zip(tree.labels, tree.parents, strict=True)):
        while open_nodes[-1] != parent:
            open_nodes.pop()
            pieces.append(")")
        open_nodes.append(node)
        if tree.functions and tree.functions[node]:
            label += "-" + tree.functions[node]
        pieces.append(" (" + (label if label == "$(" else escape_word(label)))
        if node not in phrases:
            pieces.append(" " + escape_word(next(words)))
    return "".join(pieces)[1:] + ")" * (len(open_nodes) - 1)


def _is_failed_parse(text: str) -> bool:
    """Whether this is a tree without words, such as `(())`, `(S1 ())` or `(ROOT (S ))`."""
    return (
        text.count("(") == text.count(")")
        and not _WORD_AFTER_LABEL.search(text)
        and len(_NAME.findall(text)) <= 2
    )


def _scan(text: str) -> list[_Token]:
    tokens: list[_Token] = []
    position = 0
    while len(tokens) <= _MAX_TOKENS and (match := _NEXT.search(text, position)):
        position = match.end()
        if match[0] == ")":
            tokens.append(None)
        elif opening := _OPENING.match(text, match.start()):
            label, position = opening[1], opening.end()
            tokens.append(label)
            leaf = _LEAF.match(text, position)
            # What follows a label is a node if it only opens brackets, and otherwise a word.
            if label and leaf and leaf[1] != ")" and (leaf[1][0] != "(" or leaf[1][-1] == ")"):
                tokens.append(_read_word(label, leaf[1]))
                position = leaf.end()
        else:
            tokens.append(_Word("", match[0], 0))
    return tokens


def _read_word(label: str, text: str) -> _Word:
    stem = text.rstrip(")") or ")"
    word = _Word(label, stem, len(text) - len(stem))
    if not stem.endswith("("):  # `Solano(r)` closes its own bracket; `(` and `:-(` do not
        word.take(max(0, min(stem.count("(") - stem.count(")"), word.closers - 1)))
    return word


def _balance(tokens: list[_Token]) -> int:
    return sum(
        -1 if token is None else 1 if isinstance(token, str) else -token.closers for token in tokens
    )


def _doubtful_words(tokens: list[_Token]) -> list[_Word]:
    return [token for token in tokens if isinstance(token, _Word) and token.may_take_more()]


def _give_back_closers(tokens: list[_Token]) -> None:
    """Hands surplus `)` to words such as `:-)` and `\\)`, if there is only one way to."""
    surplus = -_balance(tokens)
    words = _doubtful_words(tokens)
    if surplus <= 0 or not words:
        return
    if len(words) == 1 and surplus < words[0].closers:
        words[0].take(surplus)
    elif len(words) == surplus:
        for word in words:
            word.take(1)
    else:
        names = " and ".join(quote(word.text + ")") for word in words[:3])
        raise Malformed(
            f"cannot tell which brackets of {names} belong to the word. "
            "Write brackets in words as -LRB- and -RRB-.",
            "ambiguous brackets",
        )
