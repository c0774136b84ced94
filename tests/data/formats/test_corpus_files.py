"""`read_corpus`. The files are model-written, or written by each format's usual library."""

import csv
import gzip
import io
import json
import lzma
import re
from xml.etree import ElementTree

import openpyxl
import pytest
from helpers import ROOT
from hypothesis import given
from hypothesis import strategies as st

from treemt.core.runtime.errors import InputError
from treemt.data.corpus.corpus_file import corpus_format, read_corpus

FOLDER = ROOT / "tests/data/formats/corpora"
SIDES = [(FOLDER / f"pairs.{x}").read_text("utf-8").splitlines() for x in ("en", "de")]
PAIRS = list(zip(*SIDES, strict=True))
FILES = sorted(x.name for x in FOLDER.iterdir() if x.suffix not in (".en", ".de", ".md"))


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("corpus") / "no suffix"

    def read(data, *arguments):
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        read.corpus = read_corpus(str(path), *arguments)
        return [(pair.source, pair.target) for pair in read.corpus]

    return read


def workbook(*sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def tmx(*units, start=""):
    variant = '<tuv xml:lang="{}"><seg>{}</seg></tuv>'.format
    body = "".join(f"<tu>{''.join(variant(*x) for x in unit.items())}</tu>\n" for unit in units)
    return f'{start}<tmx><header srclang="en"/><body>\n{body}</body></tmx>'


def xliff(*units, target="de"):
    body = "".join(f"<trans-unit>{unit}</trans-unit>" for unit in units)
    return f'<file source-language="en" target-language="{target}"><body>{body}</body></file>'


@pytest.mark.parametrize("name", FILES)
def test_the_same_pairs_in_each_format_however_saved(read, name):
    text = (FOLDER / name).read_text("utf-8")
    windows = text.replace("\n", "\r\n")
    saved = windows.encode("utf-8-sig"), windows.encode("utf-16"), text.encode("utf-16-be")
    for data in text, *saved, gzip.compress(text.encode()), lzma.compress(saved[1]):
        assert read(data) == PAIRS
    assert read(text.encode("cp1252"), "eng", "de-AT", "cp1252") == PAIRS
    assert corpus_format(str(FOLDER / name)) == read.corpus.format
    if name not in ("pairs.tsv", "pairs.bitext"):  # which name no language
        assert read(text, "ger") == read(text, "", "en") == [pair[::-1] for pair in PAIRS]
        with pytest.raises(InputError, match="TARGET_LANGUAGE"):
            read(text, "en", "fr")


def test_a_workbook_of_several_sheets(read, caplog):
    first = [["Title"], [], ["No", "de", "en"], *[[1, b, a] for a, b in PAIRS[:3]]]
    second = [["English", "Deutsch"], *PAIRS[3:], ["Lost", "#N/A"]]
    assert read(workbook([["By", "Anna"]], first, second), "en") == PAIRS
    assert read.corpus.left_out == {"untranslated": 1} and "not read" in caplog.text
    assert read(gzip.compress(workbook(PAIRS))) == PAIRS


CELL = st.text("aZ é日\"',;\\<&#{", max_size=8).map(lambda text: f"{text}word{text}".strip())


@given(st.lists(st.tuples(CELL, CELL), min_size=1, max_size=4))
def test_what_the_usual_libraries_write_comes_back(read, pairs):
    for separator in ",;":
        text = io.StringIO()
        csv.writer(text, delimiter=separator).writerows([("en", "de"), *pairs])
        assert read(text.getvalue()) == pairs
    text = io.StringIO()
    csv.writer(text, "excel-tab").writerows(pairs)
    assert read(text.getvalue()) == pairs
    assert read("\n".join(json.dumps({"source": a, "target": b}) for a, b in pairs)) == pairs
    polib = pytest.importorskip("polib")
    entries = (str(polib.POEntry(msgid=a, msgstr=b)) for a, b in pairs)
    assert read("\n".join(entries)) == pairs


@pytest.mark.parametrize(
    "text, languages, pairs",
    [
        ("a b|||c d\ne|||f\n", (), [("a b", "c d"), ("e", "f")]),
        ("a|||b ||| c\n", (), [("a|||b", "c")]),
        ('"Go\t"Geh\nhome"\theim"\n', (), [('"Go', '"Geh'), ('home"', 'heim"')]),
        ('"Hi"\t"Hallo"\ndog\tHund\n', (), [('"Hi"', '"Hallo"'), ("dog", "Hund")]),
        ('"hard hats"\t"Helme"\n', (), [("hard hats", "Helme")]),
        ("dog\tHund\nit\tes\n", (), [("dog", "Hund"), ("it", "es")]),
        ("1\tdog\tHund\t0.9\n", (), [("dog", "Hund")]),
        ("dog\tchien\tHund\n", ("3", "1"), [("Hund", "dog")]),
        ("key,old,new\nk,a,b\n", ("old", "new"), [("a", "b")]),
        ("id,en,de\nk1,dog,Hund\n", (), [("dog", "Hund")]),
        ("En Us,De De\ndog,Hund\n", ("de", "en"), [("Hund", "dog")]),
        ('{"en": null, "de": "a"}\n{"en": "b", "de": "c"}', (), [("b", "c")]),
        ("en,id\ndog,anjing\n", (), [("dog", "anjing")]),
        ("en,pt-PT,pt-BR\nbus,autocarro,ônibus\n", ("en", "por_BR"), [("bus", "ônibus")]),
        ("sep=;\rdog, cat;Hund, Katze\r", (), [("dog, cat", "Hund, Katze")]),
        ("en,de\ndog,Hund\nyes, sir,ja\nen,de\n", (), [("dog", "Hund")]),
        ('en,de\n"One.\nTwo.","Eins.\r\n\r\nZwei."\n', (), [("One.", "Eins."), ("Two.", "Zwei.")]),
        ('en,de\n"It has\ngone","Es ist\nweg"\n', (), [("It has gone", "Es ist weg")]),
        ('{"en": "Big dog", "ja": "大きい\\n犬"}', (), [("Big dog", "大きい犬")]),
        (tmx({"en": "a", "fr-CA": "b", "fr": "c"}), ("", "fra"), [("a", "c")]),
        (tmx({"en": "a", "fr-FR": "b"}), ("", "fr-CA"), [("a", "b")]),
        (tmx({"en-GB": "a", "en-US": "b"}), ("en-US", "en-GB"), [("b", "a")]),
        (tmx({"en": "a", "zh-TW": "b"}, {"en": "c", "zh-CN": "d"}), ("", "zh-Hans"), [("c", "d")]),
        (tmx({"en": "&p;", "de": "b"}, start='<!DOCTYPE tmx [<!ENTITY p "a">]>'), (), [("a", "b")]),
    ],
)
def test_columns_languages_quotes_and_line_breaks(read, text, languages, pairs):
    assert read(text, *languages) == pairs


def test_po_entries_left_out_and_plural_forms(read):
    read((FOLDER / "pairs.po").read_bytes())
    assert read.corpus.left_out == {"fuzzy": 1, "obsolete": 1, "untranslated": 2}

    def forms(rule, count):
        text = f'msgid ""\nmsgstr "Plural-Forms: nplurals={count}; plural={rule};\\n"\n'
        text += 'msgid "s"\nmsgid_plural "p"\n'
        text += "".join(f'msgstr[{i}] "{i}"\n' for i in range(count))
        return " ".join(map("".join, read(text)))

    assert forms("0", 1) == "s0 p0" and forms("n != 1", 2) == "s0 p1"
    assert forms("n==0 ? 0 : n==1 ? 1 : 2", 3) == "s1 p0 p2"


def test_declared_encodings(read):
    assert read((FOLDER / "pairs.tmx").read_bytes(), "", "", "cp1252") == PAIRS
    text = (
        'msgid ""\nmsgstr "Content-Type: text/plain; charset=KOI8-R\\n"\nmsgid "a"\nmsgstr "д\\301"'
    )
    assert read(text.encode("koi8-r")) == [("a", "да")]
    text = tmx({"en": "dog", "ja": "犬"}, start='<?xml version="1.0" encoding="Shift_JIS"?>')
    assert read(text.encode("shift_jis")) == [("dog", "犬")]


def test_xliff_states_segments_and_tags(read):
    marks = '<mrk mtype="seg" mid="1">{}</mrk> <mrk mtype="seg" mid="2">{}</mrk>'.format
    german = xliff(
        '<source><g id="7">a</g><x id="9"/></source><target><x id="9"/><g id="7">b</g></target>',
        '<source>a</source><target state="needs-review-translation">b</target>',
        '<source>a</source><target state="new">a</target>',
        "<source>a</source><alt-trans><source>a</source><target>b</target></alt-trans>",
        f"<source>A. B.</source><seg-source>{marks('A.', 'B.')}</seg-source>"
        f"<target>{marks('C.', 'D.')}</target>",
    )
    text = f"<xliff>{xliff('<source>a</source><target>b</target>', target='fr')}{german}</xliff>"
    pairs = [("<g1>a</g1><x2/>", "<x2/><g1>b</g1>"), ("A.", "C."), ("B.", "D.")]
    assert read(text, "", "de") == pairs
    assert read.corpus.left_out == {"fuzzy": 1, "untranslated": 2, "other language": 1}
    with pytest.raises(InputError, match="en, fr, de"):
        read(text)


@pytest.mark.parametrize(
    "data, message",
    [
        ("", "empty"),
        ("A dog.\nYes, a cat.\nA bird.\n", "the other as --target"),
        ("1\tA dog.\n2\tA cat.\n", "text in 1 of"),
        ("a\tb\tc\n", "column numbers"),
        ("en,fr,de\na,b,c\n", "it has en, fr, de"),
        ('en,de\na,b\n"c,d\ne,f\n', ":3: .*quotation"),
        (b"en,de\na,\xe4\n", ":2: .*--encoding"),
        ('{"en": "a", "de": "b"}\n{"en": "a",\n', ":2: .*one object a line"),
        ('[\n {"en": "a", "de": "b"},\n {"en": "a", "de": "b"}]', "one JSON document"),
        ('msgid "a"\nmsgstr "b\n', ":2: .*msgfmt"),
        ('msgid "a"\nmsgstr ""\n', "1 untranslated"),
        (tmx({"en": "a", "de": "b"})[:-5], "cut short"),
        (tmx({"en": "a & b", "de": "b"}), ":2: bad XML"),
        (tmx({"en": "<hi>" * 200}), "nested"),
        (tmx({"en": "&e;"}, start='<!DOCTYPE tmx [<!ENTITY e SYSTEM "no suffix">]>'), "external"),
        (tmx({}, start='<!DOCTYPE tmx [<!ENTITY a "x"><!ENTITY b "&a;&a;">]>'), "made of others"),
        (tmx({"en": "&e;"}, start='<!DOCTYPE tmx SYSTEM "no suffix">'), "not declared"),
        (workbook(PAIRS)[:900], "no whole XLSX file"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 25 else "",
)
def test_refusals_name_place_and_remedy(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)


@pytest.mark.parametrize("line", ["Yes, number {}.", "{}\tA dog.", "\tA dog {}", "<p>A dog {}</p>"])
def test_one_side_is_not_taken_for_a_corpus(tmp_path, line):
    (tmp_path / "a").write_text("\n".join(map(line.format, range(30))))
    assert corpus_format(str(tmp_path / "a")) is None


def squeezed(pairs):
    """Each side as one text, since a message of several lines may give several pairs."""
    return [re.sub(r"\s", "", "".join(side)) for side in zip(*pairs, strict=True)]


@pytest.fixture
def documents(corpora):
    if not (corpora.parent / "documents").is_dir():
        pytest.skip("needs the folder `documents` beside TREEMT_CORPORA")
    return corpora.parent / "documents"


@pytest.mark.parametrize("name", ["evince-ui.de.po", "gedit-help.de.po"])
def test_real_catalogues_are_read_as_polib_reads_them(read, documents, name):
    catalogue, expected = pytest.importorskip("polib").pofile(str(documents / name)), []
    for x in catalogue.translated_entries():
        if x.msgid_plural:
            expected += [(x.msgid, x.msgstr_plural[0]), (x.msgid_plural, x.msgstr_plural[1])]
        elif x.msgid != "translator-credits":
            expected.append((x.msgid, x.msgstr))
    assert squeezed(read((documents / name).read_bytes())) == squeezed(expected)
    assert read.corpus.left_out["fuzzy"] == len(catalogue.fuzzy_entries())


@pytest.mark.parametrize("name", ["test-match-stat-en-ca.tmx", "project_save.tmx"])
def test_real_memories_are_read_as_elementtree_reads_them(read, documents, name):
    units = ElementTree.parse(documents / "tmx" / name).iter("tu")
    expected = [["".join(x.itertext()) for x in unit.iter("seg")] for unit in units]
    assert squeezed(read((documents / "tmx" / name).read_bytes())) == squeezed(expected)
