"""The record of what the machine wrote into a folder, by which its drafts are told from people's
work. It holds digests, and no text.

The file is JSON with a `kind`, a `version` and `files`, which has a `Drafted` for each file's path.
An entry's digests are of its texts as they are read, so another tool may lay the file out anew.
"""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from xxhash import xxh3_64_hexdigest

from treemt.core.runtime.errors import InputError
from treemt.core.storage.output import output_file
from treemt.data.documents.passages import Key

FILE, KIND, VERSION = ".treemt-drafts.json", "drafts", 1


@dataclass
class Drafted:
    """One file of the folder."""

    source: str = ""  # the digest of the file that it was made from
    whole: str = ""  # its own, if nothing in it is a person's
    # By the digest of an entry's key: the digests of its source text and of its draft
    entries: dict[str, list[str]] = field(default_factory=dict)

    def source_of(self, key: Key, text: str) -> str | None:
        """The digest of an entry's source, if the entry still has the text of its draft."""
        source, draft = self.entries.get(digest(*key), ("", ""))
        return source if draft == digest(text) else None


def digest(*parts: str | bytes) -> str:
    encoded = (x if isinstance(x, bytes) else x.encode(errors="replace") for x in parts)
    return xxh3_64_hexdigest(b"\0".join(encoded))


def read_drafts(folder: Path) -> dict[str, Drafted]:
    """By each file's path within the folder. Empty if the folder has no record."""
    if not (path := folder / FILE).is_file():
        return {}
    remedy = "Without it, all in the folder counts as people's work."
    try:
        stored = json.loads(path.read_bytes())
        if stored["kind"] == KIND and stored["version"] > VERSION:
            raise InputError(str(path), None, "a newer treemt wrote it. Upgrade treemt.")
        files = {name: Drafted(**values) for name, values in stored["files"].items()}
        if any(len(x) != 2 for file in files.values() for x in file.entries.values()):
            raise ValueError
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            str(path), None, f"it is damaged. Restore it, or delete it. {remedy}"
        ) from None
    return files


def write_drafts(folder: Path, files: dict[str, Drafted]) -> None:
    stored = {"kind": KIND, "version": VERSION, "files": {k: asdict(x) for k, x in files.items()}}
    with output_file(folder / FILE) as file:
        file.write(json.dumps(stored, sort_keys=True).encode() + b"\n")


def drafted(path: Path) -> Drafted:
    """What the nearest record above a file says of it."""
    path = path.resolve()
    folder = next((parent for parent in path.parents if (parent / FILE).is_file()), None)
    found = read_drafts(folder).get(path.relative_to(folder).as_posix()) if folder else None
    return found or Drafted()
