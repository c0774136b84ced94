"""What must hold in every format, by readers of other projects."""

import os
import shutil
import subprocess
from pathlib import Path

import oracles
import pytest
from documents import ARCHIVES, TEXTS, lines_of, read, rewritten, sample, translated
from hypothesis import given, settings
from hypothesis import strategies as st

from treemt.data.documents.formats import format_of
from treemt.data.documents.strings.keyed import Keyed

FRAGMENTS = ['"', "'", "<", ">", "&", "%", "=1+1", "\\v 1", "yes", "\n", ": ", " #", "{", "}", "@"]
FRAGMENTS += ["$", "\\", "]]>", "- ", "|", "é", "犬", "😀", "a", " ", "null", "*"]
EVERYTHING = "\"a\" 'b' < & % =1+1 \\v 1 yes\nc: d #e {"


@pytest.mark.parametrize("name", TEXTS + ARCHIVES)
def test_the_same_words_give_the_same_file(name):
    data, format = sample(name)
    is_bilingual = read(data, format).is_bilingual
    found = rewritten(data, format, "de" if is_bilingual else "")
    assert oracles.texts(found, format) == oracles.texts(data, format)
    assert is_bilingual or name in ARCHIVES or found == data


@pytest.mark.parametrize("name", TEXTS + ARCHIVES)
@settings(max_examples=25)
@given(st.lists(st.sampled_from(FRAGMENTS), min_size=1, max_size=4).map("".join), st.integers(0, 2))
def test_any_translation_stays_text(name, hostile, where):
    data, format = sample(name)
    if format == "usfm" and where == 2:
        hostile = f"a {hostile}"  # its parser wants words in a heading
    change = lambda line: [f"{hostile} {line}", f"{line} {hostile}", hostile][where]  # noqa: E731
    found = oracles.texts(translated(data, format, change), format)
    oracles.assert_same_frame(oracles.texts(data, format), found, format)


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_gives_what_the_clean_one_does(name, encoding):
    data, format = sample(name)
    other = data.decode().replace("\n", "\r\n").encode(encoding)
    assert format_of(name, other) == format
    expected = translated(data, format, language="pl").decode().replace("\n", "\r\n")
    assert translated(other, format, language="pl").decode(encoding) == expected


@pytest.mark.parametrize("name", [x for x in TEXTS + ARCHIVES if x != "Bundle.properties"])
def test_the_content_tells_the_format(name):
    data, format = sample(name)
    assert lines_of(data, format_of("unnamed", data)) == lines_of(data, format)


def real_files():
    """TREEMT_DOCUMENTS names a folder of further files, which other projects wrote."""
    folders = [os.environ.get("TREEMT_DOCUMENTS")]
    folders += [Path(x).parent / "documents" for x in [os.environ.get("TREEMT_CORPORA")] if x]
    paths = (path for folder in filter(None, folders) for path in sorted(Path(folder).rglob("*.*")))
    return [path for path in paths if path.suffix[1:].lower() in oracles.FORMATS and path.is_file()]


@pytest.mark.parametrize("path", real_files(), ids=lambda path: "/".join(path.parts[-3:]))
def test_real_files(path):
    data = path.read_bytes()
    try:
        before = oracles.texts(data, format := format_of(path.name, data))
        [oracles.placeholders(x, format) for x in before.values() if isinstance(x, str)]
    except Exception as error:
        pytest.skip(f"the other reader refuses the original: {error!r}")
    document = read(data, format)
    same = oracles.texts(rewritten(data, format, "de" if document.is_bilingual else ""), format)
    if isinstance(document, Keyed):
        assert before.items() <= same.items() or before == same
    else:
        assert {k: str(x).split() for k, x in same.items()} == {
            k: str(x).split() for k, x in before.items()
        }
    found = translated(data, format, lambda line: f"{EVERYTHING} {line}")
    oracles.assert_same_frame(before, oracles.texts(found, format), format)


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_libreoffice_opens_the_office_files(tmp_path):
    names = [name for name in ARCHIVES if name != "made.epub"]
    for name in names:
        found = translated(*sample(name), lambda line: f"{EVERYTHING} {line}", language="fa")
        (tmp_path / f"{name}.{name[5:]}").write_bytes(found)
    command = ["soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless"]
    files = sorted(tmp_path.glob("made.*"))
    subprocess.run([*command, "--convert-to", "pdf", "--outdir", tmp_path, *files], check=True)
    assert sorted(path.stem for path in tmp_path.glob("*.pdf")) == sorted(names)
