"""Qt Linguist's TS files. Empty translations are filled, and stay marked as unfinished."""

from collections.abc import Iterator

from treemt.core.runtime.errors import InputError
from treemt.data.documents.source import Source
from treemt.data.documents.strings.bilingual import BilingualXml, Segment, leaf
from treemt.data.documents.strings.inline import InlineReader
from treemt.data.documents.strings.outline import Entry, gap_before
from treemt.data.documents.strings.plurals import gettext_rule
from treemt.data.documents.strings.syntaxes import QT_FORMAT
from treemt.data.documents.xml import Element, element
from treemt.data.formats.languages import agreement
from treemt.data.formats.po import plural_numbers
from treemt.data.formats.units import Languages, Reading, Unit, is_reversed, other_languages

DRAFT, GONE = "unfinished", ("vanished", "obsolete")


class QtTranslations(BilingualXml):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        if (root := self.xml.root).name != "TS":
            raise InputError(source.name, 1, "this is no TS file of Qt. Check the file.")
        self.syntax, self._segments = QT_FORMAT, list[tuple[Element, Segment]]()
        self._is_its_language = bool(agreement(root.get("language"), source.language))
        self._has_finished = False
        for context in root.children("context"):
            name = _text(context, "name")
            self.outline.children.append(entry := Entry(name, context.start, context.stop))
            for message in context.children("message"):
                key = (
                    message.get("id") or f"{_text(message, 'source')}\4{_text(message, 'comment')}"
                )
                entry.children.append(leaf(message, key, [_state(message)]))
                self._read(message, (name, key))
        if self._has_finished:
            self.check_language(root.get("language"))

    def write(self) -> bytes:
        root, language = self.xml.root, self.source.language
        if language and not (
            self._is_its_language or (self._has_finished and root.get("language"))
        ):
            root.set("language", language.replace("-", "_"))
        drafts = {id(x) for x, segment in self._segments if not segment.message.is_confirmed}
        for message, segment in self._segments:
            if not (translation := message.child("translation")):
                translation = message.insert_after(
                    message.children()[-1], element("<translation/>")
                )
            translation.set("type", DRAFT if id(message) in drafts else None)
            if message.get("numerus") != "yes":
                translation.set("variants", None)
                segment.fill(translation)
                continue
            for form in self._forms(translation):
                if self.source.refresh or not form.text:
                    segment.fill(form)
        return self.xml.write()

    def pairs(self, wanted: Languages) -> Reading:
        """The file as a corpus."""
        own = Languages(self.xml.root.get("sourcelanguage"), self.xml.root.get("language"))
        if (backwards := is_reversed(own, wanted)) is None:
            raise other_languages(
                self.source.name, [own.source or "its sources", own.target], wanted
            )

        def units() -> Iterator[Unit]:
            for message in self.xml.root.descendants("message"):
                left_out = {"": "", DRAFT: "fuzzy"}.get(_state(message), "obsolete")
                for text in _translations(message):
                    sides = [_text(message, "source"), text][:: -1 if backwards else 1]
                    yield Unit(
                        self.file.row(message.start), sides[0], sides[1], left_out if text else ""
                    )

        return Languages(*own[:: -1 if backwards else 1]), units()

    def _read(self, message: Element, key: tuple[str, str]) -> None:
        source, state, texts = message.child("source"), _state(message), _translations(message)
        self._has_finished |= not state and any(texts)
        is_empty = not any(texts) if state != DRAFT else not all(texts)
        is_open = is_empty or (self.source.refresh and state == DRAFT)
        if source and source.text and is_open and state not in GONE:
            segment = self.segment(source, key, InlineReader(True), True)
            self._segments += [(message, segment)] if segment else []

    def _forms(self, translation: Element) -> list[Element]:
        """A plural's forms. Qt's own number of them holds, where it has set them out."""
        forms = translation.children("numerusform")
        if forms and (
            self._is_its_language or not self.source.language or translation.text.strip()
        ):
            return forms
        count = len(plural_numbers(gettext_rule(self.source.language)))
        forms = [element("<numerusform></numerusform>") for _ in range(count)]
        gap = gap_before(self.file.text, translation.start) if translation.start else ""
        translation.nodes = [*(x for form in forms for x in (gap and gap + "    ", form)), gap]
        return forms


def _text(parent: Element, name: str) -> str:
    return child.text if (child := parent.child(name)) else ""


def _state(message: Element) -> str:
    return translation.get("type") if (translation := message.child("translation")) else DRAFT


def _translations(message: Element) -> list[str]:
    """The text of each plural form, or the one text. Of variants in length, the first."""
    if not (translation := message.child("translation")):
        return [""]
    forms = translation.children("numerusform") or [translation]
    return [(form.child("lengthvariant") or form).text.strip() for form in forms]
