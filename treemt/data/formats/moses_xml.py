"""Moses XML trees: one a line, as nested `<tree label="NP"> ... </tree>`."""

import re

from treemt.data.formats.constituents import TreeBuilder
from treemt.data.formats.escapes import undo_moses_escapes
from treemt.data.formats.limits import Malformed, quote
from treemt.data.syntax.tree import Tree

_TOKEN = re.compile(r"<[^<>]*+>?|[^< \t]+")
_OPENING = re.compile(r"""<tree[ \t](?:.*?[ \t])?label[ \t]*=[ \t]*(?:"([^"]*)"|'([^']*)')""")
_CLOSING = re.compile(r"</tree[ \t]*>")


def parse_moses_xml(text: str) -> Tree:
    """Parses one tree. Tags without any word give the empty tree. Raises Malformed."""
    tokens = _TOKEN.findall(text)
    if _is_failed_parse(tokens):
        return Tree([], [], [])
    builder = TreeBuilder()
    for token in tokens:
        if not token.startswith("<"):
            builder.add_word(undo_moses_escapes(token))
        elif _CLOSING.fullmatch(token):
            builder.close()
        elif (tag := _OPENING.match(token)) and token.endswith(">") and token[-2] != "/":
            builder.open(undo_moses_escapes(tag[1] or tag[2] or ""))
        else:
            raise Malformed(
                f'expected <tree label="..."> or </tree>, but found {quote(token)}. '
                "Nest the tags, keep a tree on one line, and write < in a word as &lt;.",
                "malformed tree",
            )
    return builder.finish()


def _is_failed_parse(tokens: list[str]) -> bool:
    closed = sum(token == "</tree>" for token in tokens)
    opened = sum(token.startswith("<tree") for token in tokens)
    empty = sum(token.startswith("<tree") and token.endswith("/>") for token in tokens)
    return opened + closed == len(tokens) and opened == closed + empty
