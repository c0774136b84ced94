"""OpenDocument's texts, presentations and spreadsheets."""

import re
from collections.abc import Iterator, Mapping

from treemt.data.documents.office.formulas import NEEDED, named_in
from treemt.data.documents.office.package import Package
from treemt.data.documents.office.runs import Atom, Run, Runs, Style
from treemt.data.documents.passages import Code, Key, Passage, Role
from treemt.data.documents.source import Source
from treemt.data.documents.xml import Element, escaped, text_of

_UNSEEN = re.compile(r"(paragraph-)?rsid|(rfc-)?(language|country|script)(-.*)?")
_CONTAINERS = ("a", "meta", "meta-field")
_ANCHORS = re.compile(
    r"note|annotation.*|bookmark(-start|-end)?|change.*|.*-mark(-start|-end)?|soft-page-break"
)
_CELLS = ("table-cell", "covered-table-cell")
MOST_SPACES = 1000


class _Paragraph(Runs):
    """The markup of a style is the tags that open its spans."""

    def __init__(self, paragraph: Element, looks: Mapping[str, str]) -> None:
        self._looks = looks
        super().__init__(paragraph, _collapsed(self._atoms(paragraph, Style())))

    def run(self, run: Run) -> str:
        prefix, text = self.element.prefix, escaped(run.text).replace("\t", " ")
        text = re.sub("(?<= ) +", lambda x: f'<{prefix}s {prefix}c="{len(x[0])}"/>', text)
        return run.style.markup + text + f"</{prefix}span>" * run.style.markup.count("<")

    def rewrite(self) -> None:
        super().rewrite()
        first, cell = self.element.nodes[0], self.element.parent
        if isinstance(first, str):
            self.element.nodes[0] = re.sub(
                "^((?:<[^<>]*>)*) ", rf"\1<{self.element.prefix}s/>", first
            )
        if cell and cell.get("string-value"):  # which would be shown in its place
            cell.set("string-value", None)

    def _atoms(self, parent: Element, style: Style) -> Iterator[Atom]:
        for node in parent.nodes:
            if isinstance(node, str):
                text = text_of(node)
                yield Code(Role.ANCHOR, [node]) if text is None else Run(text, style)
            elif node.name == "span":
                name = node.get("style-name")
                looks = style.looks + self._looks.get(name, name)
                yield from self._atoms(node, Style(looks, style.markup + node.start_tag))
            elif node.name == "s":
                count = node.get("c")[:4]
                yield Run("\0" * min(int(count) if count.isdecimal() else 1, MOST_SPACES), style)
            elif node.name in _CONTAINERS and node.prefix == parent.prefix:
                yield Code(Role.OPEN, [node.start_tag], node)
                yield from self._atoms(node, style)
                yield Code(Role.CLOSE, [node.end_tag], node)
            else:
                end = f"</{parent.prefix}span>" * style.markup.count("<")
                yield Code(_role(node), [style.markup, node, end])


