"""XLIFF 1.2 and 2, and TMX. A missing translation is added, and marked for review."""

import logging
from collections.abc import Iterator
from copy import deepcopy
from typing import Any

from treemt.core.runtime.errors import InputError
from treemt.data.formats.languages import agreement
from treemt.translation.documents.passages import Code, Passage, Piece, Role
from treemt.translation.documents.source import Source
from treemt.translation.documents.xml import XML, Xml, append_text, children, name_of, tag_beside

_OPENING, _CLOSING = ("bpt", "bx", "sc", "sm"), ("ept", "ex", "ec", "em")
_AFTER_NOTES = ("originalData", "segment", "ignorable")  # in a unit of XLIFF 2
_SPANS = ("g", "pc", "mrk", "hi")


class Bilingual:
    """An XLIFF or TMX `Document`, with a passage for each untranslated segment."""

    def __init__(self, source: Source) -> None:
        self.xml, self.source = Xml(source), source
        root = self.xml.root
        if name_of(root) not in ("xliff", "tmx"):
            raise InputError(source.name, 1, "this is neither XLIFF nor TMX. Check the file.")
        self.sources = [*(self._variants() if name_of(root) == "tmx" else self._untranslated())]
        self.passages = [
            Passage(_pieces(x), name_of(x) == "seg" or _inherited(x, f"{XML}space") == "preserve")
            for x in self.sources
        ]

    def write(self) -> bytes:
        for source, passage in zip(self.sources, self.passages, strict=True):
            target = self._variant(source) if name_of(source) == "seg" else self._target(source)
            opened = [target]
            for piece in passage.translated:
                if isinstance(piece, str):
                    append_text(opened[-1], piece)
                elif piece.value is None:
                    opened.pop()
                else:
                    opened[-1].append(copy := deepcopy(piece.value))
                    copy.tail = None
                    if piece.role is Role.OPEN and name_of(copy) in _SPANS:
                        copy[:], copy.text = [], None
                        opened.append(copy)
            for note in passage.notes:
                _add_note(target, note)
        return self.xml.write()

    def _untranslated(self) -> Iterator[Any]:
        for unit in self.xml.root.iter("{*}trans-unit", "{*}segment"):
            source = next(children(unit, "seg-source"), next(children(unit, "source"), None))
            target = next(children(unit, "target"), None)
            if source is None or _inherited(unit, "translate") == "no" or not _content(source):
                continue
            is_copy = target is not None and target.get("state") in ("new", "needs-translation")
            if (
                target is None
                or not _content(target)
                or (is_copy and _content(target) == _content(source))
            ):
                yield source

    def _target(self, source: Any) -> Any:
        unit = source.getparent()
        if (target := next(children(unit, "target"), None)) is None:
            target = source.makeelement(tag_beside(source, "target"))
            before = source.getprevious()
            target.tail, source.tail = source.tail, unit.text if before is None else before.tail
            source.addnext(target)
            if space := source.get(f"{XML}space"):
                target.set(f"{XML}space", space)
        target[:], target.text = [], None
        if name_of(unit) == "segment":
            unit.attrib.update({"state": "initial", "subState": "treemt:needs-review"})
            self._name_language(self.xml.root, "trgLang", is_needed=True)
            return target
        target.set("state", "needs-review-translation")
        if self.xml.root.get("version", "") >= "1.2":
            target.set("state-qualifier", "mt-suggestion")
        if unit.get("approved"):
            unit.set("approved", "no")
        for file in unit.iterancestors("{*}file"):
            self._name_language(file, "target-language")
        return target

    def _name_language(self, element: Any, key: str, is_needed: bool = False) -> None:
        own, language = element.get(key), self.source.language
        if not own and (language or is_needed):
            element.set(key, self._language())
        elif own and language and not agreement(own, language):
            message = f"{self.source.name} asks for {own}, and the translations are in {language}."
            logging.getLogger("treemt").warning(message)
            self.source = Source(b"", self.source.name)

    def _language(self) -> str:
        if not self.source.language:
            message = "the language of the translations must be named. Give --target-language."
            raise InputError(self.source.name, None, message)
        return self.source.language

    def _variants(self) -> Iterator[Any]:
        """Yields the source `seg` of each TMX unit that lacks the target language."""
        for unit in self.xml.root.iter("tu"):
            codes = {x: x.get(f"{XML}lang") or x.get("lang") or "" for x in unit.findall("tuv")}
            if codes and not any(agreement(x, self.source.language) for x in codes.values()):
                stated = unit.get("srclang") or self.xml.root.xpath("string(header/@srclang)")
                yield from max(codes, key=lambda x: agreement(codes[x], stated)).findall("seg")[:1]

    def _variant(self, source: Any) -> Any:
        variant = source.makeelement("tuv", {f"{XML}lang": self._language(), "creationid": "MT!"})
        source.getparent().getparent().append(variant)
        variant.append(source.makeelement("seg"))
        return variant[0]


def _add_note(target: Any, text: str) -> None:
    """Adds a note for a translation, where the schema of its format has room for one."""
    parent = target.getparent()
    note = target.makeelement(tag_beside(target, "note"))
    note.text = text
    if name_of(parent) == "tuv":
        target.addprevious(note)
    elif name_of(parent) == "trans-unit":
        note.tail = target.tail
        [target, *children(parent, "note")][-1].addnext(note)
    else:
        unit = parent.getparent()
        if (notes := next(children(unit, "notes"), None)) is None:
            notes = target.makeelement(tag_beside(target, "notes"))
            next(x for x in unit if name_of(x) in _AFTER_NOTES).addprevious(notes)
        notes.append(note)


def _content(element: Any) -> str:
    return "".join(element.itertext()).strip() or "".join(
        name_of(x) for x in element if name_of(x) != "mrk"
    )


def _inherited(element: Any, key: str) -> str | None:
    return next(filter(None, (x.get(key) for x in (element, *element.iterancestors()))), None)


def _pieces(element: Any) -> Iterator[Piece]:
    yield element.text or ""
    for child in element:
        name = name_of(child)
        pair = next(filter(None, map(child.get, ("i", "rid", "startRef", "id"))), None)
        if child.get("translate") == "no" or child.get("mtype") == "protected":
            yield Code(Role.CODE, child)
        elif name in _SPANS:
            yield Code(Role.OPEN, child, child)
            yield from _pieces(child)
            yield Code(Role.CLOSE, None, child)
        elif name in _OPENING + _CLOSING:
            yield Code(Role.OPEN if name in _OPENING else Role.CLOSE, child, pair)
        else:
            yield Code(Role.THING if name not in ("", "it") else Role.ANCHOR, child)
        yield child.tail or ""
