"""A Word paragraph as a passage: its runs of text, and what stands between them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from lxml import etree

from treemt.translation.documents.passages import Code, Passage, Piece, Role
from treemt.translation.documents.xml import XML, append_text, children, name_of, tag_beside

_CONTAINERS = ("hyperlink", "ins", "moveTo", "smartTag", "customXml", "sdt", "sdtContent")
_ROLES = dict.fromkeys(["tab", "br", "cr", "ptab"], Role.BREAK)
_ROLES |= dict.fromkeys(["sym", "object", "fldSimple", "oMath", "oMathPara"], Role.THING)
_CHARACTERS = {"noBreakHyphen": "\u2011", "softHyphen": ""}
_UNSEEN = ("lang", "noProof")  # properties that do not tell one run from the next


@dataclass(frozen=True)
class _Style:
    properties: Any  # or None

    @property
    def key(self) -> str:
        found = () if self.properties is None else self.properties
        return repr([(x.tag, sorted(x.items())) for x in found if name_of(x) not in _UNSEEN])


@dataclass(frozen=True)
class _Item:
    element: Any
    style: _Style | None  # of its run, if it is in one

    @property
    def text(self) -> str | None:
        name = name_of(self.element)
        return self.element.text or "" if name == "t" else _CHARACTERS.get(name)

    @property
    def role(self) -> Role:
        is_picture = self.element.find("{*}inline") is not None
        return _ROLES.get(name_of(self.element), Role.THING if is_picture else Role.ANCHOR)

    @property
    def field_mark(self) -> str:
        is_mark = name_of(self.element) == "fldChar"
        return self.element.get(tag_beside(self.element, "fldCharType"), "") if is_mark else ""


# The value of a code is a list of items, a style, a container, or None for a container's end.
Atom = _Item | Code


class Paragraph:
    def __init__(self, element: Any) -> None:
        self.element, atoms = element, [*_with_fields([*_atoms(element)])]
        letters, styles = Counter[str](), {"": _Style(None)}
        for atom in atoms:
            if isinstance(atom, _Item) and atom.style and atom.text:
                letters[atom.style.key] += len(atom.text)
                styles[atom.style.key] = atom.style
        self.usual = styles[max(letters, key=letters.__getitem__, default="")]
        self.passage = Passage(self._pieces(atoms), keeps_blanks=True)

    def rewrite(self) -> None:
        """Rebuilds the paragraph from its translation: text gets new runs, and codes are moved."""
        self.element[:] = children(self.element, "pPr")
        opened, styles = [self.element], [self.usual]
        for piece in self.passage.translated:
            if isinstance(piece, str):
                run = _run(opened[-1], styles[-1])
                text = etree.SubElement(run, tag_beside(run, "t"), {f"{XML}space": "preserve"})
                append_text(text, piece)
            elif isinstance(piece.value, _Style):
                styles = styles[:-1] if piece.role is Role.CLOSE else [*styles, piece.value]
            elif isinstance(piece.value, list):
                for item in piece.value:
                    parent = _run(opened[-1], item.style) if item.style else opened[-1]
                    parent.append(item.element)
            elif piece.value is None:
                opened.pop()
            else:
                piece.value[:] = [x for x in piece.value if name_of(x).endswith("Pr")]
                opened[-1].append(piece.value)
                opened.append(piece.value)

    def _pieces(self, atoms: Sequence[Atom]) -> Iterator[Piece]:
        """Yields text and codes, with a pair of codes round text in an unusual style."""
        current = self.usual
        for atom in [*atoms, Code(Role.BREAK, [])]:
            if isinstance(atom, _Item) and atom.text is not None:
                piece: Piece = atom.text
                style = (atom.text and atom.style) or current
            else:
                piece = code = Code(atom.role, [atom]) if isinstance(atom, _Item) else atom
                style = current if code.role is Role.ANCHOR else self.usual
            if style.key != current.key:
                ends = (Role.CLOSE, current), (Role.OPEN, style)
                yield from (Code(role, x, x.key) for role, x in ends if x.key != self.usual.key)
                current = style
            yield piece


def _run(parent: Any, style: _Style) -> Any:
    run = etree.SubElement(parent, tag_beside(parent, "r"))
    run.extend([] if style.properties is None else [deepcopy(style.properties)])
    return run


def _atoms(parent: Any) -> Iterator[Atom]:
    for child in parent:
        if (name := name_of(child)) in _CONTAINERS:
            yield Code(Role.OPEN, child, child)
            yield from _atoms(child)
            yield Code(Role.CLOSE, None, child)
        elif name == "r":
            style = _Style(next(children(child, "rPr"), None))
            yield from (_Item(x, style) for x in child if x is not style.properties)
        elif not name.endswith("Pr") and name != "proofErr":
            yield _Item(child, None)


def _with_fields(atoms: Sequence[Atom]) -> Iterator[Atom]:
    """The atoms with each field as one code, or a hyperlink field as a pair round its text."""
    done = 0
    while done < len(atoms):
        field, middle = _field(atoms, done)
        orders = (x.element.text or "" for x in field[:middle])
        if any("HYPERLINK" in order for order in orders):
            yield Code(Role.OPEN, field[:middle], done)
            yield from _with_fields(field[middle:-1])
            yield Code(Role.CLOSE, field[-1:], done)
        else:
            yield Code(Role.THING, field) if field else atoms[done]
        done += len(field) or 1


def _field(atoms: Sequence[Atom], start: int) -> tuple[list[_Item], int]:
    """The items of the field that starts at `start`, and the index where its result starts.

    They are ([], 0) if none starts there, or it does not end in this paragraph.
    """
    items, middle, depth = list[_Item](), 0, 0
    while start + len(items) < len(atoms) and isinstance(item := atoms[start + len(items)], _Item):
        items.append(item)
        depth += (item.field_mark == "begin") - (item.field_mark == "end")
        middle = len(items) if (item.field_mark, depth) == ("separate", 1) else middle
        if depth <= 0:
            return (items, middle) if items[1:] else ([], 0)
    return [], 0
