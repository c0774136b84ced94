"""The text of a TMX or XLIFF segment.

An inline element becomes the native code that it stands for, where the file holds that. Otherwise
it becomes `<g1>`, `</g1>` or `<x1/>`, with the same number on both sides of the pair.
"""

import re
from collections.abc import Mapping
from xml.etree.ElementTree import Element

_OPENING, _CLOSING, _SPANS = ("bpt", "bx", "sc"), ("ept", "ex", "ec"), ("g", "pc", "hi")
_ALONE = ("ph", "x", "it", "ut")
_START_TAG = re.compile(r"<([^\W\d][-\w:.]*)[^<>]*(?<!/)>")


def segment_texts(
    source: Element | None, target: Element | None, data: Mapping[str, str] | None = None
) -> tuple[str, str]:
    """The text of a source and a target element. `data` is XLIFF 2's native code, by id."""
    numbers: dict[str, int] = {}
    first, second = (
        "" if side is None else _Side(numbers, data or {}).text(side) for side in (source, target)
    )
    return first, second


class _Side:
    def __init__(self, numbers: dict[str, int], data: Mapping[str, str]) -> None:
        self.numbers, self.data = numbers, data
        self.ends: dict[str, str] = {}  # the tag that closes each open code
        self.nameless = 0

    def text(self, element: Element) -> str:
        parts = (self._inline(child) + (child.tail or "") for child in element)
        return (element.text or "") + "".join(parts)

    def _inline(self, element: Element) -> str:
        tag = element.tag
        if tag == "cp":  # a character that XML cannot hold
            valid = re.fullmatch(r"(10|0{0,3}[0-9a-fA-F])?[0-9a-fA-F]{1,4}", element.get("hex", ""))
            return chr(int(valid[0], 16)) if valid else ""
        if tag in _SPANS:
            start = self._native(element, "Start") or f"<g{self._number(element)}>"
            end = self._native(element, "End") or _end_of(start)
            return start + self.text(element) + end
        if tag not in (*_OPENING, *_CLOSING, *_ALONE):  # mrk, sub and the like only annotate
            return self.text(element)
        code = "".join(element.itertext()) or self._native(element, "")
        partner = _first(element, "i", "rid", "startRef", "id")
        if tag in _OPENING or element.get("pos") in ("begin", "open"):
            code = code or f"<g{self._number(element)}>"
            self.ends[partner] = _end_of(code)
            return code
        if tag in _CLOSING or element.get("pos") in ("end", "close"):
            return code or self.ends.get(partner) or f"</g{self._number(element)}>"
        return code or f"<x{self._number(element)}/>"

    def _native(self, element: Element, end: str) -> str:
        stored = self.data.get(element.get(f"dataRef{end}", ""))
        return stored or _first(element, f"equiv{end}", *([] if end else ["equiv-text"]))

    def _number(self, element: Element) -> int:
        key = _first(element, "x", "rid", "id", "i")
        if not key:
            self.nameless += 1
            key = f" {self.nameless}"
        return self.numbers.setdefault(key, len(self.numbers) + 1)


def _first(element: Element, *attributes: str) -> str:
    return next(filter(None, map(element.get, attributes)), "")


def _end_of(start: str) -> str:
    found = _START_TAG.fullmatch(start)
    return f"</{found[1]}>" if found else ""
