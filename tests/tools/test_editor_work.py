"""What the editor keeps, and what it writes."""

import pytest

from treemt.data.documents.source import Source
from treemt.tools.editing.edits import CONFIRMED, Header, create_edits
from treemt.tools.editing.segments import Target, read_segments, written
from treemt.tools.editing.workspace import Workspace
from treemt.translation.translator import Translator

HEADER = 'msgid ""\nmsgstr "Language: de\\nContent-Type: text/plain; charset=UTF-8\\n"\n'


@pytest.fixture(scope="module")
def reader(text_model):
    return Translator.open(str(text_model)).processor.reader


def catalogue(*entries):
    text = HEADER + "".join(f'\n{entry}\nmsgstr ""\n' for entry in entries)
    return Source(text.encode(), "app.po", language="de")


def test_work_stays_with_its_entry_when_another_has_the_same_text(reader, tmp_path):
    def opened(*contexts):
        source = catalogue(*(f'msgctxt "{x}"\nmsgid "Open"' for x in contexts))
        return Workspace(tmp_path / "edits", *read_segments(source, "po", reader))

    create_edits(tmp_path / "edits", Header("key", "app.po", "po", "", "en", "de"))
    opened("verb", "state").save({1: ("Offen", CONFIRMED)})
    later = opened("bracket", "verb", "state")
    assert [later.edit_of(row).text for row in range(3)] == ["", "", "Offen"]


@pytest.mark.parametrize(
    ("source", "typed", "expected"),
    [
        ("%d file", "Eine Datei", "Eine Datei"),
        ("%s has %d", "%2$d hat %1$s", "%2$d hat %1$s"),
        ("%s has %d", "%d hat %s", "%s hat %d"),
        ("%s has %d", "Hat %d", "Hat %s %d"),
        ("<b>Save</b> it", "</b>Sichern<b> Sie", "<b>Sichern</b> Sie"),
    ],
)
def test_an_export_that_is_not_what_was_typed_is_a_draft(reader, source, typed, expected):
    file = catalogue(f'#, c-format\nmsgid "{source}"')
    segments = read_segments(file, "po", reader)[0]
    data, mended = written(file, "po", segments, [Target(typed, is_confirmed=True)])
    assert f'msgstr "{expected}"' in data.decode()
    assert (b"fuzzy" in data) == (mended == [0]) == (typed != expected)
