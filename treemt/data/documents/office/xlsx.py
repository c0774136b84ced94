"""Excel's workbooks. Cells that hold text are translated, and numbers and formulas stay."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

from treemt.data.documents.office.drawing import add_drawings, set_drawing_language
from treemt.data.documents.office.formulas import NEEDED, named_in
from treemt.data.documents.office.package import Package
from treemt.data.documents.office.runs import Run, Runs, Style
from treemt.data.documents.passages import Key, Passage
from treemt.data.documents.source import Source
from treemt.data.documents.xml import Element, escaped, text_of
from treemt.data.formats.tmx import NOT_XML

_SHEETS = r"xl/worksheets/[^/]+\.xml"
_OWN_TEXT = re.compile(rb"""\bt\s*=\s*["']inlineStr|\bt\s*=\s*["']str["'][^>]*>\s*<(\w+:)?v\b""")
_FORMULA = re.compile(
    r"<(?:\w+:)?(?:f|formula\d?|definedName|calculatedColumnFormula)\b[^>]*>([^<]+)"
)
_PIVOTED = re.compile(r'<(?:\w+:)?cacheField\b[^>]*?\bname=("[^"]*")')
LONGEST_NAME = 255  # of a table's column


class _Text(Runs):
    """A string, plain or rich. Its phonetic guide belongs to the source, and goes with it."""

    def __init__(self, element: Element) -> None:
        self._is_rich = bool(element.child("r"))
        self.original = "".join(run.text for run in _runs(element))
        super().__init__(element, _runs(element))

    def run(self, run: Run) -> str:
        x, text = self.element.prefix, escaped(_encoded(run.text))
        if self.element.name == "v":
            return text
        space = ' xml:space="preserve"' if text != " ".join(text.split()) else ""
        text = f"<{x}t{space}>{text}</{x}t>"
        return f"<{x}r>{run.style.markup}{text}</{x}r>" if self._is_rich else text

    def rewrite(self) -> None:
        self.element.nodes = [*self.nodes(self.translated()), *self.element.children("phoneticPr")]


class Xlsx(Package):
    def __init__(self, source: Source) -> None:
        super().__init__(source, "XLSX")
        if "xl/workbook.xml" not in self.archive:
            raise self.archive.refusal("it holds no workbook")
        self._needed, self._tables = named_in(self._formulas()), self.parts(r"xl/tables/[^/]+\.xml")
        self._cells: dict[Element, Passage] = {}
        self._by_text = defaultdict[str, list[Passage]](list)
        shared = self.parts(r"xl/shared[sS]trings\.xml")
        self._shared = [x for root in shared for x in root.children("si")]
        own = [x for x in self.archive.matching(_SHEETS) if _OWN_TEXT.search(self.archive.read(x))]
        cells = (
            c for root in self.parts("|".join(map(re.escape, own))) for c in root.descendants("c")
        )
        for element in [*self._shared, *filter(None, map(self._text_in, cells))]:
            if element not in self._cells:
                self._add_cell(element)
        for root in self.parts(r"xl/(comments/)?comments?\d*\.xml"):
            for element in root.descendants("text"):
                self.add_runs(_Text(element))
        self._drawings = add_drawings(self, "xl")

    def keyed(self) -> list[tuple[Key, Passage]]:
        """By sheet and cell."""
        sheets = enumerate(self.parts(_SHEETS))
        cells = ((n, cell) for n, root in sheets for cell in root.descendants("c"))
        texts = (((str(n), cell.get("r")), self._text_in(cell)) for n, cell in cells)
        return [(key, self._cells[text]) for key, text in texts if text and text in self._cells]

    def write(self) -> bytes:
        """A table's columns are named as its header's cells are, and each differently."""
        columns = [root.descendants("tableColumn") for root in self._tables]
        while clashes := [name for some in columns for name in self._clashes(some)]:
            for passage in (passage for name in clashes for passage in self._by_text[name]):
                passage.result = None
                self.skip("a table's heading, whose translation is not distinct")
        for column in (column for some in columns for column in some):
            for name in filter(column.get, ("name", "totalsRowLabel")):
                text = self._translation(_decoded(column.get(name)))
                column.set(name, _encoded(text).replace("\n", "_x000a_"))
        return super().write()

    def set_language(self) -> None:
        set_drawing_language(self, self._drawings)

    def _formulas(self) -> Iterator[str]:
        for name in self.archive.matching(
            rf"{_SHEETS}|xl/(workbook|(tables|pivotCache)/[^/]+)\.xml"
        ):
            text = self.archive.read(name).decode(errors="replace")
            found = (x[1] for pattern in (_FORMULA, _PIVOTED) for x in pattern.finditer(text))
            yield from (
                text_of(x) or "" for x in found if "&#" not in x and re.search(r'["&\[]', x)
            )

    def _text_in(self, cell: Element) -> Element | None:
        kind, value = cell.get("t"), cell.child("v")
        if kind == "s" and value and value.text.strip().isdecimal():
            number = int(value.text.strip()[:12])
            return self._shared[number] if number < len(self._shared) else None
        return None if cell.child("f") else {"inlineStr": cell.child("is"), "str": value}.get(kind)

    def _add_cell(self, element: Element) -> None:
        text = _Text(element)
        if text.passage.has_words and text.original.strip().casefold() in self._needed:
            self.skip(NEEDED)
        else:
            self._cells[element] = self.add_runs(text)
            self._by_text[text.original].append(text.passage)

    def _translation(self, text: str) -> str:
        return self._by_text[text][0].text if self._by_text[text] else text

    def _clashes(self, columns: list[Element]) -> Iterator[str]:
        """The names of those columns that cannot take their translations."""
        names = {
            name: self._translation(name) for name in (_decoded(x.get("name")) for x in columns)
        }
        counts = Counter(map(str.casefold, names.values()))
        for name, text in names.items():
            texts = {passage.text for passage in self._by_text[name]}
            is_unfit = counts[text.casefold()] > 1 or len(text) > LONGEST_NAME or len(texts) > 1
            if is_unfit and texts - {name}:
                yield name


def _runs(element: Element) -> Iterator[Run]:
    if element.name == "v":
        yield Run(_decoded(element.text), Style())
    for child in element.children("t", "r"):
        text = child if child.name == "t" else child.child("t")
        yield Run(_decoded(text.text if text else ""), Style.of(child.child("rPr"), ()))


def _decoded(text: str) -> str:
    return re.sub("_x(?![dD][89a-fA-F])([0-9a-fA-F]{4})_", lambda x: chr(int(x[1], 16)), text)


def _encoded(text: str) -> str:
    """Excel writes what XML cannot hold as _x000D_."""
    special = rf"_(?=x[0-9a-fA-F]{{4}}_)|\r|{NOT_XML.pattern}"
    return re.sub(special, lambda found: f"_x{ord(found[0]):04X}_", text)
