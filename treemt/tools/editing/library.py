"""Where the editor's documents are. Each is known only by its key, which cannot be guessed."""

import re
import shutil
from dataclasses import dataclass, field, replace
from pathlib import Path

from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.output import output_file
from treemt.data.documents.formats import read_file, required_format
from treemt.data.documents.source import Source
from treemt.tools.editing.edits import Header, create_edits, new_key, read_edits

MOST_UPLOADS, MOST_BYTES = 200, 1 << 30
_DOCUMENT, _EDITS = "document", "edits.jsonl"  # in the folder of an upload


@dataclass(frozen=True)
class Stored:
    document: Path  # which is never written to
    edits: Path
    header: Header
    refresh: bool = False

    def source(self) -> Source:
        header = self.header
        languages = header.target_language, header.source_language
        data = read_file(str(self.document))
        return Source(data, header.name, header.encoding or None, *languages, self.refresh)


@dataclass(frozen=True)
class Library:
    uploads: Path
    given: dict[str, Stored] = field(default_factory=dict)  # by whoever started the server

    def give(self, path: Path, source: Source, format: str | None) -> Stored:
        """Adds a user's own file. Its edits are kept beside it, and go on from any earlier ones."""
        header = _header(source, format)
        edits = path.with_name(f"{path.name}.{source.language}.edits")
        if edits.exists():
            header = replace(header, key=read_edits(edits)[0].key)
        else:
            create_edits(edits, header)
        self.given[header.key] = Stored(path, edits, header, source.refresh)
        return self.given[header.key]

    def upload(self, source: Source) -> str:
        """Stores a copy, and returns its key."""
        sizes = [file.stat().st_size for file in self.uploads.glob(f"*/{_DOCUMENT}")]
        if len(sizes) >= MOST_UPLOADS or sum(sizes) + len(source.data) > MOST_BYTES:
            raise TreemtError("The server keeps no more documents. Delete one that is finished.")
        header = _header(source, None)
        self.uploads.mkdir(0o700, parents=True, exist_ok=True)
        with output_file(self.uploads / header.key / _DOCUMENT) as file:
            file.write(source.data)
        create_edits(self.uploads / header.key / _EDITS, header)
        return header.key

    def find(self, key: str) -> Stored | None:
        if key in self.given:
            return self.given[key]
        if not (re.fullmatch("[0-9a-f]{32}", key) and (self.uploads / key / _EDITS).is_file()):
            return None
        edits = self.uploads / key / _EDITS
        return Stored(edits.with_name(_DOCUMENT), edits, read_edits(edits)[0])

    def delete(self, key: str) -> None:
        """Deletes an upload, with its edits."""
        if key in self.given or not self.find(key):
            raise TreemtError("Only a document that was uploaded can be deleted here.")
        shutil.rmtree(self.uploads / key)


def _header(source: Source, format: str | None) -> Header:
    format = format or required_format(source.name, source.data)
    languages = source.source_language, source.language
    return Header(new_key(), source.name, format, source.encoding or "", *languages)
