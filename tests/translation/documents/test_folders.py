"""A folder in and a folder out, again and again, while people work in it."""

import json
import re

import polib
import pytest
import yaml
from documents import TEXTS, sample, shout
from helpers import plain_translator, run

from treemt.translation.documents.folders import translate_folder
from treemt.translation.documents.translation import Options


@pytest.fixture
def folders(tmp_path):
    (tmp_path / "en").mkdir()
    return tmp_path / "en", tmp_path / "de"


def translate(folders, change=shout, refresh=False, language="de"):
    options = Options(language=language, source_language="en", refresh=refresh)
    outcomes = translate_folder(*folders, plain_translator(change), options)
    return {outcome.name.rpartition("/")[2]: outcome.error or outcome.state for outcome in outcomes}


def anew(line):
    return f"neu {shout(line)}"


@pytest.mark.parametrize("name", [*TEXTS, "made.docx"])
def test_refresh_makes_drafts_again_and_a_plain_run_does_not(folders, name):
    (folders[0] / name).write_bytes(sample(name)[0])
    assert translate(folders, language="pl") == {name: "translated"}
    first = (folders[1] / name).read_bytes()
    assert translate(folders, anew, language="pl") == {name: "up to date"}
    assert (folders[1] / name).read_bytes() == first
    translate(folders, anew, refresh=True, language="pl")
    assert (folders[1] / name).read_bytes() != first


@pytest.mark.parametrize("name", [x for x in TEXTS if x != "messages.json"])
def test_what_a_person_wrote_is_never_overwritten(folders, name):
    (folders[0] / name).write_bytes(sample(name)[0])
    translate(folders)
    mended = re.sub(
        "OPEN|QUIT|COPY|CLOSE", "Von Hand", (folders[1] / name).read_text("utf-8"), count=1
    )
    (folders[1] / name).write_text(mended, "utf-8")
    for _ in range(2):
        states = translate(folders, anew, refresh=True)
    found = (folders[1] / name).read_text("utf-8")
    assert "Von Hand" in found
    if name in ("book.usfm", "page.xhtml"):
        assert states == {name: "kept"} and found == mended
    else:
        assert "neu " in found


def test_a_half_translated_app_gets_the_rest(folders):
    source = {"a": "one", "b": {"c": "two", "d": "three"}, "e": "four", "f": {"g": "five"}}
    (folders[0] / "app.json").write_text(json.dumps(source, indent=2))
    (folders[0] / "app.yml").write_text(yaml.safe_dump({"en": source}))
    folders[1].mkdir()
    (folders[1] / "app.json").write_text('{\n\t"b": {"c": "zwei"},\n\t"e": "",\n\t"old": "alt"\n}')
    (folders[1] / "app.yml").write_text(
        "de:\n    b:\n        c: zwei  # gut\n    e:\n    old: alt\n"
    )
    assert translate(folders) == {"app.json": "updated", "app.yml": "updated"}
    expected = {
        "a": "ONE",
        "b": {"c": "zwei", "d": "THREE"},
        "e": "FOUR",
        "f": {"g": "FIVE"},
        "old": "alt",
    }
    assert json.loads((folders[1] / "app.json").read_text()) == expected
    assert yaml.safe_load(rails := (folders[1] / "app.yml").read_text()) == {"de": expected}
    assert "c: zwei  # gut\n" in rails
    # Another tool lays the file out anew, and one source text changes.
    (folders[1] / "app.json").write_text(json.dumps(expected, sort_keys=True))
    (folders[0] / "app.json").write_text(json.dumps(source | {"a": "six", "b": {"c": "seven"}}))
    translate(folders, anew)
    assert json.loads((folders[1] / "app.json").read_text()) == expected | {"a": "neu SIX"}


def test_a_catalogue_gets_new_entries_and_keeps_approved_ones(folders):
    entries = [f'msgid "{word}"\nmsgstr ""\n' for word in ("one", "two", "three")]
    (folders[0] / "a.po").write_text("\n".join(entries[:2]))
    translate(folders)
    catalogue = polib.pofile(folders[1] / "a.po")
    catalogue[0].flags.remove("fuzzy")
    catalogue.save()
    (folders[0] / "a.po").write_text("\n".join(entries))
    translate(folders, anew, refresh=True)
    assert [x.msgstr for x in polib.pofile(folders[1] / "a.po")] == ["ONE", "neu TWO", "neu THREE"]


def test_other_files_are_copied_or_listed(folders):
    files = {"a.png": b"\x89PNG", "b.ts": b"let a = 1;", "c.tar.gz": b"x", ".hidden": b""}
    for name, data in files.items():
        (folders[0] / name).write_bytes(data)
    assert translate(folders) == dict.fromkeys(files, "copied") | {".hidden": "ignored"}
    assert (folders[1] / "c.tar.gz").read_bytes() == b"x"
    (folders[1] / "a.png").write_bytes(b"a translated picture")
    assert translate(folders, refresh=True)["a.png"] == "kept"


def test_a_link_from_another_file_resolves(folders):
    (folders[0] / "a.md").write_text("# The end\n")
    (folders[0] / "b.md").write_text("[See](a.md#the-end)\n")
    translate(folders, anew)
    assert 'id="the-end"' in (folders[1] / "a.md").read_text()


def test_one_bad_file_does_not_stop_the_rest(text_model, folders, tmp_path):
    (folders[0] / "a.json").write_text('{"a": ')
    (folders[0] / "deep").mkdir()
    texts = {"a": "The child visits the teacher.", "b": "<script>Zork blarf</script> frobs & quux."}
    (folders[0] / "deep" / "b.json").write_text(json.dumps(texts, indent=0))
    flags = "--document", folders[0], "--out", folders[1], "--report", tmp_path / "report.html"
    said = run("translate", text_model, *flags, status=1).stderr
    assert "a.json:1: bad JSON" in said and "1 of the files" in said
    assert "Lehrer" in json.loads((folders[1] / "deep" / "b.json").read_text())["a"]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert re.findall(r"b\.json:(\d)", page) == ["3", "2"] and "<script>" not in page
    assert not (folders[1] / "a.json").exists()


def test_a_folder_is_not_written_into_itself(text_model, folders):
    flags = "--document", folders[0], "--out", folders[0]
    assert "Name another folder" in run("translate", text_model, *flags, status=1).stderr
