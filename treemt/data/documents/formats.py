"""The formats of documents, and how a file's is told."""

import os
import re
from importlib import import_module
from pathlib import PurePath

from treemt.core.runtime.errors import InputError, TreemtError
from treemt.core.storage.streams import ZIP, display_name, read_chunks
from treemt.data.documents.source import Document, Source
from treemt.data.formats.archive import Archive
from treemt.data.formats.lines import evident_encoding
from treemt.data.formats.xml_root import root_name

MOST_BYTES = 200 << 20
_FORMATS = {  # by module and class, which are slow to import
    "prose.plain.PlainText": "txt text tsv",
    "prose.html.Html": "html htm",
    "prose.html.Xhtml": "xhtml",
    "prose.markdown.Markdown": "md markdown",
    "prose.markdown.Mdx": "mdx",
    "prose.subtitles.Subtitles": "srt vtt",
    "prose.epub.Epub": "epub",
    "prose.usfm.Usfm": "usfm sfm",
    "strings.po.Catalogue": "po pot",
    "strings.xliff.Xliff": "xlf xliff sdlxliff",
    "strings.tmx.Tmx": "tmx",
    "strings.qt.QtTranslations": "ts",
    "strings.string_catalog.StringCatalog": "xcstrings",
    "strings.apple.AppleStrings": "strings",
    "strings.android.AndroidStrings": "xml",
    "strings.properties.Properties": "properties",
    "strings.json.Json": "json",
    "strings.json.Arb": "arb",
    "strings.yaml.Yaml": "yaml yml",
    "office.docx.Docx": "docx",
    "office.pptx.Pptx": "pptx",
    "office.xlsx.Xlsx": "xlsx",
    "office.odf.OpenDocument": "odt odp ods",
}
SUFFIXES = {suffix: name for name, suffixes in _FORMATS.items() for suffix in suffixes.split()}
PLAIN = ("txt", "text", "tsv")
HEAD = 1 << 14  # bytes that tell a format
_XML_ROOTS = {"xliff": "xlf", "tmx": "tmx", "TS": "ts", "resources": "xml", "html": "html"}
_COMMENTS = r"(?>\s+|/\*.*?\*/|//[^\n]*)*+"
_STARTS = {
    "usfm": r"\s*\\id [A-Z0-9]{3}\b",
    "vtt": r"WEBVTT\b",
    "srt": r"\s*\d+\s+\d+:\d+:\d+[,.]\d+ *-->",
    "html": r"(?i)\s*<!doctype html",
    "po": r'(?>\s+|#[^\n]*)*+(msgctxt|msgid)\s*"',
    "xcstrings": r'\s*\{\s*"sourceLanguage"\s*:\s*"[^"]*"\s*,\s*"strings"',
    "json": rf'{_COMMENTS}(\{{{_COMMENTS}("[^\n]*"\s*:|\}})|\[\s*(\{{\s*)?")',
    "strings": rf'{_COMMENTS}"[^\n]*"\s*=\s*"[^\n]*";',
    "yaml": r"(?>\s+|#[^\n]*|---)*+[a-z]{2}([-_][A-Z]{2})?: *\r?\n +[^\s:]+:\s",
}
_SAVE_AS = {"pdf": "DOCX", "rtf": "DOCX", "doc": "DOCX", "xls": "XLSX", "ppt": "PPTX"}
_MEMBERS = {
    "word/document.xml": "docx",
    "ppt/presentation.xml": "pptx",
    "xl/workbook.xml": "xlsx",
    "META-INF/container.xml": "epub",
    "content.xml": "odt",
}


def read_file(path: str) -> bytes:
    """The bytes of a document, decompressed."""
    data, is_large = bytearray(), os.path.isfile(path) and os.path.getsize(path) > MOST_BYTES
    for chunk in () if is_large else read_chunks(path, allow_zip=True):
        data += chunk
        if is_large := len(data) > MOST_BYTES:
            break
    if is_large:
        message = f"it is over the limit of {MOST_BYTES >> 20} MB. Split it."
        raise InputError(display_name(path), None, message)
    return bytes(data)


def suffix_of(name: str) -> str:
    """In lower case, and without that of a compression."""
    return PurePath(re.sub(r"(?i)\.(gz|bz2|xz)$", "", name)).suffix[1:].lower()


def format_of(name: str, data: bytes) -> str | None:
    """A key of `SUFFIXES`: the file's own suffix, unless that is unknown or has several uses."""
    suffix, evident = suffix_of(name), _evident_format(name, data)
    if suffix in ("xml", "ts"):  # any XML; TypeScript
        return evident if evident in _XML_ROOTS.values() else None
    if (suffix, evident) in (("txt", "usfm"), ("json", "xcstrings")):
        return evident
    if suffix == "arb" and evident != "json":  # Arabic
        return None
    return suffix if suffix in SUFFIXES else evident


def required_format(name: str, data: bytes) -> str:
    """As `format_of`. A file with no suffix may be plain text."""
    if format := format_of(name, data) or (None if suffix_of(name) else "txt"):
        return format
    if not data.strip():
        raise InputError(name, None, "the file is empty. Check the path.")
    if better := _SAVE_AS.get(suffix_of(name)):
        raise InputError(name, None, f"treemt does not read this format. Save it as {better}.")
    choices = ", ".join(SUFFIXES)
    raise InputError(name, None, f"its format is unknown. Name one with --format: {choices}.")


def read_document(source: Source, format: str) -> Document:
    if format not in SUFFIXES:
        raise TreemtError(f"The format {format!r} is unknown. Choose from {', '.join(SUFFIXES)}.")
    if format in ("xml", "xlf", "xliff", "tmx"):  # people mistake these for each other
        format = _XML_ROOTS.get(root_name(_head(source.data)), format)
    module, _, name = SUFFIXES[format].rpartition(".")
    reader: type[Document] = getattr(import_module(f"treemt.data.documents.{module}"), name)
    try:
        return reader(source)
    except RecursionError:
        message = "its markup is nested too deeply. Simplify it."
        raise InputError(source.name, None, message) from None


def _evident_format(name: str, data: bytes) -> str | None:
    if data.startswith(ZIP):
        try:
            archive = Archive(data, name, "ZIP")
        except InputError:
            return None
        return next((format for member, format in _MEMBERS.items() if member in archive), None)
    head = _head(data)
    starts = (format for format, start in _STARTS.items() if re.match(start, head, re.DOTALL))
    return _XML_ROOTS.get(root_name(head)) or next(starts, None)


def _head(data: bytes) -> str:
    encoding = evident_encoding(data[:HEAD]) or "utf-8"
    return data[:HEAD].decode(encoding, "replace").removeprefix("\ufeff")


def is_named_as_document(path: str) -> bool:
    """Whether a file's suffix says that it is not plain text. Two of them are languages too."""
    return suffix_of(path) in {*SUFFIXES} - {*PLAIN, "ts", "arb"}
