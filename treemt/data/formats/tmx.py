"""Translation memories in TMX 1.1 to 1.4."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import BinaryIO
from xml.etree.ElementTree import Element, SubElement, tostring

from treemt.core.runtime.version import __version__
from treemt.data.formats.inline import segment_texts
from treemt.data.formats.languages import SAME_LANGUAGE, agreement, standard_tag
from treemt.data.formats.units import Content, Languages, Reading, Unit, other_languages
from treemt.data.formats.xml_records import read_records

_SAMPLE_UNITS = 2000  # units read to find out which languages there are
NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def read_tmx(content: Content, wanted: Languages) -> Reading:
    records = read_records(content, ("header", "tu"))
    sample = list(islice(records, _SAMPLE_UNITS))
    found = list(dict.fromkeys(code for x in sample for code, _ in _variants(x.element)))
    if not found:
        return Languages(), iter(())
    stated = next(filter(None, (record.element.get("srclang") for record in sample)), "")
    languages = _choose(found, stated, wanted)
    best = [max(agreement(code, x) for x in found) for code in languages]
    if not all(languages) or (not all(best) and len(sample) < _SAMPLE_UNITS):
        raise other_languages(content.name, found, wanted)
    # Another region will do only in a memory that has nothing nearer.
    floors = [min(score or SAME_LANGUAGE, SAME_LANGUAGE) for score in best]

    def nearest(variants: list[tuple[str, Element]], side: int) -> Element | None:
        own, other = languages[side], languages[1 - side]
        fitting = [
            (-score, place)
            for place, (code, _) in enumerate(variants)
            if (score := agreement(own, code)) >= floors[side] and score > agreement(other, code)
        ]
        return variants[min(fitting)[1]][1] if fitting else None

    def units() -> Iterator[Unit]:
        for line, element, _ in chain(sample, records):
            if element.tag == "tu":
                variants = _variants(element)
                yield Unit(line, *segment_texts(nearest(variants, 0), nearest(variants, 1)))

    return languages, units()


def write_tmx(file: BinaryIO, units: Iterable[tuple[str, str, str]], languages: Languages) -> None:
    """Writes TMX 1.4. A unit is a source, a target, and a time in ISO 8601 or "".

    Characters that XML cannot hold become spaces.
    """
    tool = {"creationtool": "treemt", "creationtoolversion": __version__, "o-tmf": "treemt"}
    about = {"segtype": "sentence", "adminlang": "en", "datatype": "plaintext"}
    header = Element("header", tool | about, srclang=languages.source)
    file.write(b'<?xml version="1.0" encoding="UTF-8"?>\n<tmx version="1.4">\n')
    file.write(tostring(header, "unicode").encode() + b"\n<body>\n")
    for *texts, time in units:
        unit = Element("tu", {"creationdate": re.sub("[^0-9TZ]", "", time)} if time else {})
        for code, text in zip(languages, texts, strict=True):
            variant = SubElement(unit, "tuv", {"xml:lang": code})
            SubElement(variant, "seg").text = NOT_XML.sub(" ", text)
        file.write(tostring(unit, "unicode").encode() + b"\n")
    file.write(b"</body>\n</tmx>\n")


def _variants(unit: Element) -> list[tuple[str, Element]]:
    found = []
    for variant in unit.findall("tuv"):
        code = variant.get("xml:lang") or variant.get("lang")
        if code and (segment := variant.find("seg")) is not None:
            found.append((standard_tag(code) or code, segment))
    return found


def _choose(found: list[str], stated: str, wanted: Languages) -> Languages:
    """The source and target languages among those `found`. An ambiguous side stays empty."""

    def others(code: str) -> list[str]:
        return [x for x in found if not agreement(code, x)] or [
            x for x in found if x != max(found, key=lambda y: agreement(code, y))
        ]

    def only(codes: list[str]) -> str:
        if len(codes) > 1 and all(agreement(codes[0], code) for code in codes):
            return codes[0].partition("-")[0]  # several regions of one language
        return codes[0] if len(codes) == 1 else ""

    source, target = wanted
    if not source:
        pool = others(target) if target else found
        named = any(agreement(stated, code) for code in pool)
        source = stated if named else found[0] if len(found) == 2 and not target else only(pool)
    return Languages(source, target or (source and only(others(source))))
