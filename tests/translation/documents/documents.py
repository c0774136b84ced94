"""A sample of each format, and translators that are functions."""

import io
import re
import zipfile
from functools import cache
from pathlib import Path

from helpers import plain_translator

from treemt.data.documents.formats import format_of, read_document
from treemt.data.documents.source import Source
from treemt.translation.documents.translation import translate_data

FOLDER = Path(__file__).parent / "samples"
HOSTILE = '<i x="1"> & *a* [b](c) ]]> --> `d` | \\'
_KEPT = (
    r"(<code>x\w+</code>|<[^<>]*>|%#@\w+@|%\w+%|%(?:\d\$)?[\w@]+|%?\{+[^{}]*\}+|\$\w+\$"
    r"|:[\w:]+:`.*?`)"
)


def shout(line):
    """A translation that shows what the translator was given."""
    return "".join(x if n % 2 else x.upper() for n, x in enumerate(re.split(_KEPT, line)))


def translated(text, format, change=shout, language="de", **wishes):
    data = text.encode() if isinstance(text, str) else text
    source = Source(data, "in", None, language, "en", **wishes)
    found, _ = translate_data(source, format, plain_translator(change))
    return found.decode() if isinstance(text, str) else found


def read(text, format):
    data = text.encode() if isinstance(text, str) else text
    return read_document(Source(data, "in", None, "de"), format)


def lines_of(text, format):
    return [passage.line for passage in read(text, format).passages if passage.has_words]


def rewritten(data, format, language=""):
    """Every passage goes through the writer, with the words that it had."""
    document = read_document(Source(data, "in", None, language), format)
    for passage in document.passages:
        if passage.has_words:
            passage.take(passage.line)
    return document.write()


def text(name):
    return (FOLDER / name).read_text(encoding="utf-8")


@cache
def sample(name):
    """Its bytes and its format."""
    suffix = name.rpartition(".")[2]
    data = _MADE[suffix]() if suffix in _MADE else (FOLDER / name).read_bytes()
    return data, format_of(name, data)


def zipped(members):
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def member(data, name):
    return zipfile.ZipFile(io.BytesIO(data)).read(name).decode()


def saved(document):
    document.save(out := io.BytesIO())
    return out.getvalue()


def _docx():
    import docx

    document = docx.Document()
    paragraph = document.add_paragraph("The teacher repairs ")
    paragraph.add_run("the lamp").bold = True
    document.add_table(1, 1).cell(0, 0).text = "The cell"
    return saved(document)


def _pptx():
    from pptx import Presentation
    from pptx.chart.data import CategoryChartData
    from pptx.enum.chart import XL_CHART_TYPE

    deck, data = Presentation(), CategoryChartData()
    slide = deck.slides.add_slide(deck.slide_layouts[1])
    slide.shapes.title.text = "The title"
    for words, error in ("Open ", "0"), ("the", "1"), (" file", "0"):
        run = slide.placeholders[1].text_frame.paragraphs[0].add_run()
        run.text = words
        run._r.get_or_add_rPr().set("err", error)
    slide.notes_slide.notes_text_frame.text = "The note"
    data.categories = ["East"]
    data.add_series("Sales", [1])
    chart = slide.shapes.add_chart(XL_CHART_TYPE.PIE, 0, 0, 10**6, 10**6, data).chart
    chart.chart_title.text_frame.text = "The chart"
    return saved(deck)


def _xlsx():
    import openpyxl
    from openpyxl.worksheet.table import Table

    sheet = (book := openpyxl.Workbook()).active
    for row in (
        ["Size", "Colour", "Price"],
        ["Quit now", "Yes", 3],
        ['=IF(B2="Yes",1,SUM(T[Price]))'],
    ):
        sheet.append(row)
    sheet.add_table(Table(displayName="T", ref="A1:C2"))
    return saved(book)


def _odt():
    from odf import opendocument, style, text

    document, paragraph = opendocument.OpenDocumentText(), text.P()
    document.automaticstyles.addElement(bold := style.Style(name="B", family="text"))
    document.automaticstyles.addElement(plain := style.Style(name="P", family="text"))
    bold.addElement(style.TextProperties(fontweight="bold", language="en", country="GB"))
    for words, look in ("Q", plain), ("uit the ", plain), ("old", bold):
        paragraph.addElement(text.Span(text=words, stylename=look))
    paragraph.addText(" game")
    paragraph.addElement(note := text.Note(noteclass="footnote"))
    note.addElement(text.NoteCitation(text="1"))
    note.addElement(body := text.NoteBody())
    body.addElement(text.P(text="The note"))
    document.text.addElement(paragraph)
    return saved(document)


def _ods():
    from odf import office, opendocument, table, text

    document, sheet, row = (
        opendocument.OpenDocumentSpreadsheet(),
        table.Table(name="A"),
        table.TableRow(),
    )
    row.addElement(cell := table.TableCell(valuetype="string"))
    cell.addElement(comment := office.Annotation())
    comment.addElement(text.P(text="The comment"))
    cell.addElement(text.P(text="The cell"))
    row.addElement(formula := table.TableCell(formula='of:="Stays"', valuetype="string"))
    formula.addElement(text.P(text="Stays"))
    sheet.addElement(row)
    document.spreadsheet.addElement(sheet)
    return saved(document)


def _odp():
    from odf import draw, opendocument, text

    document, page = opendocument.OpenDocumentPresentation(), draw.Page(masterpagename="M")
    page.addElement(frame := draw.Frame(width="9cm", height="2cm"))
    frame.addElement(box := draw.TextBox())
    box.addElement(text.P(text="Quit."))
    document.presentation.addElement(page)
    return saved(document)


def _epub():
    container = """<container xmlns="urn:oasis:names:tc:opendocument:xmlns:container" version="1.0">
    <rootfiles><rootfile full-path="book/main.opf" media-type="application/oebps-package+xml"/>
    </rootfiles></container>"""
    package = """<package xmlns="http://www.idpf.org/2007/opf" version="3.0" unique-identifier="i">
    <metadata xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:identifier id="i">1</dc:identifier>
    <dc:title>The book</dc:title><dc:language>en</dc:language></metadata>
    <manifest><item id="a" href="a/1%20a.xhtml" media-type="application/xhtml+xml"/>
    <item id="toc" href="toc.ncx" media-type="application/x-dtbncx+xml"/></manifest>
    <spine toc="toc"><itemref idref="a"/></spine></package>"""
    contents = """<ncx xmlns="http://www.daisy.org/z3986/2005/ncx/"><navMap><navPoint id="a">
    <navLabel><text>Quit</text></navLabel><content src="a/1%20a.xhtml"/></navPoint>
    </navMap></ncx>"""
    members = {"mimetype": "application/epub+zip", "META-INF/container.xml": container}
    members |= {"book/main.opf": package, "book/toc.ncx": contents}
    return zipped(members | {"book/a/1 a.xhtml": text("page.xhtml")})


_MADE = {
    "docx": _docx,
    "pptx": _pptx,
    "xlsx": _xlsx,
    "odt": _odt,
    "ods": _ods,
    "odp": _odp,
    "epub": _epub,
}
TEXTS = sorted(path.name for path in FOLDER.iterdir() if path.suffix != ".md")
ARCHIVES = [f"made.{suffix}" for suffix in _MADE]
