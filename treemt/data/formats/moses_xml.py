"""Moses XML trees: one a line, as nested `<tree label="NP"> ... </tree>`. Any tag may fix
the translation of its words, as in `<np translation="das Haus"> the house </np>`."""

import re

from treemt.data.formats.constituents import TreeBuilder
from treemt.data.formats.constraints import with_spans
from treemt.data.formats.escapes import undo_moses_escapes
from treemt.data.formats.limits import Malformed, quote
from treemt.data.formats.lines import split_tokens
from treemt.data.syntax.tree import Tree, flat_tree

_TOKEN = re.compile(r"<[^<>]*+>?|[^< \t]+")
_OPENING = re.compile(r"""<tree[ \t](?:.*?[ \t])?label[ \t]*=[ \t]*(?:"([^"]*)"|'([^']*)')""")
_TAG = re.compile(r"<(/?)([\w.:-]+)")
_TRANSLATION = re.compile(r"""<[^<>]*[ \t]translation[ \t]*=[ \t]*(?:"([^"]*)"|'([^']*)')""")
_CLOSING = re.compile(r"</tree[ \t]*>")


def parse_moses_xml(text: str) -> Tree:
    """Parses one tree. Tags without any word give the empty tree. Raises Malformed."""
    tokens = _TOKEN.findall(text)
    if _is_failed_parse(tokens):
        return Tree([], [], [])
    (tokens, spans), builder = _fixed_spans(tokens), TreeBuilder()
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
    return with_spans(builder.finish(), spans) if spans else builder.finish()


def parse_marked_tokens(text: str) -> Tree:
    """A flat tree of a line of tokens, in which tags may fix translations. Raises Malformed."""
    if not _TRANSLATION.search(text):
        return flat_tree(split_tokens(text))
    tokens, spans = _fixed_spans(_TOKEN.findall(text), is_tree=False)
    return with_spans(flat_tree([word for x in tokens for word in split_tokens(x)]), spans)


def _fixed_spans(
    tokens: list[str], is_tree: bool = True
) -> tuple[list[str], list[tuple[int, int, str]]]:
    """The tokens without the tags that only fix a translation, and the spans that are fixed."""
    kept, spans, words = [], [], 0
    opened: list[tuple[str, int, str | None]] = []  # a tag's name, first word and translation
    for token in tokens:
        tag, fixed = _TAG.match(token), _TRANSLATION.search(token)
        is_node = bool(is_tree and tag and tag[2] == "tree")
        if tag and not tag[1] and (fixed or is_node):
            opened.append((tag[2], words, fixed and undo_moses_escapes(fixed[1] or fixed[2] or "")))
        elif tag and tag[1] and opened and opened[-1][0] == tag[2]:
            _, start, translation = opened.pop()
            spans += [] if translation is None else [(start, words, translation)]
        else:
            kept.append(token)
            words += len(split_tokens(token))
            continue
        kept += [token] if is_node else []
    if any("||" in text for *_, text in spans) or any(x[2] is not None for x in opened):
        message = "a tag with translation= needs its closing tag, and one translation, without ||."
        raise Malformed(message, "malformed constraint")
    return kept, spans


def _is_failed_parse(tokens: list[str]) -> bool:
    closed = sum(token == "</tree>" for token in tokens)
    opened = sum(token.startswith("<tree") for token in tokens)
    empty = sum(token.startswith("<tree") and token.endswith("/>") for token in tokens)
    return opened + closed == len(tokens) and opened == closed + empty
