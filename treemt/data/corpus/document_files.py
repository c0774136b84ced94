"""Tells a document from one side of a corpus, and pairs the files of two folders."""

import logging
import os
import re
from collections import defaultdict
from pathlib import Path

from treemt.core.runtime.errors import TreemtError
from treemt.data.documents.formats import (
    PLAIN,
    SUFFIXES,
    format_of,
    is_named_as_document,
    suffix_of,
)
from treemt.data.formats.languages import language_in_path
from treemt.data.formats.limits import some_of
from treemt.data.formats.units import HEAD_BYTES, open_content

LONG_LINE = 1500  # characters, of which no sentence has so many
_BILINGUAL = ("po", "pot", "xlf", "xliff", "sdlxliff", "tmx", "ts", "xcstrings")


class RunningText(str):
    """The path of a file whose lines are not in step with those of its translation."""


def are_documents(source: str, target: str, encoding: str | None) -> bool:
    """Whether two files are a document and its translation, and not two sides line by line."""
    if isinstance(source, RunningText):
        return True
    if not (os.path.isfile(source) and os.path.isfile(target)):
        return False
    if all(_is_document(path, encoding) for path in (source, target)):
        return True
    if is_named_as_document(source) or is_named_as_document(target):
        return False
    contents = [open_content(path, encoding) for path in (source, target)]
    sides = [content.start().rstrip().split("\n") for content in contents]
    if all(
        2 * sum(len(x) for x in lines if len(x) > LONG_LINE) > sum(map(len, lines))
        for lines in sides
    ):
        return True
    # Paragraphs, in files that are known to differ in their numbers of lines
    is_whole = all(len(content.head) < HEAD_BYTES for content in contents)
    has_paragraphs = all(10 * sum(not x.strip() for x in lines) > len(lines) for lines in sides)
    is_text = {suffix_of(source), suffix_of(target)} <= {*PLAIN}
    return is_whole and is_text and has_paragraphs and len(sides[0]) != len(sides[1])


def paired_files(source: str, target: str) -> list[tuple[str, str]]:
    """Two files as they are. Of two folders, the documents that have a partner: by their path
    without the language's code, or as the same book of scripture."""
    if not (os.path.isdir(source) and os.path.isdir(target)):
        return [(source, target)]
    partners = defaultdict[str, tuple[list[str], list[str]]](lambda: ([], []))
    for side, folder in enumerate(map(Path, (source, target))):
        for path in sorted(folder.rglob("*")):
            is_hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
            if path.is_file() and not is_hidden:
                partners[_common_name(path, folder)][side].append(str(path))
    pairs = [(a[0], b[0]) for a, b in partners.values() if len(a) == len(b) == 1]
    pairs = [pair for pair in pairs if _is_document(pair[0], None) or suffix_of(pair[0]) == "txt"]
    used = {path for pair in pairs for path in pair}
    if others := [x for a, b in partners.values() for x in (*a, *b) if x not in used]:
        logging.getLogger("treemt").warning(
            f"ignored, as no document with a partner: {some_of(others)}"
        )
    if not pairs:
        raise TreemtError(
            f"No document in {source} has its translation in {target}. Name them alike."
        )
    return pairs


def _is_document(path: str, encoding: str | None) -> bool:
    if suffix_of(path) not in SUFFIXES:
        return False
    return format_of(path, open_content(path, encoding).head) not in (None, *PLAIN, *_BILINGUAL)


def _common_name(path: Path, folder: Path) -> str:
    may_be_book = suffix_of(path.name) in ("sfm", "usfm", "txt")
    start = open_content(str(path), None).start() if may_be_book else ""
    if book := re.match(r"\s*\\id\s+(\w+)", start):
        return book[1].upper()
    name, code = path.relative_to(folder).as_posix(), language_in_path(str(path))
    spelled = re.escape(code).replace(r"\-", "[-_]r?")
    return re.sub(rf"(?i)(^|[-_./]){spelled}(?=[./])", "", name) if code else name
