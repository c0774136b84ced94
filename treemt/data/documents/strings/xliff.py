"""XLIFF 1.2, Trados' dialect of it, and 2. A missing translation is added, and marked for
review."""

from treemt.core.runtime.errors import InputError
from treemt.data.documents.passages import Code, Key
from treemt.data.documents.source import MARKED, Source
from treemt.data.documents.strings.bilingual import BilingualXml, Segment, leaf, renew_notes
from treemt.data.documents.strings.inline import InlineReader, has_content
from treemt.data.documents.strings.outline import Entry
from treemt.data.documents.xml import Element, element

REVIEW, MACHINE, OUR_STATE = "needs-review-translation", "mt-suggestion", "treemt:needs-review"
_STATES = ("state", "subState", "approved", "conf", "comment")
_AFTER_NOTES = ("originalData", "segment", "ignorable")  # in a unit of XLIFF 2


class Xliff(BilingualXml):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        if self.xml.root.name != "xliff":
            raise InputError(source.name, 1, "this is neither XLIFF nor TMX. Check the file.")
        self._units: list[tuple[Element, list[Segment]]] = []
        for file in self.xml.root.children("file"):
            name = file.get("id") or file.get("original")
            self.outline.children.append(entry := Entry(name, file.start, file.stop))
            for unit in file.descendants("trans-unit", "unit"):
                states = [x.get(name) for x in (unit, *unit.descendants()) for name in _STATES]
                entry.children.append(leaf(unit, unit.get("id"), filter(None, states)))
                read = self._segments if unit.name == "unit" else self._old_segments
                if segments := read(unit, (name, unit.get("id"))):
                    self._units.append((unit, segments))
                    self.check_language(file.get("target-language") or unit.inherited("trgLang"))

    def write(self) -> bytes:
        for unit, segments in self._units:
            (self._write if unit.name == "unit" else self._write_old)(unit, segments)
        return self.xml.write()

    def _segments(self, unit: Element, key: Key) -> list[Segment]:
        reader, found = InlineReader(unit.inherited("translate") != "no"), []
        for n, part in enumerate(unit.children("segment", "ignorable")):
            if not (source := part.child("source")):
                continue
            state, target = part.get("state"), part.child("target")
            is_draft = self.source.refresh and (state, part.get("subState")) == (
                "initial",
                OUR_STATE,
            )
            is_copy = (
                target
                and state == "initial"
                and not part.get("subState")
                and target.text == source.text
            )
            is_empty = not has_content(target) and state not in ("reviewed", "final")
            if part.name == "ignorable" or not (is_draft or is_copy or is_empty):
                reader.pieces(source)  # for the annotations that begin or end in it
                continue
            is_marked = all(isinstance(x, Code) for x in reader.copy().pieces(source))
            if is_marked and source.text.strip():
                self.skip(MARKED, self.file.row(source.start))
                reader.pieces(source)
            elif has_content(source):
                found.append(self.segment(source, (*key, str(n)), reader, _keeps_blanks(source)))
        return [*filter(None, found)]

    def _write(self, unit: Element, segments: list[Segment]) -> None:
        for segment in segments:
            segment.fill(_target_after(segment.source))
            for part in segment.source.ancestors("segment"):
                is_confirmed = segment.message.is_confirmed
                part.set("state", "translated" if is_confirmed else "initial")
                part.set("subState", None if is_confirmed else OUR_STATE)
        if not self.xml.root.get("trgLang"):
            self.xml.root.set("trgLang", self.source.needed_language())
        notes = unit.child("notes") or element(f"<{unit.prefix}notes/>")
        texts = [note for segment in segments for note in segment.notes]
        added = renew_notes(notes, texts, self.source.refresh)
        notes.nodes += added
        if notes.children() and notes not in unit.nodes:
            unit.nodes.insert(unit.nodes.index(unit.children(*_AFTER_NOTES)[0]), notes)
        elif not notes.children() and notes in unit.nodes:
            unit.remove(notes)

    def _old_segments(self, unit: Element, key: Key) -> list[Segment]:
        source, target = unit.child("seg-source") or unit.child("source"), unit.child("target")
        if (
            not source
            or not has_content(source)
            or unit.get("restype") == "x-gettext-domain-header"
        ):
            return []
        if unit.inherited("translate") == "no":
            self.skip(MARKED, self.file.row(unit.start))
            return []
        state = target.get("state") if target else ""
        if state in ("final", "signed-off"):
            return []
        is_draft = target and (state, target.get("state-qualifier")) == (REVIEW, MACHINE)
        is_copy = target and state in ("new", "needs-translation") and target.text == source.text
        is_open = is_copy or (self.source.refresh and is_draft) or not has_content(target)
        marks, given, definitions = _marks(source), _marks(target), _definitions(unit)
        parts = {"": source} if is_open else {}
        if marks:
            parts = {
                mid: mark
                for mid, mark in marks.items()
                if is_open or (mid in given and self._is_open(given[mid], definitions.get(mid)))
            }
        found = []
        for mid, part in parts.items():
            if mid in definitions and definitions[mid].get("locked") == "true":
                self.skip(MARKED, self.file.row(part.start))
            elif has_content(part):
                found.append(
                    self.segment(part, (*key, mid), InlineReader(True), _keeps_blanks(part))
                )
        return [*filter(None, found)]

    def _is_open(self, mark: Element, definition: Element | None) -> bool:
        """Whether one segment of a target is to be translated."""
        is_draft = mark.get("comment") == MACHINE and mark.inherited("state") == REVIEW
        if definition:
            is_draft = (definition.get("conf"), definition.get("origin")) == ("Draft", "mt")
        return not has_content(mark) or (self.source.refresh and is_draft)

    def _write_old(self, unit: Element, segments: list[Segment]) -> None:
        source = unit.child("seg-source") or segments[0].source
        target, definitions = _target_after(source), _definitions(unit)
        if _marks(source).keys() - _marks(target).keys() and not _has_other_text(target, segments):
            target.nodes = element(str(source)).nodes
        marks, is_shared = _marks(target), _has_other_text(target, segments)
        for segment in segments:
            segment.fill(marks.get(mid := segment.source.get("mid"), target))
            is_confirmed = segment.message.is_confirmed
            if mid in definitions:
                definitions[mid].set("conf", "Translated" if is_confirmed else "Draft")
                definitions[mid].set("origin", "interactive" if is_confirmed else "mt")
                definitions[mid].set("origin-system", "treemt")
            elif is_shared and mid in marks:
                marks[mid].set("comment", None if is_confirmed else MACHINE)
        if not definitions and all(segment.message.is_confirmed for segment in segments):
            target.set("state", "translated")
            target.set("state-qualifier", None)
        elif not definitions:
            target.set("state", REVIEW)
            is_ours = self.xml.root.get("version") >= "1.2" and not (is_shared and marks)
            target.set("state-qualifier", MACHINE if is_ours else None)
        if unit.get("approved"):
            unit.set("approved", "no")
        for file in unit.ancestors("file"):
            if self.source.language and not file.get("target-language"):
                file.set("target-language", self.source.language)
        texts = [note for segment in segments for note in segment.notes]
        for note in renew_notes(unit, texts, self.source.refresh):
            unit.insert_after(unit.children("target", "note")[-1], note)


