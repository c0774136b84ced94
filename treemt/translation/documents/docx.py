"""Word documents. The parts with text are edited through lxml, and all others are copied."""

import io
import re
import zipfile
import zlib

from treemt.core.runtime.errors import InputError
from treemt.data.formats.tmx import NOT_XML
from treemt.translation.documents.passages import Passage
from treemt.translation.documents.runs import Paragraph
from treemt.translation.documents.source import Source
from treemt.translation.documents.xml import Xml, tag_beside

MOST_BYTES, MOST_TEXT_BYTES, MOST_MEMBERS = 500 << 20, 50 << 20, 10_000  # once it is expanded
_TEXT_PART = re.compile(r"word/(document\d*|header\d*|footer\d*|footnotes|endnotes|styles)\.xml")


class Docx:
    def __init__(self, source: Source) -> None:
        self.members, self.language = _members(source), source.language
        self.parts = {
            info.filename: Xml(Source(data, f"{source.name}/{info.filename}"))
            for info, data in self.members
            if _TEXT_PART.fullmatch(info.filename)
        }
        if not any(name.startswith("word/document") for name in self.parts):
            raise InputError(source.name, None, "it holds no Word document. Save it as DOCX again.")
        roots = [part.root for part in self.parts.values()]
        paragraphs = (p for x in roots for p in x.iter(tag_beside(x, "p")))
        self.paragraphs = [Paragraph(paragraph) for paragraph in paragraphs]
        self.labels = [
            (element, key, Passage([text], True))
            for root in roots
            for element in root.iter("{*}docPr", "{*}hyperlink")
            for key, text in element.items()
            if key.rpartition("}")[2] in ("descr", "title", "tooltip")
        ]
        self.passages = [x.passage for x in self.paragraphs] + [x for _, _, x in self.labels]

    def write(self) -> bytes:
        for element, key, passage in self.labels:
            element.set(key, NOT_XML.sub(" ", passage.text))
        for paragraph in self.paragraphs:
            if paragraph.passage.result is not None:
                paragraph.rewrite()
        for root in (part.root for part in self.parts.values() if self.language):
            for element in root.iter(tag_beside(root, "lang")):
                element.set(tag_beside(root, "val"), self.language)
        with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
            for info, data in self.members:
                part = self.parts.get(info.filename)
                archive.writestr(info, part.write() if part else data)
        return out.getvalue()


def _members(source: Source) -> list[tuple[zipfile.ZipInfo, bytes]]:
    """The archive's members and their bytes. No more of one is read than its stated size."""
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            _check_sizes(infos := archive.infolist(), source.name)
            if {info.compress_type for info in infos} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
                raise zipfile.BadZipFile("its compression is not Word's")
            return [(info, archive.open(info).read(info.file_size + 1)) for info in infos]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError) as error:
        message = f"this is no whole DOCX file ({error}). Save it as DOCX again, with no password."
        raise InputError(source.name, None, message) from None


def _check_sizes(infos: list[zipfile.ZipInfo], name: str) -> None:
    text = sum(info.file_size for info in infos if _TEXT_PART.fullmatch(info.filename))
    for size, most, limit in (
        (sum(info.file_size for info in infos), MOST_BYTES, f"{MOST_BYTES >> 20} MB"),
        (text, MOST_TEXT_BYTES, f"{MOST_TEXT_BYTES >> 20} MB of XML"),
        (len(infos), MOST_MEMBERS, f"{MOST_MEMBERS:,} parts"),
    ):
        if size > most:
            raise InputError(name, None, f"it expands past the limit of {limit}. Split it.")
