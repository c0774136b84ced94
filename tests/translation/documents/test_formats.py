"""Each format, with a translator that shouts and so shows what it was given."""

import io
import re
import shutil
import subprocess
import zipfile
from xml.etree import ElementTree

import docx
import polib
import pysubs2
import pytest
from documents import HOSTILE, lines_of, shout, translated
from helpers import ROOT, run
from markdown_it import MarkdownIt

import treemt
from treemt.data.documents.formats import SUFFIXES
from treemt.data.formats import archive as archives


def test_wrapped_text_is_joined_and_wrapped_again():
    text = "Title\r\n=====\r\n\r\n  > The old teacher repairs the lamp\r\n  > in the garden."
    text += "\r\n\r\n- one\r\n- two"
    assert lines_of(text, "txt")[1] == "The old teacher repairs the lamp in the garden."
    assert translated(text, "txt") == text.upper()
    lines = "The old teacher repairs the lamp today.\nThe young child reads a very long book.\n"
    assert lines_of(lines, "txt") == lines.splitlines()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_keeps_its_encoding(encoding):
    assert translated("schön\n".encode(encoding), "txt") == "SCHÖN\n".encode(encoding)


def test_html():
    page = """<!DOCTYPE html><html LANG=en><title>a &amp; b</title><style>p{}</style>
    <p class=x>see <a href="u?a&b" title='it'>the
    <b>lamp</b></a> <img src=i alt="a &quot;cat&quot;"> and <code>x<b>y</b></code><br>end<!-- c -->
    <p translate=no>keep <span translate=yes>this</span><p>next <i translate="no">Name</i>
    <pre>code</pre><script>"<p>no"</script><ul><li>one<li>two</ul>"""
    expected = """<!DOCTYPE html><html LANG="de"><title>A &amp; B</title><style>p{}</style>
    <p class=x>SEE <a href="u?a&b" title="IT">THE <b>LAMP</b></a> \
<img src=i alt="A &quot;CAT&quot;"> AND <code>x<b>y</b></code><br>END<!-- c -->
    <p translate=no>keep <span translate=yes>THIS</span><p>NEXT <i translate="no">Name</i>
    <pre>code</pre><script>"<p>no"</script><ul><li>ONE<li>TWO</ul>"""
    assert translated(page, "html") == expected
    assert translated("<html>a", "html", language="ar") == '<html lang="ar" dir="rtl">A'
    old = "<meta charset=iso-8859-1><p>é".encode("latin-1")
    assert translated(old, "html", lambda _: "é犬").endswith(b"<p>\xe9&#29356;")


def test_markdown():
    text = """---
title: stays
---
# A *title* {#id}

> - see [the
>   lamp](u_rl "it") and `code`, [ref] or ![a cat](i.png)[^1] at <http://a.b>

| one | a \\| b |
|---|---|
| **two** | <kbd>key</kbd> three |

```py
code
```

<p align=center>hello</p>

[ref]: http://x.y
"""
    words = r"\b(see|the|lamp|it|and|or|a|cat|at|one|b|two|three|hello)\b(?![.>])|title\*"
    expected = re.sub(words, lambda x: x[0].upper(), text).replace("[ref] ", "[REF][ref] ")
    render = MarkdownIt().enable("table").render
    found = translated(text, "md")
    assert " ".join(render(found).split()) == " ".join(render(expected).split())
    assert found.startswith("---\ntitle: stays\n---\n") and "[^1]" in found


def test_emphasis_that_marks_cannot_write_becomes_html():
    assert translated("a _b_ c", "md", lambda _: "犬<g1>が</g1>走る") == "犬<em>が</em>走る"


@pytest.mark.parametrize("text", [HOSTILE, "# a", "1. a", "- a", "> a", "<div>", "---", "a\n\nb"])
def test_translated_markdown_stays_text(text):
    tokens = MarkdownIt().enable("table").parse(translated("word", "md", lambda _: text))
    assert [x.type for x in tokens] == ["paragraph_open", "inline", "paragraph_close"]
    assert [(x.type, x.content) for x in tokens[1].children] == [("text", " ".join(text.split()))]


PO = r"""msgid ""
msgstr ""
"Content-Type: text/plain; charset=CHARSET\n"
"Plural-Forms: nplurals=INTEGER; plural=EXPRESSION;\n"

msgid "done"
msgstr   "fertig"

# A comment
#, c-format
msgid "a \"%s\"\n"
"b\n"
msgstr ""

#: a.c:1
#| msgid "old"
msgctxt "menu"
msgid "one file"
msgid_plural "files"
msgstr[0] ""
msgstr[1] ""

#~ msgid "gone"
#~ msgstr ""
"""


