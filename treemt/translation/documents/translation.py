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
from treemt.translation.documents.passages import NOTE, Passage
from treemt.translation.documents.source import Document, Source
from treemt.translation.results import SUMMED_UP, UNTRANSLATED, Translation, TranslationWarning
from treemt.translation.summary import Summary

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
WITH_NOTES = ("po", "pot", "xlf", "xliff", "tmx")
# Translates distinct lines. A line whose translation is empty stays as it is.
Translate = Callable[[list[str]], Iterable[Translation]]


def format_of(name: str) -> str:
    """The suffix that tells a file's format, without that of its compression."""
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


def translate_data(
    source: Source, suffix: str, translate: Translate
) -> tuple[bytes, list[TranslationWarning]]:
    """A document's translation and its warnings. If no text changes, no byte does."""
    document = read_document(source, suffix)
    warnings = translate_passages(document.passages, translate)
    if all(passage.result is None for passage in document.passages):
        message = f"nothing in {source.name} was translated."
        return source.data, [*warnings, TranslationWarning(UNTRANSLATED, message)]
    return document.write(), warnings


def translate_passages(
    passages: Iterable[Passage], translate: Translate
) -> list[TranslationWarning]:
    """Gives each passage its translation. Returns the distinct warnings, which have no spans:
    each names its passage instead."""
    wanted = [passage for passage in passages if passage.has_words]
    lines = [*dict.fromkeys(passage.line for passage in wanted)]
    found, warnings = {}, []
    for line, translation in zip(lines, translate(lines), strict=True):
        found[line] = translation
        for warning in translation.warnings:
            report = translation.report(warning, "It stays as it is.")
            warnings.append(TranslationWarning(warning.kind, report))
    for passage in wanted:
        translation = found[passage.line]
        passage.take(translation.text)
        passage.notes = [f"{NOTE} {x.kind}: {x.message}" for x in translation.warnings]
    return [*dict.fromkeys(warnings)]


def translate_file(
    path: str,
    out: str,
    translate: Translate,
    suffix: str | None,
    encoding: str | None,
    language: str,
) -> None:
    """Writes all or nothing, and logs the warnings."""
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
        translated, warnings = translate_data(source, suffix, translate)
        for warning in (warning for warning in warnings if warning.kind not in SUMMED_UP):
            logging.getLogger("treemt").warning(warning.message)
        summary = Summary("Each is noted on its entry." if suffix in WITH_NOTES else "")
        summary.add("", warnings)
        summary.log()
        file.write(translated)
