"""The inline elements of XLIFF and TMX segments, as codes."""

import re
from collections.abc import Iterator
from itertools import accumulate, groupby

from treemt.data.documents import xml
from treemt.data.documents.passages import Code, Piece, Role
from treemt.data.documents.strings.messages import Message

_OPENING, _CLOSING = ("bpt", "bx", "sc", "sm"), ("ept", "ex", "ec", "em")
_SPANS = ("g", "pc", "mrk", "hi")
_ANGULAR = re.compile(r"(START|CLOSE)_(\w+?)(?:_\d+)?")  # its tags are standalone codes


class InlineReader:
    """Reads the segments of one unit in turn. In XLIFF 2, a stretch that is marked as not to be
    translated may reach from one into the next. The value of a code is a list of XML nodes."""

    def __init__(self, translates: bool) -> None:
        self._marks = {"": translates}  # the open annotations, the innermost last
        self.subflows: list[xml.Element] = []  # texts within native code

    def copy(self) -> "InlineReader":
        """A reader that can look ahead."""
        other = InlineReader(True)
        other._marks = dict(self._marks)
        return other

    def pieces(self, element: xml.Element) -> list[Piece]:
        found: list[Piece] = []
        for translates, some in groupby(self._read(element), lambda x: x[1]):
            pieces = [piece for piece, _ in some]
            found += pieces if translates else _kept(pieces)
        return found

    def _read(self, element: xml.Element) -> Iterator[tuple[Piece, bool]]:
        """Each piece, with whether it lies in what is to be translated."""
        for node in element.nodes:
            translates = next(reversed(self._marks.values()))
            if isinstance(node, str):
                text = xml.text_of(node)
                yield Code(Role.ANCHOR, [node]) if text is None else text, translates
                continue
            wish = "no" if node.get("mtype") == "protected" else node.get("translate")
            if node.name in _SPANS and node.closing:
                if wish:
                    self._marks[f" {node.start}"] = translates = wish != "no"
                yield Code(Role.OPEN, [node.opening], node), translates
                yield from self._read(node)
                yield Code(Role.CLOSE, [node.closing], node), translates
                self._marks.pop(f" {node.start}", None)
                continue
            if node.name == "sm" and wish:
                self._marks[node.get("id") or " "] = translates = wish != "no"
            elif node.name == "em":
                self._marks.pop(node.get("startRef") or " ", None)
            yield self._code(node, translates), translates

    def _code(self, node: xml.Element, translates: bool) -> Code:
        if translates and node.child("sub"):
            start, node = node.start, xml.element(str(node))  # the source's own stays as it is
            for subflow in node.children("sub"):
                subflow.start = start
                self.subflows.append(subflow)
        if node.name in _OPENING + _CLOSING:
            pair = next(filter(None, map(node.get, ("i", "rid", "startRef", "id"))), None)
            return Code(Role.OPEN if node.name in _OPENING else Role.CLOSE, [node], pair)
        if node.name == "x" and (tag := _ANGULAR.fullmatch(node.get("id"))):
            return Code(Role.OPEN if tag[1] == "START" else Role.CLOSE, [node], tag[2])
        role = Role.ANCHOR if node.name in ("it", *_SPANS) else Role.THING
        is_fixed = role is Role.THING and node.get("canReorder") in ("no", "firstNo")
        return Code(role, [node], keeps_order=is_fixed)


def nodes_of(message: Message, is_cdata: bool = False) -> list[xml.Node]:
    """The translation of a message whose codes hold XML nodes."""
    found: list[xml.Node] = []
    for is_text, pieces in groupby(message.translated(), lambda piece: isinstance(piece, str)):
        if not is_text:
            found += [node for code in pieces if isinstance(code, Code) for node in code.value]
        elif text := "".join(map(str, pieces)):
            found.append(xml.as_cdata(text) if is_cdata else xml.escaped(text))
    return found


def has_content(element: xml.Element | None) -> bool:
    if element is None:
        return False
    return bool(element.text.strip()) or any(x.name not in _SPANS for x in element.descendants())


def _kept(pieces: list[Piece]) -> Iterator[Code]:
    """What is not to be translated, as one code if it is whole. Else its own codes stay apart."""

    def nodes(piece: Piece) -> list[xml.Node]:
        return [xml.escaped(piece)] if isinstance(piece, str) else piece.value

    roles = [piece.role for piece in pieces if isinstance(piece, Code)]
    depths = accumulate({Role.OPEN: 1, Role.CLOSE: -1}.get(role, 0) for role in roles)
    if min(depths, default=0) >= 0 and roles.count(Role.OPEN) == roles.count(Role.CLOSE):
        yield Code(Role.CODE, [node for piece in pieces for node in nodes(piece)])
    else:
        yield from (x if isinstance(x, Code) else Code(Role.CODE, nodes(x)) for x in pieces)
