"""The segments of the documents that are assessed."""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.streams import display_name
from treemt.data.documents.formats import format_of, read_document, read_file
from treemt.data.formats.limits import some_of
from treemt.data.formats.lines import read_lines
from treemt.translation.documents.translation import Options


@dataclass(frozen=True)
class Segment:
    text: str
    file: str
    line: int


def read_segments(paths: Sequence[str], options: Options) -> list[Segment]:
    """What is still to be translated in files and folders. A file that is named, and is no
    document, has a segment on each line."""
    found, ignored = list[Segment](), []
    for path in paths:
        is_folder = os.path.isdir(path)
        for file in _files_in(Path(path)) if is_folder else [path]:
            data = read_file(file) if file != "-" else b""
            if format := format_of(file, data):
                document = read_document(options.source(data, file), format)
                found += (Segment(x.line, file, x.row) for x in document.passages if x.has_words)
            elif is_folder:
                ignored.append(file)
            else:
                lines = enumerate(map(str.strip, read_lines(file, options.encoding)), 1)
                found += (Segment(text, display_name(file), n) for n, text in lines if text)
    if ignored:
        logging.getLogger("treemt").info(f"ignored, as no document: {some_of(ignored)}")
    if not found:
        raise TreemtError(f"There is nothing to translate in {some_of(paths)}. Check the files.")
    return found


def _files_in(folder: Path) -> Iterator[str]:
    for file in sorted(folder.rglob("*")):
        if file.is_file() and not any(x.startswith(".") for x in file.relative_to(folder).parts):
            yield str(file)
