"""The common kinds of warning, on standard error and as notes in documents."""

from xml.etree import ElementTree

import polib
import pytest
from helpers import records, run

UNKNOWN = "The teacher buys the xqzzy."
MESSAGE = "'xqzzy' is copied, since no rule translates it."


def test_standard_error_shows_three_of_a_kind_and_counts_the_rest(text_model):
    result = run("translate", text_model, stdin=f"{UNKNOWN}\n" * 5)
    lines = [f"  <stdin>:{n}: {MESSAGE}" for n in (1, 2, 3)]
    more = "  and 2 more. --json gives them all."
    assert result.stderr.splitlines() == ["warning: word copied (5):", *lines, more]


def test_a_copy_is_placed_on_both_sides(text_model):
    (found,) = records(run("translate", text_model, "--json", stdin=UNKNOWN))
    (warning,) = found["warnings"]
    assert UNKNOWN[slice(*warning["source"])] == found["text"][slice(*warning["target"])] == "xqzzy"


@pytest.mark.parametrize(
    ("term", "expected"), [("12 books\tDutzend", []), ("books\tBücher 7", [("number", "7")])]
)
def test_a_term_may_replace_a_number_and_one_that_it_adds_is_reported(
    text_model, tmp_path, term, expected
):
    (terms := tmp_path / "terms.tsv").write_text(f"{term}\n", "utf-8")
    line = "The teacher buys 12 books."
    (found,) = records(run("translate", text_model, "--json", "--glossary", terms, stdin=line))
    assert [(x["kind"], found["text"][slice(*x["target"])]) for x in found["warnings"]] == expected


def translated(model, path, text):
    path.write_text(text, encoding="utf-8")
    result = run("translate", model, "--document", path, "--target-language", "de")
    assert "word copied (1)" in result.stderr
    return result.stdout


def test_a_po_entry_gets_a_comment_in_place_of_an_earlier_drafts(text_model, tmp_path):
    entries = f'# mine\n# treemt: old\n#: a.c:1\nmsgid "{UNKNOWN}"\nmsgstr ""\n\n'
    entries += 'msgid "The teacher buys the lamp."\nmsgstr ""\n'
    noted, plain = polib.pofile(translated(text_model, tmp_path / "a.po", entries))
    assert noted.tcomment == f"treemt: word copied: {MESSAGE}\nmine" and not plain.tcomment
    assert noted.fuzzy and noted.occurrences == [("a.c", "1")]


@pytest.mark.parametrize(
    "text, parent, children",
    [
        (
            '<xliff version="1.2"><file><body><trans-unit id="1"><source>{}</source>'
            "<alt-trans/></trans-unit></body></file></xliff>",
            ".//trans-unit",
            ["source", "target", "note", "alt-trans"],
        ),
        (
            '<xliff version="2.0"><file><unit id="1"><originalData/><segment><source>{}</source>'
            "</segment></unit></file></xliff>",
            ".//unit",
            ["notes", "originalData", "segment"],
        ),
        (
            '<tmx><body><tu><tuv xml:lang="en"><seg>{}</seg></tuv></tu></body></tmx>',
            ".//tuv[2]",
            ["note", "seg"],
        ),
    ],
)
def test_a_note_stands_where_the_schema_allows(text_model, tmp_path, text, parent, children):
    root = ElementTree.fromstring(translated(text_model, tmp_path / "a.xlf", text.format(UNKNOWN)))
    assert [child.tag for child in root.find(parent)] == children
    assert root.find(".//note").text == f"treemt: word copied: {MESSAGE}"
