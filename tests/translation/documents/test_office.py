"""Office files, as their own libraries read them."""

import io
import re

import docx
import openpyxl
import oracles
import pytest
from documents import lines_of, member, read, sample, translated, zipped
from pptx import Presentation

W = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"'
TRACKED = 'w:id="{}" w:author="A"'


def run(text, tag="t"):
    return f'<w:r><w:{tag} xml:space="preserve">{text}</w:{tag}></w:r>'


def mark(kind):
    return f'<w:r><w:fldChar w:fldCharType="{kind}"/></w:r>'


def word(*paragraphs):
    body = "".join(f"<w:p>{paragraph}</w:p>" for paragraph in paragraphs)
    return zipped({"word/document.xml": f"<w:document {W}><w:body>{body}</w:body></w:document>"})


def reading(data, without):
    """The text with all changes accepted (without `del`), or rejected (without `ins`)."""
    body = re.sub(f"<w:{without} .*?</w:{without}>", "", member(data, "word/document.xml"))
    return re.sub("<[^>]*>", "", body)


def test_a_deletion_never_lies_in_an_insertion():
    deletion = f"<w:del {TRACKED.format(1)}>{run('old', 'delText')}</w:del>"
    source = word(
        f"{run('Open the ')}{deletion}<w:ins {TRACKED.format(2)}>{run('new')}</w:ins>{run(' file')}"
    )
    found = translated(source, "docx", lambda _: "Datei <g1>ganz neu</g1>")
    assert (reading(found, "del"), reading(found, "ins")) == ("Datei ganz neu", "Datei old")
    apart = word(
        f"{run('Open ')}{deletion}{run(' the ')}<w:ins {TRACKED.format(2)}>{run('new')}</w:ins>"
    )
    found = translated(apart, "docx", lambda _: "<g1>Ein ganz neues</g1> auf")
    assert reading(found, "ins") == "old auf"


@pytest.mark.parametrize(("singular", "plural"), [("Datei", "Dateien"), ("Haus", "Häuser")])
def test_an_inserted_ending_can_still_be_rejected(singular, plural):
    source = word(
        f"{run('Open the file')}<w:ins {TRACKED.format(1)}>{run('s')}</w:ins>{run(' now')}"
    )
    found = translated(
        source, "docx", lambda x: singular if x == "file" else f"Nun <g1>{plural}</g1>"
    )
    assert (reading(found, "del"), reading(found, "ins")) == (f"Nun {plural}", f"Nun {singular}")
    ids = re.findall(r'w:id="(\d+)"', member(found, "word/document.xml"))
    assert len(ids) == len(set(ids))


def test_fields_and_bound_controls_stay_and_links_do_not():
    contents = mark("begin") + run("TOC", "instrText") + mark("separate") + run("first")
    bound = "<w:sdt><w:sdtPr><w:dataBinding/></w:sdtPr>"
    bound += f"<w:sdtContent>{run('bound')}</w:sdtContent></w:sdt>"
    link = f'{run("a ")}<w:fldSimple w:instr="HYPERLINK x">{run("link")}</w:fldSimple>'
    source = word(contents, run("second"), mark("end") + run("after"), bound, link)
    assert lines_of(source, "docx") == ["after", "a <g1>link</g1>"]
    assert len(read(source, "docx").skipped) == 3


def test_persian_runs_from_right_to_left():
    found = translated(*sample("made.docx"), lambda x: re.sub(r"\b[A-Za-z]{2,}", "سلام", x), "fa")
    paragraph = docx.Document(io.BytesIO(found)).paragraphs[0]
    assert paragraph._p.xpath("w:pPr/w:bidi") and all(x.font.rtl for x in paragraph.runs)
    assert [x.font.cs_bold for x in paragraph.runs] == [None, True]


def test_slides_notes_and_charts():
    assert lines_of(*sample("made.pptx")) == ["The title", "Open the file", "The note", "The chart"]
    slide = Presentation(io.BytesIO(translated(*sample("made.pptx")))).slides[0]
    assert slide.placeholders[1].text == "OPEN THE FILE"
    assert slide.notes_slide.notes_text_frame.text == "THE NOTE"
    assert slide.shapes[2].chart.chart_title.text_frame.text == "THE CHART"


@pytest.mark.parametrize(
    ("change", "headings"),
    [(str.upper, ["SIZE", "COLOUR"]), (lambda _: "=1+1", ["Size", "Colour"])],
)
def test_a_workbooks_tables_and_formulas_go_on_working(change, headings):
    sheet = openpyxl.load_workbook(io.BytesIO(translated(*sample("made.xlsx"), change))).active
    assert [x.value for x in sheet[1]] == sheet.tables["T"].column_names == [*headings, "Price"]
    assert [(x.value, x.data_type) for x in sheet[2]] == [
        (change("Quit now"), "s"),
        ("Yes", "s"),
        (3, "n"),
    ]


def test_strings_within_a_sheet_are_translated():
    cells = '<c t="inlineStr"><is><t>a</t></is></c><c t="str"><v>b</v></c>'
    cells += '<c t="str"><f>A1</f><v>c</v></c>'
    source = zipped({"xl/workbook.xml": "<w/>", "xl/worksheets/s.xml": f"<row>{cells}</row>"})
    expected = cells.replace(">a<", ">A<").replace(">b<", ">B<")
    assert member(translated(source, "xlsx"), "xl/worksheets/s.xml") == f"<row>{expected}</row>"


def test_open_document():
    assert lines_of(*sample("made.odt")) == ["Quit the <g1>old</g1> game", "The note"]
    assert 'fo:language="de"' in member(translated(*sample("made.odt")), "content.xml")
    assert [*oracles.texts(translated(*sample("made.ods")), "ods").values()] == [
        "THE COMMENT",
        "THE CELL",
        "Stays",
    ]
    assert [*oracles.texts(translated(*sample("made.odp")), "odp").values()] == ["QUIT."]
