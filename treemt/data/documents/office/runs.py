"""A paragraph as a passage: runs of text in some style, and what stands between them."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from treemt.data.documents.passages import Code, Passage, Piece, Role
from treemt.data.documents.xml import Element, Node


@dataclass(frozen=True)
class Style:
    """Styles are equal if they look the same."""

    looks: str = ""
    markup: str = field(default="", compare=False)

    @staticmethod
    def of(properties: Element | None, unseen: Collection[str]) -> "Style":
        """The style that an element gives, apart from its attributes and children named
        `unseen`."""
        if not properties:
            return Style()
        own = sorted(x for x in properties.attributes.items() if x[0] not in unseen)
        inner = [
            (x.name, sorted(x.attributes.items()))
            for x in properties.descendants()
            if x.name not in unseen
        ]
        return Style(repr([*own, *inner]) if own or inner else "", str(properties))


class Run(NamedTuple):
    text: str
    style: Style


Atom = Run | Code  # the value of a code is a list of XML nodes


class Runs:
    """Text in another style than the paragraph's commonest gets a pair of codes round it."""

    def __init__(self, element: Element, atoms: Iterable[Atom]) -> None:
        self.element, atoms, letters = element, [*atoms], Counter[Style]()
        for run in (atom for atom in atoms if isinstance(atom, Run)):
            letters[run.style] += len(run.text)
        self._usual = max(letters, key=letters.__getitem__, default=Style())
        self.passage = Passage(self._pieces(atoms), keeps_blanks=True)

    def run(self, run: Run) -> str:
        """The markup for some text."""
        raise NotImplementedError

    def rewrite(self) -> None:
        self.element.nodes = self.nodes(self.translated())

    def nodes(self, atoms: Iterable[Atom]) -> list[Node]:
        return [
            x for atom in atoms for x in ([self.run(atom)] if isinstance(atom, Run) else atom.value)
        ]

    def translated(self) -> Iterator[Atom]:
        styles = [self._usual]
        for piece in self.passage.translated:
            if isinstance(piece, str):
                yield Run(piece, styles[-1])
            elif not isinstance(piece.value, Style):
                yield piece
            elif piece.role is Role.OPEN:
                styles.append(piece.value)
            elif styles[1:]:
                styles.pop()

    def _pieces(self, atoms: Sequence[Atom]) -> Iterator[Piece]:
        current = self._usual
        for atom in [*atoms, Code(Role.BREAK, [])]:
            if isinstance(atom, Run):
                style = atom.style if atom.text else current
            else:
                style = current if atom.role is Role.ANCHOR else self._usual
            if style != current:
                ends = (Role.CLOSE, current), (Role.OPEN, style)
                yield from (Code(role, x, x) for role, x in ends if x != self._usual)
                current = style
            yield atom.text if isinstance(atom, Run) else atom
