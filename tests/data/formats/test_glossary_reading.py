import csv
import io

import pytest

from treemt.core.runtime.errors import InputError
from treemt.data.formats.glossary import parse_glossary

ROWS = [
    ["hard hats", "Helme", 'see "safety";\nplural'],
    ['5" nail', 'Nagel, 5"', ""],
    ['"free hugs"', "Umarmungen", "a sign"],
]


def terms(text):
    found = parse_glossary(text.split("\n"), "terms").terms.values()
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
