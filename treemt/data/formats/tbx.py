"""TermBase eXchange, in the shapes of 2008 (`termEntry`) and of 2019 (`conceptEntry`)."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from treemt.data.formats.languages import agreement
from treemt.data.formats.term_entries import FORBIDDEN, TermEntry
from treemt.data.formats.units import Content, Languages, other_languages
from treemt.data.formats.xml_records import read_records

_LANGUAGES, _TERMS = ("langSet", "langSec"), ("tig", "ntig", "termSec")
_REJECTED = ("deprecated", "superseded", "notRecommended", "obsolete", "forbidden")


def read_tbx(content: Content, wanted: Languages) -> Iterator[TermEntry]:
    """Each source synonym with the preferred target term, or else the first that is not rejected.
    Rejected target terms come as forbidden.

    Where a language is not `wanted`, the source is the file's own, and the target its only other.
    """
    records = [*read_records(content, ("termEntry", "conceptEntry"))]
    entries = [
        {x.get("xml:lang", ""): x for x in r.element if x.tag in _LANGUAGES} for r in records
    ]
    codes = [*dict.fromkeys(code for entry in entries for code in entry)]
    source = wanted.source or (records[0].context.get("xml:lang", "") if records else "")
    others = [code for code in codes if not agreement(code, source)]
    target = wanted.target or (others[0] if len(others) == 1 else "")
    if records and not all(any(agreement(code, x) for code in codes) for x in (source, target)):
        raise other_languages(content.name, codes, wanted)
    for record, entry in zip(records, entries, strict=True):
        targets = sorted(_terms(entry, target), key=lambda term: "preferred" not in term[1])
        usable = [text for text, notes in targets if not any(x in notes for x in _REJECTED)]
        for text, _ in _terms(entry, source) or [("", "")]:
            if usable or not targets:
                yield TermEntry(record.line, text, usable[0] if usable else "")
            rejected = (target for target, _ in targets if target not in usable)
            yield from (TermEntry(record.line, text, target, FORBIDDEN) for target in rejected)


def _terms(entry: dict[str, Element], language: str) -> list[tuple[str, str]]:
    """An entry's terms in a language, each with the notes on its status."""
    best = max(entry, key=lambda code: agreement(code, language), default="")
    groups = (x for x in entry[best] if x.tag in _TERMS) if agreement(best, language) else ()
    return [
        ("".join(term.itertext()), " ".join(_status(group)))
        for group in groups
        for term in group.iter("term")
    ]


def _status(group: Element) -> Iterator[str]:
    for note in group.iter():
        kind = note.get("type", note.tag)
        if kind in ("administrativeStatus", "normativeAuthorization", "usageStatus"):
            yield note.text or ""
