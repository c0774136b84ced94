"""gettext's PO files, an entry at a time."""

import gettext
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain

from treemt.core.runtime.errors import InputError
from treemt.data.formats.languages import primary_language
from treemt.data.formats.limits import quote
from treemt.data.formats.units import (
    Content,
    Languages,
    Reading,
    Unit,
    is_reversed,
    other_languages,
)

_LINE = re.compile(r'(msgctxt|msgid|msgid_plural|msgstr(?:\[\d{1,2}\])?)?\s*"((?:[^"\\]|\\.)*+)"')
_ESCAPE = re.compile(r"((?:\\[0-3]?[0-7]{1,2}|\\x[0-9a-fA-F]{1,2})+)|\\(.)")
_CONTROLS = dict(zip("abfnrtv", "\a\b\f\n\r\t\v", strict=True))
CHARSET = re.compile(r"Content-Type:[^\n]*charset=([-\w]+)", re.IGNORECASE)
# Their "translations" are lists of people.
CREDITS = ("translator-credits", "translator_credits", "Your names", "Your emails")


@dataclass
class Message:
    line: int = 0
    fields: dict[str, list[str]] = field(default_factory=dict)  # the pieces, still escaped
    left_out: str = ""
    translated: list[int] = field(default_factory=list)  # the lines of its msgstr
    texts: dict[str, str] = field(default_factory=dict)


def messages_in(content: Content, charset: str) -> Iterator[Message]:
    for message in _messages(content, charset):
        message.texts = {key: _unescape("".join(x), charset) for key, x in message.fields.items()}
        yield message


def read_po(content: Content, wanted: Languages) -> Reading:
    declared = CHARSET.search(content.start())
    charset = declared[1] if declared else "utf-8"
    messages = messages_in(content, charset)
    first = next(messages, None)
    header = first.texts.get("msgstr", "") if first and not first.texts.get("msgid") else ""
    source, target = (setting(header, name) for name in ("X-Source-Language", "Language"))
    usual = "" if primary_language(target) == "en" else "en"  # gettext's convention for msgids
    backwards = is_reversed(Languages(source, target), wanted)
    if backwards is None and not source:
        backwards = is_reversed(Languages(usual, target), wanted)
    if backwards is None:
        raise other_languages(content.name, [source or "its msgids", target], wanted)
    source = source or ("" if wanted[backwards] else usual)
    forms = plural_forms(header)

    def units() -> Iterator[Unit]:
        for message in chain([first] if first else [], messages):
            for original, translation in _pairs(message.texts, forms):
                left_out = message.left_out or ("credits" if original in CREDITS else "")
                sides = (translation, original) if backwards else (original, translation)
                yield Unit(message.line, *sides, left_out)

    return Languages(target, source) if backwards else Languages(source, target), units()


def _pairs(texts: dict[str, str], forms: tuple[int, int]) -> Iterator[tuple[str, str]]:
    if "msgid_plural" not in texts:
        if texts.get("msgid"):
            yield texts["msgid"], texts.get("msgstr", "")
        return
    # A language without plurals has one form for both. Further forms translate the plural.
    one, count = forms
    stored = sorted(int(key[7:-1]) for key in texts if key.startswith("msgstr["))
    yield texts.get("msgid", ""), texts.get(f"msgstr[{one}]", "")
    for form in [form for form in stored if form != one] or [one if count == 1 else -1]:
        yield texts["msgid_plural"], texts.get(f"msgstr[{form}]", "")


def plural_forms(header: str) -> tuple[int, int]:
    """The index of the form for n = 1 (in Arabic not the first), and the number of forms."""
    numbers = plural_numbers(setting(header, "Plural-Forms"))
    return next((n for n, some in enumerate(numbers) if 1 in some), 0), len(numbers) or 1


@lru_cache(100)
def plural_numbers(rule: str) -> list[list[int]]:
    """The numbers up to 1,000 that take each form, under a value of Plural-Forms. The list is
    empty if it names no forms, and its rows are if it cannot be evaluated."""
    count = re.search(r"nplurals\s*=\s*(\d\d?)", rule)
    expression = re.search(r"\bplural\s*=([^;]*)", rule)
    try:
        forms = [*map(gettext.c2py(expression[1].strip() if expression else ""), range(1001))]
    except (ValueError, ZeroDivisionError, SyntaxError, RecursionError):
        forms = []
    return [
        [n for n, x in enumerate(forms) if x == form]
        for form in range(int(count[1]) if count else 0)
    ]


def setting(header: str, name: str) -> str:
    """The value of a field of the PO header, such as Language, or ""."""
    found = re.search(rf"^{name}:(.*)", header, re.MULTILINE | re.IGNORECASE)
    return found[1].strip() if found else ""


def _messages(content: Content, charset: str) -> Iterator[Message]:
    message, key = Message(), ""

    def refuse(number: int, problem: str) -> InputError:
        remedy = "Mend the entry; `msgfmt --check` finds such faults."
        return InputError(content.name, number, f"{problem}. {remedy}", "malformed PO")

    for number, line in content.lines(charset):
        line = line.strip()
        obsolete = line.startswith("#~") and not line.startswith("#~|")
        line = line[2:].lstrip() if obsolete else line
        if not line or line.startswith("domain "):
            continue
        found = _LINE.fullmatch(line)
        starts = found[1] in ("msgctxt", "msgid") if found else line.startswith("#")
        if starts and key.startswith("msgstr"):
            yield message
            message, key = Message(), ""
        if not found:
            if not (obsolete or line.startswith("#")):
                raise refuse(number, f"expected a keyword and a quoted string, not {quote(line)}")
            if line.startswith("#,") and "fuzzy" in re.split(r"[,\s]+", line):
                message.left_out = "fuzzy"
            continue
        if found[1] in message.fields or not (found[1] or key):
            raise refuse(number, f"{quote(line)} is out of place")
        key = found[1] or key
        message.fields.setdefault(key, []).append(found[2])
        message.line = message.line or number
        if key.startswith("msgstr"):
            message.translated.append(number)
        message.left_out = "obsolete" if obsolete else message.left_out
    if key and not key.startswith("msgstr"):
        raise refuse(message.line, "the last entry has no msgstr")
    if key:
        yield message


def _unescape(text: str, charset: str) -> str:
    def plain(match: re.Match[str]) -> str:
        if not match[1]:
            return _CONTROLS.get(match[2], match[2])
        codes = match[1].split("\\")[1:]
        data = bytes(int(x[1:], 16) if x[0] == "x" else int(x, 8) for x in codes)
        try:
            return data.decode(charset, "replace")
        except (LookupError, ValueError):  # a template's "CHARSET"
            return data.decode(errors="replace")

    return _ESCAPE.sub(plain, text) if "\\" in text else text
