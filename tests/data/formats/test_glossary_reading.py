import csv
import io

import openpyxl
import pytest

from treemt.core.runtime.errors import InputError
from treemt.data.formats.glossary import parse_glossary, read_glossary
from treemt.data.formats.term_entries import FORBIDDEN
from treemt.data.formats.term_lists import read_terms
from treemt.data.formats.units import Languages

ROWS = [
    ["hard hats", "Helme", 'see "safety";\nplural'],
    ['5" nail', 'Nagel, 5"', ""],
    ['"free hugs"', "Umarmungen", "a sign"],
]


def terms(text):
    found = parse_glossary(text.split("\n"), "terms").terms
    return [[term.source, " ".join(term.target)] for term in found]


@pytest.mark.parametrize("delimiter", "\t;,")
@pytest.mark.parametrize("quoting", [csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
@pytest.mark.parametrize("columns", [2, 3])
def test_what_a_spreadsheet_saves(delimiter, quoting, columns):
    file = io.StringIO()
    writer = csv.writer(file, delimiter=delimiter, quoting=quoting, lineterminator="\n")
    writer.writerows(row[:columns] for row in [*ROWS, ["", "", ""]])
    assert terms(file.getvalue()) == [row[:2] for row in ROWS]


def test_typed_quotes_and_tabs_that_line_terms_up():
    rows = [['"', "„"], ['"free hugs" sign', "Schild"], ["inch", '"']]
    assert terms("\n".join("\t\t".join(row) for row in rows)) == rows


def test_a_note_is_not_taken_for_a_missing_target():
    with pytest.raises(InputError, match="terms:3: expected"):
        terms('a\tb\t"two\nlines"\nlamp\t\task the client')


def test_lines_that_end_in_cr_and_a_tab_inside_quotes():
    assert terms('a\tb\r"c\td"\te') == [["a", "b"], ["c d", "e"]]


def test_a_tab_in_one_note_does_not_hide_the_commas():
    assert terms("a,b\nc,d,see\tthis\ne,f") == [["a", "b"], ["c", "d"], ["e", "f"]]


EXPECTED = [("folder", "Mappe"), ("window", "Luke")]
TBX = """<?xml version="1.0"?><martif xml:lang="en"><text><body>
<termEntry><langSet xml:lang="fr"><tig><term>dossier</term></tig></langSet>
<langSet xml:lang="en"><ntig><termGrp><term>folder</term></termGrp></ntig></langSet>
<langSet xml:lang="de-DE"><tig><term>Ordner</term>
<termNote type="administrativeStatus">deprecatedTerm-admn-sts</termNote></tig>
<tig><term>Mappe</term></tig></langSet></termEntry>
<termEntry><langSet xml:lang="en"><tig><term>lamp</term></tig></langSet></termEntry>
<conceptEntry><langSec xml:lang="en"><termSec><term>window</term></termSec></langSec>
<langSec xml:lang="de"><termSec><term>Fenster</term></termSec><termSec><term>Luke</term>
<termNote type="administrativeStatus">preferredTerm-admn-sts</termNote></termSec></langSec>
</conceptEntry></body></text></martif>"""


def read(path, status=""):
    entries = read_terms(str(path), None, Languages("en", "de"))
    return [(x.source, x.target) for x in entries if x.status == status]


@pytest.mark.parametrize(
    "text",
    [
        "English,German\nfolder,Mappe\nwindow,Luke\n",
        "\ufeffde;fr;en\r\nMappe;dossier;folder\r\n;lampe;lamp\r\nLuke;;window\r\n",
        "id,source,target,note\n1,folder,Mappe,a note\n2,window,Luke,\n",
        "T-01\tfolder\tMappe\nT-02\twindow\tLuke\n",
        "# my terms\nfolder\tMappe\tnote\nwindow\tLuke\n",
        "Our terms\n\nEnglish;German\nfolder;Mappe\nwindow;Luke\n",
        "Our terms\nfolder\tMappe\nwindow\tLuke\n",
        TBX,
    ],
)
def test_term_lists_as_people_save_them(tmp_path, text):
    (tmp_path / "terms").write_bytes(text.encode())
    assert read(tmp_path / "terms") == EXPECTED


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in ["Our terms"], ["Deutsch", "English"], *(pair[::-1] for pair in EXPECTED):
        book.active.append(row)
    book.save(tmp_path / "terms.xlsx")
    assert read(tmp_path / "terms.xlsx") == EXPECTED


def test_words_that_are_codes_of_other_languages_are_no_header(tmp_path):
    (tmp_path / "terms").write_text("sun\tsol\nGit\tDo not translate\n")
    assert read(tmp_path / "terms") == [("sun", "sol"), ("Git", "Git")]


def test_a_deprecated_term_is_forbidden(tmp_path):
    (tmp_path / "terms").write_text(TBX)
    assert read(tmp_path / "terms", "forbidden") == [("folder", "Ordner")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("source,target,forbidden\nlamp,Leuchte,true\nbus,Bus,", [FORBIDDEN, ""]),
        ("Term,Translation,Status\nlamp,Leuchte,rejected", [FORBIDDEN]),
        ("Source term\tTarget term\tDo not translate\nlamp\t\tyes", [""]),
    ],
)
def test_a_status_in_a_column_of_its_own(tmp_path, text, expected):
    (path := tmp_path / "terms.csv").write_text(text)
    found = read_terms(str(path), None, Languages("en", "de"))
    assert [x.status for x in found] == expected and found[0].source == "lamp"


def test_a_list_in_other_languages_is_refused_with_a_remedy_that_works(tmp_path):
    (path := tmp_path / "terms.csv").write_text("French,Italian,Spanish\nchat,gatto,gato\n")
    with pytest.raises(InputError, match="Choose with a header that has `source` and `target`"):
        read_glossary(str(path), None, Languages("en", "de"))
    path.write_text("source,Italian,target\nchat,gatto,gato\n")
    (term,) = read_glossary(str(path), None, Languages("en", "de")).terms
    assert (term.source, [*term.target]) == ("chat", ["gato"])


def test_odd_but_ordinary_lists(tmp_path, caplog):
    def read(text):
        (path := tmp_path / "terms").write_text(text)
        return [x[1:3] for x in read_terms(str(path), None, Languages("de", "en"))]

    assert read("gesperrt\tread-only\nGNOME\tDNT\n") == [("gesperrt", "read-only"), ("GNOME",) * 2]
    assert read('# Zahl\tnumber\n"# Orte"\tplaces\n') == [("# Orte", "places")]
    assert "terms:1: lines that start with # are taken for comments" in caplog.text
    sides = '<langSet xml:lang="{}"><tig><term>{}</term></tig></langSet>'.format
    entry = f"<termEntry>{sides('de', 'Hut')}{sides('en', 'hat')}</termEntry>"
    tbx = f'<!DOCTYPE martif SYSTEM "a.dtd">\n<martif><text><body>{entry}</body></text></martif>'
    assert read(tbx) == [("Hut", "hat")]
