"""Every format through the editor's segments, and the file of a person's edits."""

import re

import pytest
from documents import ARCHIVES, TEXTS, sample
from helpers import plain_translator

from treemt.data.documents.source import Source
from treemt.data.text.tokenizer import TokenizerModel
from treemt.tools.editing.library import Library
from treemt.tools.editing.segments import Target, read_segments, written
from treemt.tools.editing.workspace import Workspace
from treemt.translation.documents.translation import translate_data

READER = TokenizerModel().source_reader()


def changed(text):
    """With other words, and the same tags and placeholders."""
    return re.sub(r"(?<![^\s>])[A-Za-z]+(?=[\s.<]|$)", lambda x: x[0].replace("e", "é"), text)


def edited(name, is_confirmed):
    data, format = sample(name)
    source = Source(data, name, None, "de", "en")
    segments, _ = read_segments(source, format, READER)
    targets = [Target(changed(x.source), is_confirmed) for x in segments]
    return source, format, written(source, format, segments, targets)[0]


@pytest.mark.parametrize("name", [*TEXTS, *ARCHIVES])
def test_unconfirmed_segments_are_written_as_a_translation_is(name):
    source, format, data = edited(name, is_confirmed=False)
    assert data == translate_data(source, format, plain_translator(changed))[0]


@pytest.mark.parametrize(
    ("name", "mark"),
    [
        ("app.pot", b"fuzzy"),
        ("app.xlf", b"needs-review"),
        ("app.ts", b"unfinished"),
        ("Localizable.xcstrings", b"needs_review"),
    ],
)
def test_a_confirmed_entry_is_not_marked_as_a_draft(name, mark):
    (source, _, drafted), (*_, confirmed) = (edited(name, x) for x in (False, True))
    assert mark in drafted and confirmed.count(mark) <= source.data.count(mark)
    assert confirmed.count(mark) < drafted.count(mark)


def workspace(path, text):
    path.write_text(text)
    source = Source(text.encode(), path.name, None, "de", "en")
    stored = Library(path.parent).give(path, source, None)
    return Workspace(stored.edits, *read_segments(source, "txt", READER))


def test_edits_outlive_a_torn_line_and_changes_to_the_document(tmp_path):
    work = workspace(path := tmp_path / "a.txt", "One. Two. One.")
    work.save({1: ("Zwei.", "edited"), 2: ("Eins.", "confirmed")})
    whole = work.path.read_bytes()
    work.save({0: ("Torn", "edited")})
    for size in range(len(whole), work.path.stat().st_size - 1, 9)[::-1]:
        work.path.write_bytes(work.path.read_bytes()[:size])
        workspace(path, "One. Two. One.").save({1: ("Später.", "edited")})
        later = workspace(path, "New. One. One. Two.")
        assert {n: x.text for n, x in later.edits.items()} == {2: "Eins.", 3: "Später."}
    assert "1 edits are of text that is gone" in workspace(path, "Two.").remarks[0]
