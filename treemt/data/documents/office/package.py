"""What the office formats share: an archive, some of whose XML parts are edited."""

from collections.abc import Callable

from treemt.data.documents.office.runs import Runs
from treemt.data.documents.passages import Passage
from treemt.data.documents.source import Document, Source
from treemt.data.documents.xml import Element, Xml, escaped
from treemt.data.formats.archive import Archive
from treemt.data.formats.languages import is_right_to_left


class Package(Document):
    def __init__(self, source: Source, format: str) -> None:
        super().__init__(source)
        self.archive = Archive(source.data, source.name, format)
        self.is_right_to_left = is_right_to_left(source.language)
        self._parts: dict[str, Xml] = {}
        self._writers: list[tuple[Passage, Callable[[], None]]] = []

    def parts(self, pattern: str) -> list[Element]:
        """The roots of the parts with such names."""
        names = self.archive.matching(pattern)
        self.archive.check_text([*{*self._parts, *names}])
        return [self.part(name) for name in names]

    def part(self, name: str) -> Element:
        if name not in self._parts:
            data = self.archive.read(name)
            self._parts[name] = Xml(Source(data, f"{self.source.name}/{name}"))
        return self._parts[name].root

    def add_runs(self, runs: Runs) -> Passage:
        self._writers.append((runs.passage, runs.rewrite))
        return self.add(runs.passage)

    def add_attribute(self, element: Element, name: str) -> None:
        if text := element.get(name):
            passage = self.add(Passage([text], keeps_blanks=True))
            self._writers.append((passage, lambda: element.set(name, passage.text)))

    def add_text(self, element: Element) -> None:
        """Adds the passage of an element that holds only text."""

        def rewrite() -> None:
            element.nodes = [escaped(passage.text)]

        passage = self.add(Passage([element.text], keeps_blanks=True))
        self._writers.append((passage, rewrite))

    def set_language(self) -> None:
        """Marks the rewritten parts as in the language of the translation."""

    def changed_members(self) -> dict[str, bytes]:
        """Any that are not among the XML parts."""
        return {}

    def write(self) -> bytes:
        for passage, rewrite in self._writers:
            if passage.result is not None:
                rewrite()
        if self.source.language:
            self.set_language()
        parts = {name: part.write() for name, part in self._parts.items()}
        return self.archive.with_members(parts | self.changed_members())
