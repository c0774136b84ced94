"""The file of a person's work on a document: a header, and then a line for each change.

Nothing in it is ever replaced. A segment goes by its text and any key, so the work outlives
changes to the rest of the document.

It is JSON Lines in UTF-8. The first line has `format`, `kind`, `version` and the fields of
`Header`. Each further line has a `Place`, as `source`, `key` and `occurrence`, and the fields of
`Edit`. A segment's last line counts, and a torn line is passed over.
"""

import json
import secrets
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from treemt.core.runtime.errors import InputError
from treemt.core.storage.filesystem import flush
from treemt.core.storage.output import full_disk_as_error, output_file
from treemt.data.formats.corrections import NOT_TEXT

KIND, VERSION = "edits", 1
UNTOUCHED, EDITED, CONFIRMED = STATES = "", "edited", "confirmed"
Place = tuple[str, str, int]  # a segment's text and key, and how many before it have the same


@dataclass(frozen=True)
class Header:
    key: str  # whoever knows it may open the document
    name: str
    document_format: str
    encoding: str
    source_language: str
    target_language: str


@dataclass(frozen=True)
class Edit:
    text: str = ""
    state: str = UNTOUCHED
    time: str = ""  # ISO 8601
    taught: str = ""  # the text that the model was last given for this segment
    is_new: bool = False  # the model did not have that before, so it is to be taken back too


def new_key() -> str:
    return secrets.token_hex(16)


def create_edits(path: Path, header: Header) -> None:
    with output_file(path, compress=False) as file:
        file.write(_line({"format": "treemt", "kind": KIND, "version": VERSION, **asdict(header)}))


def read_edits(path: Path) -> tuple[Header, dict[Place, Edit], list[int]]:
    """The header, each segment's latest edit, and the numbers of lines that are no edits."""
    first, *lines = path.read_bytes().decode("utf-8-sig", "replace").split("\n")
    about = _record(first)
    if about.get("kind") == KIND and about.get("version") != VERSION:
        raise InputError(str(path), 1, "its version is unknown. Upgrade treemt.")
    values = [about.get(name) for name in Header.__annotations__]
    if about.get("kind") != KIND or not all(isinstance(value, str) for value in values):
        raise InputError(str(path), 1, "this is no file of edits. Mend it, or move it away.")
    edits, unread = dict[Place, Edit](), []
    for number, line in enumerate(lines, 2):
        record = _record(line)
        place = record.pop("source", None), record.pop("key", ""), record.pop("occurrence", None)
        fields = asdict(Edit()) | record
        kinds = [*map(type, (*place, *fields.values()))]
        if kinds == [str, str, int, str, str, str, str, bool] and fields["state"] in STATES:
            edits[place] = Edit(**fields)
        elif line.strip():
            unread.append(number)
    return Header(*map(str, values)), edits, unread


def append_edits(path: Path, edits: Iterable[tuple[Place, Edit]]) -> None:
    """They are on disk when this returns. A line that a kill has torn harms no later one."""
    records = ({"source": a, "key": b, "occurrence": n, **asdict(x)} for (a, b, n), x in edits)
    data = b"".join(map(_line, records))
    with full_disk_as_error(path), path.open("rb+") as file:
        file.seek(-1, 2)
        file.write(data if file.read(1) == b"\n" else b"\n" + data)
        file.flush()
        flush(file.fileno())


def _line(record: dict[str, Any]) -> bytes:
    return json.dumps(record, ensure_ascii=False).encode(errors="replace") + b"\n"


def _record(line: str) -> dict[str, Any]:
    try:
        found = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    is_text = isinstance(found, dict) and not NOT_TEXT.search("".join(map(str, found.values())))
    return found if is_text else {}
