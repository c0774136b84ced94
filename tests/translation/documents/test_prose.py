"""The extensions of Markdown, HTML as browsers read it, subtitles, books and scripture."""

import re

import html5lib
import pytest
from documents import lines_of, member, read, sample, text, translated
from markdown_it import MarkdownIt

import treemt


@pytest.mark.parametrize(
    "page",
    [
        "> [!WARNING]\n> «it deletes files.»\n",
        "> [!tip]- «a title»\n> «the text.»\n",
        ":::warning\n«it deletes files.»\n:::\n\n:::tip «save it»\n«the text.»\n:::\n",
        ":::note[«a title»]{.wide}\n«the text.»\n:::\n",
        '!!! note "«a title»"\n    «the text.»\n\n    «more text.»\n\n    ```\n    code\n    ```\n',
        '=== "«a tab»"\n\n    «the text.»\n',
        "{% if a %}\n«the text.»\n{% endif %}\n",
        "«see» https://example.com/a?x=1*2*3 «and» $a*b*c$ «or» {{ a_b }}\n",
        "$$\nx = y\n$$\n",
        "«a word.»[^a]\n\n[^a]: «one.»\n[^b]: «two.»\n",
        "«a term»\n: «its meaning.»\n",
        "- [x] «a task»\n\n  <p>«a block»</p>\n",
        "".join(f"{'  ' * n}- «an item.»\n" for n in range(30)) + "\n# «the end»\n",
    ],
)
def test_only_the_marked_words_of_markdown_change(page):
    source, expected = re.sub("[«»]", "", page), re.sub("«(.*?)»", lambda x: x[1].upper(), page)
    assert translated(source, "md") == expected


def test_markdown_too_deep_to_read_is_refused():
    with pytest.raises(treemt.InputError, match="nested too deeply"):
        read("> " * 200 + "a", "md")


def test_only_the_prose_of_mdx_changes():
    page = "import A from './a';\nexport const b = 'c';\n\n<Tabs items={['a > b']}>\n"
    page += "  «click» <B c={{d: 1}} /> «or» {e + f} <i>«here»</i>\n</Tabs>\n"
    source, expected = re.sub("[«»]", "", page), re.sub("«(.*?)»", lambda x: x[1].upper(), page)
    assert translated(source, "mdx") == expected
    assert translated("a", "mdx", lambda _: "{b} <c>") == "\\{b} \\<c>"


def test_a_link_to_a_heading_still_resolves():
    page = "See [it](#the-end-1).\n\n# The end\n\n# The end\n"
    found = MarkdownIt().render(translated(page, "md", lambda x: x.replace("The end", "Das Ende")))
    assert '<h1>Das Ende</h1>\n<h1>Das Ende<a id="the-end-1"></a></h1>' in found


@pytest.mark.parametrize(
    "page",
    [
        '<p translate="no">a <button>b</button> c <label>d</label> e</p><p>«f»',
        '<p><a translate="no" href=/docs/>a</a> «b»</p>',
        '<div translate="no"><p translate="">«a»</p><img alt="b"></div>',
        '<input type="SUBMIT" value="«a»"><input value="b"><optgroup label="«c»">',
        "<iframe>a <b>c</b></iframe><svg><text>«d»</text></svg>",
        '<p>«a» <span lang="fr">b</span></p>',
        '<p style="white-space:pre">«a\n  b»</p>',
    ],
)
def test_only_the_marked_words_of_html_change(page):
    source, expected = re.sub("[«»]", "", page), re.sub("(?s)«(.*?)»", lambda x: x[1].upper(), page)
    assert translated(source, "html") == expected


def test_a_browser_finds_the_same_links_and_values():
    page = '<a title="a?b=1&copy=2">c</a><select><option>d</option></select>'
    root = html5lib.parse(translated(page, "html"), namespaceHTMLElements=False)
    assert root.find(".//a").get("title") == "A?B=1&COPY=2"
    assert (root.find(".//option").get("value"), root.find(".//option").text) == ("d", "D")


def test_a_row_of_links_is_no_sentence():
    assert lines_of("<a>Home</a> <a>News</a>", "html") == ["<g1>Home</g1><br x2/> <g3>News</g3>"]


def test_a_label_of_an_encoding_means_what_browsers_take_it_for():
    page = '<meta charset="gb2312"><p>a 镕'.encode("gbk")  # a letter that GB 2312 itself lacks
    assert translated(page, "html") == page.replace(b">a", b">A")


def test_subtitles_go_on_after_a_blank_line_and_keep_their_marks():
    cues = "1\n00:00:01,000 --> 00:00:02,000\n-a one.\n\n-a two.\n\n"
    cues += "2\n00:00:03,000 --> 00:00:04,000\n♪ a song ♪\n"
    assert lines_of(cues, "srt") == ["a one.", "a two.", "a song"]
    assert translated(cues, "srt") == cues.upper()


def test_epub_has_its_pages_contents_title_and_language_changed():
    found = translated(*sample("made.epub"), language="fa")
    page, package = member(found, "book/a/1 a.xhtml"), member(found, "book/main.opf")
    assert '<h1>QUIT</h1><div>QUIT <a id="x"/>THE <em>OLD</em> GAME.' in page
    assert 'viewBox="0 0 9 9"/>' in page and 'dir="rtl"' in page and 'xml:lang="fa"' in page
    assert ">THE BOOK<" in package and ">fa</dc:language>" in package
    assert "<text>QUIT</text>" in member(found, "book/toc.ncx")


def test_a_verse_is_one_passage_and_its_note_another():
    lines = lines_of(text("book.usfm"), "usfm")
    assert lines[3:6] == [
        "Or loads.",
        "The teacher opens the <g1>old</g1> book.",
        "The child sees the lamp, and the <g1>garden</g1> is green.",
    ]
    found = translated(text("book.usfm"), "usfm", lambda x: " ".join(x.split(" ")[::-1]) + " \\v 9")
    markers = r'\\[cv] \d|\\f \+ \\fr 1:1|\\r .*|\|lemma="garden"|\\\w+\*?'
    assert sorted(re.findall(markers, found)) == sorted(re.findall(markers, text("book.usfm")))
    assert re.findall(r"\\v (\d)", found) == [*"1234"]