@pytest.mark.parametrize(
    ("language", "forms"), [("ru", ["ONE FILE", "FILES", "FILES"]), ("ja", ["FILES"])]
)
def test_po(language, forms, tmp_path):
    found = polib.pofile(text := translated(PO, "po", language=language))
    assert 'msgstr   "fertig"' in text and found.metadata["Language"] == language
    assert [x.flags for x in found] == [[], ["fuzzy", "c-format"], ["fuzzy"], []]
    assert (found[1].msgstr, found[1].tcomment) == ('A "%s"\nB\n', "A comment")
    assert [*found[2].msgstr_plural.values()] == forms and not found[3].msgstr
    if shutil.which("msgfmt"):
        subprocess.run(
            ["msgfmt", "-cf", "-o", tmp_path / "mo", "-"], input=text.encode(), check=True
        )


def test_xliff_1():
    text = """<xliff xmlns="urn:oasis:names:tc:xliff:document:1.2" version="1.2"><file><body>
    <trans-unit id="1"><source>a <g id="1">b</g> <ph id="2">&lt;c/&gt;</ph></source><note>n</note>
    </trans-unit>
    <trans-unit id="2"><source>d</source><target>e</target></trans-unit>
    <group translate="no"><trans-unit id="3"><source>f</source></trans-unit></group>
    </body></file></xliff>"""
    new = (
        '<target state="needs-review-translation" state-qualifier="mt-suggestion">A <g id="1">B</g>'
    )
    expected = text.replace("<note>", f'{new} <ph id="2">&lt;c/&gt;</ph></target><note>')
    assert translated(text, "xlf") == expected.replace("<file>", '<file target-language="de">')


def test_xliff_2_and_tmx():
    text = '<xliff version="2.0"><file><unit><segment><source>a <pc id="1">b</pc></source>'
    text += "</segment></unit></file></xliff>"
    root = ElementTree.fromstring(translated(text, "xlf", lambda _: f"<g1>B</g1> {HOSTILE}"))
    assert root.get("trgLang") == "de" and root.find(".//segment").get("state") == "initial"
    assert [*root.find(".//target").itertext()] == ["B", f" {HOSTILE}"]
    text = '<tmx><body><tu><tuv xml:lang="en"><seg>a</seg></tuv></tu></body></tmx>'
    assert [x.text for x in ElementTree.fromstring(translated(text, "tmx")).iter("seg")] == [
        "a",
        "A",
    ]


SRT = """1
00:00:01,000 --> 00:00:02,000 X1:1
{\\an8}<i>The old teacher

2
00:00:02,100 --> 00:00:03,000
repairs</i> the lamp.

3
00:00:04,000 --> 00:00:05,000
- Yes.
- No.
"""


def test_a_sentence_over_several_cues_is_one():
    assert lines_of(SRT, "srt")[0] == "<g1>The old teacher repairs</g1> the lamp."
    found = pysubs2.SSAFile.from_string(text := translated(SRT, "srt"))
    assert [(x.start, x.plaintext) for x in found] == [
        (1000, "THE OLD TEACHER"),
        (2100, "REPAIRS THE LAMP."),
        (4000, "- YES.\n- NO."),
    ]
    assert " X1:1\n{\\an8}<i>THE OLD TEACHER</i>\n" in text and "\n<i>REPAIRS</i>" in text
    short = pysubs2.SSAFile.from_string(translated(SRT, "srt", lambda _: "Ja\n\n<b>-->"))
    assert len(short) == 3 and all(x.plaintext for x in short)


def test_webvtt():
    text = "WEBVTT\n\nNOTE stays\n\nid\n00:01.000 --> 00:02.000 line:0\n<v Al>a &amp; b\n"
    assert translated(text, "vtt") == text.replace("a &amp; b", "A &amp; B")
    assert "&lt;i x" in translated(text, "vtt", lambda _: HOSTILE)


