"""From a file to its translation, in any format."""

import logging
import re
from collections.abc import Callable, Iterable
from importlib import import_module
from pathlib import Path, PurePath

from treemt.core.runtime.errors import InputError, TreemtError
from treemt.core.storage.output import output_file
from treemt.core.storage.streams import display_name, read_chunks
from treemt.data.formats.languages import standard_tag
from treemt.translation.documents.passages import Passage
from treemt.translation.documents.source import Document, Source
from treemt.translation.results import Translation

MOST_BYTES = 200 << 20
_FORMATS = {  # by module and class, which are slow to import
    "plain.PlainText": "txt text tsv",
    "html.Html": "html htm xhtml",
    "markdown.Markdown": "md markdown",
    "po.Catalogue": "po pot",
    "bilingual.Bilingual": "xlf xliff tmx",
    "subtitles.Subtitles": "srt vtt",
    "docx.Docx": "docx",
}
SUFFIXES = {suffix: name for name, suffixes in _FORMATS.items() for suffix in suffixes.split()}
Translate = Callable[
    [list[str]], Iterable[Translation]
]  # distinct lines. An empty result keeps one


def format_of(name: str) -> str:
    suffix = PurePath(re.sub(r"(?i)\.(gz|bz2|xz)$", "", name)).suffix[1:].lower() or "txt"
    if suffix not in SUFFIXES:
        choices = ", ".join(SUFFIXES)
        raise InputError(name, None, f"its format is unknown. Name one with --format: {choices}.")
    return suffix


def read_document(source: Source, suffix: str) -> Document:
    if suffix not in SUFFIXES:
        raise TreemtError(f"The format {suffix!r} is unknown. Choose from {', '.join(SUFFIXES)}.")
    module, name = SUFFIXES[suffix].split(".")
    try:
        document: Document = getattr(import_module(f"treemt.translation.documents.{module}"), name)(
            source
        )
    except RecursionError:
        raise InputError(
            source.name, None, "its markup is nested too deeply. Simplify it."
        ) from None
    return document


def translate_data(source: Source, suffix: str, translate: Translate) -> bytes:
    """A document in which nothing changes comes back as it is."""
    document = read_document(source, suffix)
    translate_passages(document.passages, translate)
    if all(passage.result is None for passage in document.passages):
        logging.getLogger("treemt").warning(f"nothing in {source.name} was translated.")
        return source.data
    return document.write()


def translate_passages(passages: Iterable[Passage], translate: Translate) -> None:
    """Gives each passage its translation, and logs the warnings."""
    wanted = [passage for passage in passages if passage.has_words]
    lines = [*dict.fromkeys(passage.line for passage in wanted)]
    found = {}
    for line, translation in zip(lines, translate(lines), strict=True):
        found[line] = translation.text
        for report in translation.reports("It stays as it is."):
            logging.getLogger("treemt").warning(report)
    for passage in wanted:
        passage.take(found[passage.line])


def translate_file(
    path: str,
    out: str,
    translate: Translate,
    suffix: str | None,
    encoding: str | None,
    language: str,
) -> None:
    """Writes all or nothing."""
    name, data = display_name(path), bytearray()
    suffix = suffix or format_of(out if path == "-" else path)
    if Path(out).is_file() and Path(path).is_file() and Path(out).samefile(path):
        raise TreemtError(f"The translation would replace {name}. Name another file.")
    for chunk in read_chunks(path, allow_zip=True):
        data += chunk
        if len(data) > MOST_BYTES:
            raise InputError(
                name, None, f"it is over the limit of {MOST_BYTES >> 20} MB. Split it."
            )
    with output_file(out) as file:
        source = Source(bytes(data), name, encoding, standard_tag(language))
        file.write(translate_data(source, suffix, translate))
