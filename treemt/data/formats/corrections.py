"""A model's corrections as JSON Lines: a header with the version, then an object for each."""

import json
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from operator import itemgetter
from typing import Any

from treemt.core.runtime.errors import InputError
from treemt.data.formats.limits import quote

VERSION = 1
HEADER = json.dumps({"format": "treemt", "kind": "corrections", "version": VERSION}) + "\n"
NOT_TEXT = re.compile("[\0\ud800-\udfff]")
_NEEDED, _TYPES = {"number", "source", "target"}, (int, str, str, str, str)
_in_order = itemgetter("number", "source", "target", "time", "links")


@dataclass(frozen=True)
class Correction:
    number: int
    source: str
    target: str
    time: str = ""  # ISO 8601
    # A checksum of the tokens, and then each sentence's word alignment, with `;` between them. If
    # the tokens have changed, the words are aligned anew. See translation/corrections.py.
    links: str = field(default="", repr=False)


def format_correction(correction: Correction) -> str:
    return json.dumps(asdict(correction), ensure_ascii=False) + "\n"


def without_torn_end(text: str) -> str:
    """The text without an incomplete last line, which a running or killed writer may leave."""
    whole, newline, last = text.rpartition("\n")
    return text if _object(last) is not None else whole + newline


def parse_corrections(text: str, path: str, first_line: int = 1) -> Iterator[Correction]:
    for number, line in enumerate(text.split("\n"), first_line):
        if not line.strip():
            continue
        values = _object(line) or {}
        if values.get("format") == "treemt":
            if (version := values.get("version")) != VERSION:
                message = f"corrections of version {version} are unknown. Upgrade treemt."
                raise InputError(path, number, message)
            continue
        fields: tuple[Any, ...]
        fields = _in_order({"time": "", "links": ""} | values) if values.keys() >= _NEEDED else ()
        # JSON has no raw control character, so only an escape can make what is no text.
        if (*map(type, fields),) != _TYPES or (
            "\\u" in line and NOT_TEXT.search("".join(fields[1:]))
        ):
            raise InputError(
                path,
                number,
                'expected a correction such as {"number": 1, "source": "…", "target": "…"}, but'
                f" found {quote(line)}. Mend the line, or remove it.",
            )
        yield Correction(*fields)


def _object(line: str) -> dict[str, object] | None:
    try:
        found = json.loads(line.lstrip("\ufeff"))
    except (ValueError, RecursionError):
        return None
    return found if isinstance(found, dict) else None