@pytest.fixture(scope="module")
def report():
    document = docx.Document()
    document.sections[0].header.paragraphs[0].text = "head"
    paragraph = document.add_paragraph("The tea", style="List Bullet")
    paragraph.add_run("cher repairs ")
    paragraph.add_run("the lamp").bold = True
    paragraph.add_run(".\tnext ").add_picture(str(ROOT / "docs/images/coverage.png"))
    document.add_table(1, 1).cell(0, 0).text = "cell"
    field = document.add_paragraph("page ")
    for inner in ["<w:fldChar w:fldCharType='begin'/>", "<w:instrText>PAGE</w:instrText>"] + [
        "<w:fldChar w:fldCharType='separate'/><w:t>one</w:t><w:fldChar w:fldCharType='end'/>"
    ]:
        field._p.append(docx.oxml.parse_xml(f"<w:r {docx.oxml.ns.nsdecls('w')}>{inner}</w:r>"))
    document.save(out := io.BytesIO())
    return out.getvalue()


def test_docx(report):
    line = "The teacher repairs <g1>the lamp</g1>.<br x2/>next <x3/>"
    assert sorted(lines_of(report, "docx")) == [line, "cell", "head", "page <x1/>"]
    moved = f"<g1>Lampe</g1> {HOSTILE}<br x2/><x3/>"
    found = docx.Document(
        io.BytesIO(translated(report, "docx", lambda x: {line: moved}.get(x, shout(x))))
    )
    first = found.paragraphs[0]
    assert [(x.text, x.bold) for x in first.runs[:3]] == [
        ("Lampe", True),
        (f" {HOSTILE}", None),
        ("\t", None),
    ]
    assert first.style.name == "List Bullet" and len(found.inline_shapes) == 1
    assert (found.tables[0].cell(0, 0).text, found.paragraphs[1].text) == ("CELL", "PAGE one")
    assert found.sections[0].header.paragraphs[0].text == "HEAD"


def test_an_archive_may_not_expand_past_the_limit(report, monkeypatch):
    monkeypatch.setattr(archives, "MOST_BYTES", 1 << 20)
    with zipfile.ZipFile(out := io.BytesIO(report), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("zeros", bytes(1 << 20))
    with pytest.raises(treemt.InputError, match="expands past the limit of 1 MB"):
        translated(out.getvalue(), "docx")


@pytest.mark.parametrize(
    ("name", "data", "place"),
    [
        ("a.docx", b"PK\x03\x04 cut", "a.docx: "),
        ("a.po", b'msgid "a"\nmsgstr "b', "a.po:2: "),
        ("a.xlf", b"<xliff>\n<file></xliff>", "a.xlf:2: "),
        ("a.srt", b"1\n00:00 --> x\nText\n", "a.srt:2: "),
        ("a.md", b"fine\n\xff", "a.md:2: "),
        ("a.pdf", b"%PDF", "Save it as DOCX"),
        ("a.xyz", b"%PDF", "--format"),
    ],
)
def test_a_damaged_file_gets_an_error_and_no_output(text_model, tmp_path, name, data, place):
    (tmp_path / name).write_bytes(data)
    flags = "--document", tmp_path / name, "--out", tmp_path / "out"
    assert place in run("translate", text_model, *flags, status=1).stderr
    assert not (tmp_path / "out").exists()


def test_a_model_moves_formatting_with_its_words(text_model, tmp_path):
    (path := tmp_path / "a.md").write_text(
        "We say that the child **visits** the\n[teacher](t.md).\n"
    )
    found = run("translate", text_model, "--document", path).stdout
    assert "[Lehrer](t.md) **besucht**." in " ".join(found.split())
    treemt.load(text_model).translate_document(path, tmp_path / "b.md")
    assert (tmp_path / "b.md").read_text() == found


def test_real_files_keep_all_but_their_text(corpora):
    """Every passage is rewritten here, with the words that it had."""
    files = [*(corpora.parent / "documents").rglob("*.*"), *ROOT.glob("docs/*.md")]
    for path in (path for path in files if path.suffix[1:] in SUFFIXES):
        data, suffix = path.read_bytes(), path.suffix[1:]
        assert translated(data, suffix, str) == data
        found = translated(data, suffix, lambda line: f"{line}\u200b").replace(
            "\u200b".encode(), b""
        )
        if suffix in ("md", "txt", "srt"):
            texts = (x.decode("utf-8-sig") for x in (found, data))
            texts = map(MarkdownIt().enable("table").render, texts) if suffix == "md" else texts
            assert next(texts).split() == next(texts).split(), path
        elif suffix in ("po", "xlf"):
            assert not lines_of(found, suffix), path