def _target_after(source: Element) -> Element:
    """The target beside a source, which is added if there is none."""
    parent = next(source.ancestors())
    if not (target := parent.child("target")):
        target = parent.insert_after(source, element(f"<{source.prefix}target/>"))
        target.set("xml:space", source.get("space") or None)
    return target


def _marks(side: Element | None) -> dict[str, Element]:
    """The segments of a side of a unit of XLIFF 1.2, by their ids."""
    marks = side.descendants("mrk") if side and side.name != "source" else ()
    return {mark.get("mid"): mark for mark in marks if mark.get("mtype") == "seg"}


def _definitions(unit: Element) -> dict[str, Element]:
    """Trados' records of a unit's segments. It spells a space in an id otherwise in the marks."""
    found = (x for some in unit.children("seg-defs") for x in some.children("seg"))
    return {x.get("id").replace(" ", "_x0020_"): x for x in found}


def _has_other_text(target: Element, segments: list[Segment]) -> bool:
    """Whether a target has translated segments beside these."""
    ours = {segment.source.get("mid") for segment in segments}
    return any(has_content(mark) for mid, mark in _marks(target).items() if mid not in ours)


def _keeps_blanks(source: Element) -> bool:
    """Line breaks in a program's message are its own, unless an indent shows them to be the
    file's."""
    return source.inherited("space") == "preserve" or "\n " not in source.text.replace("\t", " ")
