"""The scanner. The lines in this folder's tests are model-written."""

import lzma
from itertools import accumulate

import pytest
import regex
from hypothesis import example, given, settings
from hypothesis import strategies as st

from treemt.data.text.forms import fold, tidy
from treemt.data.text.scan import PROTECTED, scan, written
from treemt.data.text.words import cut_words

AWKWARD = [
    *"a1 .-'%<>{}&_`é日ก",
    "\u0301",
    "\u200d",
    "\u200b",
    "👩",
    "🇩",
    "\u0600",
    "ᄀ",
    "ᅡ",
    "ำ",
    "\ufe0f",
]
LINES = st.text() | st.lists(st.sampled_from(AWKWARD)).map("".join)


@settings(max_examples=500)
@given(LINES)
@example(" \u0301a\u0600 1\u20e3")
def test_tokens_give_the_line_back_and_cut_no_perceived_character(line):
    tokens, tail = scan(line)
    tokens = cut_words(tokens, list, fold)  # a cut after every code point
    assert written(tokens) + tail == line
    bounds = {0, *accumulate(map(len, regex.findall(r"\X", line)))}
    assert all({token.at, token.end} <= bounds for token in tokens)
    assert all(line[token.at : token.end] == token.text for token in tokens)
    assert all(token.form and " " not in token.form for token in tokens)


def test_every_line_of_the_real_corpora_comes_back(corpora):
    """Of a large file, the start. `scripts/text_layer.py` reads them whole."""
    files = [*corpora.glob("gnome*/*"), *corpora.glob("*/*.xz")]
    assert files
    for file in files:
        with (lzma.open if file.suffix == ".xz" else open)(file, "rb") as stream:
            for line in map(bytes.decode, stream.readlines(60_000)):
                tokens, tail = scan(line)
                assert written(tokens) + tail == line


@pytest.mark.parametrize(
    "text",
    [
        "40",
        "3.5",
        "1,000",
        "2019-04-23",
        "555-0142",
        "3-1",
        "10:30",
        "-7",
        "٣٤",
        "%s",
        "%1$s",
        "%(place)s",
        "%.*s",
        "%lu",
        "%H:%M",
        "{0}",
        "{name}",
        "{{count}}",
        "{}",
        "${title}",
        "$(ARG1)",
        "@{x}",
        "&amp;",
        "#SnowDay",
        "@anna",
        "bob@example.org",
        "--force",
        "MP3",
        "UTF-8",
        "https://example.org/a_(b)?c=1&d",
        "www.example.org",
        "/usr/bin",
        "~/.config",
        "notes.txt",
        "snake_case",
        "v1.2.3",
        "f()",
        "<br/>",
        "👩\u200d🚀",
    ]
    + ["firefox.desktop", "Ctrl+Shift+S", "Alt+F4", ":name", "{0, number, percent}", "[url=a.org]"]
    + ["`ls -l`", "{{ user.name }}", "+49 30 1234 5678", "10\xa0000", '<a title="a > b">'],
)
def test_protected_text_is_one_token(text):
    tokens, _ = scan(f"See {text}, then ({text}).")
    assert [token.text for token in tokens if token.kind in PROTECTED] == [text, text]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("50% of 10%discount", "50 % of 10 % discount"),
        ("the 18th, 5km", "the 18 th , 5 km"),
        ("and/or e.g. end.Start", "and / or e.g. end . Start"),
        ("geht's می\u200cخواهم col·lecció", "geht's می\u200cخواهم col·lecció"),
        ("1185年に", "1185 年に"),
    ],
)
def test_ordinary_text_is_cut_at_its_marks(line, expected):
    assert [token.text for token in scan(line)[0]] == expected.split()


@pytest.mark.parametrize(
    ("seen", "meant"),
    [("cafe\u0301", "café"), ("ﬁne", "fine"), ("ｄｏｇ", "dog"), ("wo\xadm\u200ban", "woman")]
    + [("man’s", "man's"), ("don&#39;t", "don't"), ("“", '"'), ("…", "..."), ("น้ำ", "น้ำ")],
)
def test_lookup_sees_through_spellings(seen, meant):
    assert [token.form for token in scan(seen)[0]] == [meant]


def test_a_target_form_keeps_its_joiners_and_typography():
    assert tidy("می\u200cخواهم’\xad") == "می\u200cخواهم’"
