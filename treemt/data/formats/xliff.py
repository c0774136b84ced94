"""XLIFF 1.2 and 2. Suggestions from memories and machines (`alt-trans`, `match`) are not read."""

from collections.abc import Iterator
from itertools import chain
from xml.etree.ElementTree import Element

from treemt.data.formats.inline import segment_texts
from treemt.data.formats.languages import agreement
from treemt.data.formats.units import (
    Content,
    Languages,
    Reading,
    Unit,
    is_reversed,
    other_languages,
)
from treemt.data.formats.xml_records import Record, read_records

_DONE = ("translated", "reviewed", "signed-off", "final")


def read_xliff(content: Content, wanted: Languages) -> Reading:
    """The languages and entries of an XLIFF file.

    Each `file` element has its own languages. The first that fits `wanted` gives the result's.
    """
    records = read_records(content, ("trans-unit", "unit"))
    passed = []
    for record in records:
        passed.append(record)
        if (backwards := is_reversed(_languages(record), wanted)) is not None:
            break
    else:
        if not passed:
            return Languages(), iter(())
        codes = dict.fromkeys(code for record in passed for code in _languages(record) if code)
        raise other_languages(content.name, list(codes), wanted)
    source, target = _languages(record)
    languages = Languages(target, source) if backwards else Languages(source, target)

    def units() -> Iterator[Unit]:
        for record in chain(passed, records):
            declared = _languages(record)
            backwards = is_reversed(declared, wanted)
            sides = zip(declared[:: -1 if backwards else 1], languages, wanted, strict=True)
            if backwards is not None and any(
                a and b and not asked and not agreement(a, b) for a, b, asked in sides
            ):
                codes = dict.fromkeys(filter(None, (*languages, *declared)))
                raise other_languages(content.name, list(codes), wanted)
            for source, target, left_out in _segments(record):
                if backwards is None:
                    left_out = "other language"
                pair = (target, source) if backwards else (source, target)
                yield Unit(record.line, *pair, left_out)

    return languages, units()


def _languages(record: Record) -> Languages:
    def language(old: str, new: str, side: str) -> str:
        element = record.element.find(side)
        own = "" if element is None else element.get("xml:lang", "")
        return record.context.get(old) or record.context.get(new) or own

    return Languages(
        language("source-language", "srcLang", "source"),
        language("target-language", "trgLang", "target"),
    )


def _segments(record: Record) -> Iterator[tuple[str, str, str]]:
    unit = record.element
    if unit.get("restype") == "x-gettext-domain-header":
        return
    fixed = (
        "not to be translated" if (record.context | unit.attrib).get("translate") == "no" else ""
    )
    if unit.tag == "unit":
        data = {
            item.get("id", ""): segment_texts(item, None)[0]
            for item in unit.findall("originalData/data")
        }
        for segment in unit.findall("segment"):
            source, target = segment_texts(segment.find("source"), segment.find("target"), data)
            yield source, target, fixed or (target and _doubt(segment))
        return
    whole = unit.find("target")
    originals, translations = _marked(unit.find("seg-source")), _marked(whole)
    pairs: dict[str, tuple[Element | None, Element | None]] = {"": (unit.find("source"), whole)}
    if len(originals) > 1 and originals.keys() == translations.keys():
        pairs = {key: (element, translations[key]) for key, element in originals.items()}
    drafts = {
        x.get("id") for x in unit.findall("seg-defs/seg") if x.get("conf") == "Draft"
    }  # Trados'
    for key, pair in pairs.items():
        source, target = segment_texts(*pair)
        doubt = "fuzzy" if drafts and (not key or key in drafts) else ""
        yield (
            source,
            target,
            fixed or (doubt or _doubt(whole) if target and whole is not None else ""),
        )


def _marked(element: Element | None) -> dict[str, Element]:
    """The sentences of a segmented unit of XLIFF 1.2."""
    marks = [] if element is None else element.iter("mrk")
    return {mark.get("mid", ""): mark for mark in marks if mark.get("mtype") == "seg"}


def _doubt(element: Element) -> str:
    """Why a translation's state leaves it out ("untranslated" or "fuzzy"), or ""."""
    state = element.get("state", "")
    if state in ("new", "needs-translation"):  # tools fill these with a copy of the source
        return "untranslated"
    suggested = element.get("state-qualifier") in ("fuzzy-match", "mt-suggestion")
    doubtful = state == "initial" or state.startswith("needs-")
    return "fuzzy" if doubtful or (suggested and state not in _DONE) else ""
