"""DrawingML: the text of slides, and of the shapes, charts and SmartArt of any office file."""

from collections.abc import Iterator

from treemt.data.documents.office.package import Package
from treemt.data.documents.office.runs import Atom, Run, Runs, Style
from treemt.data.documents.passages import Code, Role
from treemt.data.documents.xml import Element, element, escaped

_UNSEEN = ("lang", "altLang", "err", "dirty", "noProof", "smtClean", "smtId")
_FIRST, _LAST = "pPr", "endParaRPr"


class _Paragraph(Runs):
    def __init__(self, paragraph: Element) -> None:
        super().__init__(paragraph, _atoms(paragraph))

    def run(self, run: Run) -> str:
        a = self.element.prefix
        return f"<{a}r>{run.style.markup}<{a}t>{escaped(run.text)}</{a}t></{a}r>"

    def rewrite(self) -> None:
        first, last = self.element.children(_FIRST), self.element.children(_LAST)
        self.element.nodes = [*first, *self.nodes(self.translated()), *last]


def add_shapes(package: Package, root: Element, with_placeholders: bool = True) -> None:
    """Adds the passages of a part. The placeholders of a layout show only in the editor."""
    for paragraph in root.descendants("p"):
        if with_placeholders or not any(x.descendants("ph") for x in paragraph.ancestors("sp")):
            package.add_runs(_Paragraph(paragraph))
    for found in root.descendants("cNvPr"):
        for name in "descr", "title":
            package.add_attribute(found, name)


def add_drawings(package: Package, folder: str) -> list[Element]:
    """Adds the passages of the charts, diagrams and drawings in a folder, and returns their
    roots."""
    roots = package.parts(
        rf"{folder}/(charts/chart|diagrams/(data|drawing)|drawings/drawing)\d*\.xml"
    )
    for root in roots:
        add_shapes(package, root)
        if folder != "xl" and any(x.text.strip() for x in root.descendants("strCache")):
            package.skip("the labels of a chart, which come from its workbook")
    return roots


def set_drawing_language(package: Package, roots: list[Element]) -> None:
    for root in roots:
        root.nodes = element(str(root)).nodes  # the new runs become elements
        for found in root.descendants("rPr", "defRPr", _LAST):
            if found.get("lang") or found.name == "rPr":
                found.set("lang", package.source.language)
                found.set("err", None)
        for paragraph in root.descendants("p"):
            properties = paragraph.child(_FIRST) or element(f"<{paragraph.prefix}{_FIRST}/>")
            if package.is_right_to_left or properties.get("rtl") == "1":
                properties.set("rtl", str(int(package.is_right_to_left)))
                paragraph.nodes[:0] = [] if properties in paragraph.nodes else [properties]


def _atoms(paragraph: Element) -> Iterator[Atom]:
    for child in paragraph.children():
        if child.name == "r":
            yield Run(
                "".join(x.text for x in child.children("t")), Style.of(child.child("rPr"), _UNSEEN)
            )
        elif child.name not in (_FIRST, _LAST):
            yield Code(Role.BREAK if child.name == "br" else Role.THING, [child])
