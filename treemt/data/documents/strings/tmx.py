"""TMX. A unit that lacks the target language gets a variant in it, marked as a machine's."""

from treemt.data.documents import xml
from treemt.data.documents.source import Source
from treemt.data.documents.strings.bilingual import BilingualXml, Segment, leaf, renew_notes
from treemt.data.documents.strings.inline import InlineReader
from treemt.data.formats.languages import agreement

MACHINE = "MT!"  # as Trados began to mark it


class Tmx(BilingualXml):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._segments: list[tuple[xml.Element, Segment, xml.Element | None]] = []
        header = self.xml.root.child("header")
        for unit in self.xml.root.descendants("tu"):
            variants = unit.children("tuv")
            stated = unit.get("srclang") or (header.get("srclang") if header else "")
            original = _variant(variants, source.source_language or stated)
            if not (original or source.source_language):
                original = next(iter(variants), None)
            text = original.child("seg") if original else None
            key = unit.get("tuid") or (text.text if text else "")
            self.outline.children.append(leaf(unit, key, (x.get("changeid") for x in variants)))
            known = _variant(variants, source.language)
            is_draft = known and known.get("creationid") == MACHINE and not known.get("changeid")
            if known and not (is_draft and source.refresh):
                continue
            if not text:
                self.skip("not in the model's source language", self.file.row(unit.start))
            elif segment := self.segment(text, (key,), InlineReader(True), True):
                self._segments.append((unit, segment, known))

    def write(self) -> bytes:
        for unit, segment, earlier in self._segments:
            language = xml.quoted(self.source.needed_language())
            variant = xml.element(f'<tuv xml:lang={language} creationid="{MACHINE}"></tuv>')
            segment.fill(text := xml.element("<seg></seg>"))
            variant.nodes = [*renew_notes(variant, segment.notes, False), text]
            unit.insert_after(unit.children("tuv")[-1], variant)
            if earlier:
                unit.remove(earlier)
        return self.xml.write()


def _variant(variants: list[xml.Element], language: str) -> xml.Element | None:
    best = max(variants, key=lambda x: agreement(x.get("lang"), language), default=None)
    return best if best and agreement(best.get("lang"), language) else None