class OpenDocument(Package):
    def __init__(self, source: Source) -> None:
        super().__init__(source, "OpenDocument")
        manifests = self.archive.matching(r"META-INF/manifest\.xml")
        if any(b"encryption-data" in self.archive.read(name) for name in manifests):
            raise self.archive.refusal("it is encrypted")
        if "content.xml" not in self.archive:
            raise self.archive.refusal("it has no content.xml")
        self._roots = self.parts(r"content\.xml") + self.parts(r"[^/]+/content\.xml|styles\.xml")
        self._paragraphs: dict[Element, Passage] = {}
        for root in self._roots:
            self._add_part(root)

    def keyed(self) -> list[tuple[Key, Passage]]:
        """A spreadsheet's passages, by sheet and cell."""
        sheets = (
            x for body in self._roots[0].descendants("spreadsheet") for x in body.children("table")
        )
        return [
            ((str(n), str(row), str(column), str(k)), self._paragraphs[paragraph])
            for n, sheet in enumerate(sheets)
            for row, cells in _numbered(sheet.descendants("table-row"), "number-rows-repeated")
            for column, cell in _numbered(cells.children(*_CELLS), "number-columns-repeated")
            for k, paragraph in enumerate(cell.children("p"))
            if paragraph in self._paragraphs
        ]

    def set_language(self) -> None:
        language, *others = self.source.language.split("-")
        country = next((x for x in others if len(x) == 2), "none")
        script = (
            "-complex"
            if self.is_right_to_left
            else "-asian"
            if language in ("ja", "zh", "ko")
            else ""
        )
        for root in self._roots:
            for found in root.descendants("text-properties"):
                for suffix in {"", script}:
                    if found.get(f"language{suffix}") not in ("", "zxx"):
                        found.set(f"language{suffix}", language)
                        found.set(f"{'style' if suffix else 'fo'}:country{suffix}", country)
                        found.set(f"rfc-language-tag{suffix}", None)
            for found in root.descendants("paragraph-properties", "page-layout-properties"):
                is_default = any(found.ancestors("default-style"))
                if self.is_right_to_left and (
                    is_default or found.get("writing-mode").startswith("lr")
                ):
                    found.set("style:writing-mode", "rl-tb")
                elif not self.is_right_to_left and found.get("writing-mode").startswith("rl"):
                    found.set("style:writing-mode", "lr-tb")
        for found in (x for root in self.parts(r"meta\.xml") for x in root.descendants("language")):
            found.nodes = [self.source.language]

    def _add_part(self, root: Element) -> None:
        automatic = (
            x for some in root.children("automatic-styles") for x in some.children("style")
        )
        looks = {style.get("name"): _looks(style) for style in automatic}
        users = root.descendants("table-cell", "content-validation", "condition")
        needed = named_in(x.get("formula") + x.get("condition") + x.get("value") for x in users)
        for found in root.descendants("p", "h", "title", "desc"):
            cell = found.parent if found.parent and found.parent.name in _CELLS else None
            if found.name in ("title", "desc"):
                if found.prefix == "svg:":
                    self.add_text(found)
            elif any(found.ancestors("tracked-changes")):
                self.skip("deleted")
            elif cell and (cell.get("formula") or cell.get("value-type") not in ("", "string")):
                continue
            elif (
                cell
                and any(map(str.isalpha, found.text))
                and found.text.strip().casefold() in needed
            ):
                self.skip(NEEDED)
            else:
                self._paragraphs[found] = self.add_runs(_Paragraph(found, looks))


def _role(element: Element) -> Role:
    if element.name in ("tab", "line-break"):
        return Role.BREAK
    is_floating = element.get("anchor-type") not in ("", "as-char")
    return Role.ANCHOR if is_floating or _ANCHORS.fullmatch(element.name) else Role.THING


def _collapsed(atoms: Iterator[Atom]) -> Iterator[Atom]:
    """Blanks count as one, and as none at the start. NUL stands for a space that counts."""
    is_spaced = True
    for atom in atoms:
        if isinstance(atom, Run):
            text = re.sub(r"[ \t\r\n]+", " ", atom.text).removeprefix(" " if is_spaced else "")
            is_spaced = text.endswith(" ") or (is_spaced and not text)
            yield atom._replace(text=text.replace("\0", " "))
        else:
            is_spaced &= atom.role in (Role.OPEN, Role.CLOSE)
            yield atom


def _looks(style: Element) -> str:
    """What a style changes. Writers make many that differ only in the session that made them."""
    settings = (x for properties in style.children() for x in properties.attributes.items())
    seen = sorted(x for x in settings if not _UNSEEN.fullmatch(x[0]))
    return style.get("parent-style-name") + (repr(seen) if seen else "")


def _numbered(elements: list[Element], repeats: str) -> Iterator[tuple[int, Element]]:
    number = 0
    for element in elements:
        yield number, element
        number += int(count) if (count := element.get(repeats)[:9]).isdecimal() else 1
