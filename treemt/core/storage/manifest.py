"""manifest.json: what kind of folder this is, in which version, and which files belong to it.

Its keys are `format` ("treemt"), `kind`, `version`, `meta`, `files` (a list of `name`, `size` and
`checksum`) and `checksum`, which covers all the other keys as compact, sorted, ASCII JSON.
Checksums are 64-bit XXH3 in hexadecimal: they reveal accidents, not forgery.
"""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

import xxhash

from treemt.core.storage.pack import content_of

MANIFEST = "manifest.json"
FITTED = "fitted"  # the key in a model's `meta` of what is added after training


@dataclass(frozen=True)
class FileEntry:
    name: str  # of a file directly inside the folder
    size: int  # in bytes
    checksum: str


def write_manifest(
    folder: Path, kind: str, version: int, meta: dict[str, Any], files: Iterable[FileEntry]
) -> None:
    """Describe a finished folder. `meta` is anything that JSON can hold; `files` keep order."""
    (folder / MANIFEST).write_bytes(manifest_bytes(kind, version, meta, files))


def manifest_bytes(
    kind: str, version: int, meta: dict[str, Any], files: Iterable[FileEntry]
) -> bytes:
    manifest = {
        "format": "treemt",
        "kind": kind,
        "version": version,
        # The checksum must see the values as a reader will: JSON turns all keys into strings.
        "meta": json.loads(json.dumps(meta)),
        "files": [asdict(entry) for entry in files],
    }
    manifest["checksum"] = _checksum(manifest)
    return json.dumps(manifest, indent=1).encode() + b"\n"


def read_manifest(folder: Path) -> dict[str, Any]:
    """The manifest, not yet verified. A ValueError if the file is not one of treemt's."""
    try:
        manifest = json.loads(content_of(folder / MANIFEST))
    except (ValueError, RecursionError):
        raise ValueError(f"{MANIFEST} is not valid JSON") from None
    if not isinstance(manifest, dict) or manifest.get("format") != "treemt":
        raise ValueError(f"{MANIFEST} was not written by treemt")
    return manifest


def is_intact(manifest: dict[str, Any]) -> bool:
    return manifest.get("checksum") == _checksum(manifest)


def listed_files(manifest: dict[str, Any]) -> dict[str, FileEntry]:
    entries = [FileEntry(**fields) for fields in manifest["files"]]
    for entry in entries:
        # Windows' rules are the stricter ones: they split at both slashes, and after a drive.
        if entry.name in ("", "..") or PureWindowsPath(entry.name).name != entry.name:
            raise ValueError(f"{entry.name!r} is not a file inside the folder")
    return {entry.name: entry for entry in entries}


def with_article(kind: object) -> str:
    return f"{'an' if str(kind).startswith(tuple('aeiou')) else 'a'} {kind}"


def _checksum(manifest: dict[str, Any]) -> str:
    content = {key: value for key, value in manifest.items() if key != "checksum"}
    text = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return xxhash.xxh3_64_hexdigest(text.encode())
