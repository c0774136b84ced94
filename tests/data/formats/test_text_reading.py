"""However text was saved, the same lines come out."""

import bz2
import codecs
import gzip
import io
import lzma
import sys
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from treemt.core.runtime.errors import InputError, TreemtError
from treemt.core.storage import streams
from treemt.data.formats.limits import MAX_BYTES, MAX_WORDS
from treemt.data.formats.lines import (
    ReadOptions,
    read_lines,
    read_sentences,
    read_text,
    split_tokens,
)
from treemt.data.formats.parallel import read_parallel_lines

LINES = ["déjà vu", "", "猫 が いる"]
TEXT = "déjà vu\n\n猫 が いる\n"
DATA = TEXT.encode()
SAVED = {
    "plain": DATA,
    "no final newline": DATA[:-1],
    "mark": codecs.BOM_UTF8 + DATA,
    "concatenated marks": TEXT.replace("猫", "\ufeff猫").encode("utf-8-sig"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "trailing blanks": TEXT.replace("\n", " \t\n").encode(),
    "decomposed": unicodedata.normalize("NFD", TEXT).encode(),
    "utf-16": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "utf-32": TEXT.encode("utf-32"),
    "gzip": gzip.compress(DATA, mtime=0),
    "gzip members": gzip.compress(DATA[:2], mtime=0) + gzip.compress(DATA[2:], mtime=0) + b"\0\0",
    "gzip of utf-16": gzip.compress(TEXT.encode("utf-16"), mtime=0),
    "bzip2": bz2.compress(DATA),
    "xz": lzma.compress(DATA),
}


@pytest.fixture
def saved(tmp_path):
    def save(data, name="file"):
        (tmp_path / name).write_bytes(data)
        return str(tmp_path / name)

    return save


@pytest.mark.parametrize("chunk", [1, 3, 1 << 16])
@pytest.mark.parametrize("way", SAVED)
def test_ways_of_saving(saved, monkeypatch, way, chunk):
    monkeypatch.setattr(streams, "CHUNK_BYTES", chunk)
    path = saved(SAVED[way])
    assert list(read_lines(path)) == LINES
    assert read_text(path) == TEXT


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf16_without_a_mark(saved, encoding):
    assert list(read_lines(saved(TEXT.encode(encoding)))) == LINES


@pytest.mark.parametrize("data", [b"", codecs.BOM_UTF8, bz2.compress(b"")])
def test_empty_file(saved, data):
    assert list(read_lines(saved(data))) == []


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SAVED["xz"])))
    assert list(read_lines("-")) == LINES


def test_other_encodings_need_the_flag(saved):
    path = saved("cafe\ncafé\n".encode("cp1252"))
    with pytest.raises(InputError, match="file:2: .*--encoding"):
        list(read_lines(path))
    assert list(read_lines(path, "cp1252")) == ["cafe", "café"]
    assert list(read_lines(saved(SAVED["mark"]), "cp1252")) == LINES


@pytest.mark.parametrize("encoding", ["klingon", "rot13", "hex", "idna", "utf-16"])
def test_unusable_encodings(saved, encoding):
    with pytest.raises(TreemtError, match="--encoding"):
        list(read_lines(saved(DATA), encoding))


@pytest.mark.parametrize("way", ["gzip", "bzip2", "xz"])
def test_damaged_archives(saved, way):
    data = SAVED[way]
    with pytest.raises(InputError, match="cut short"):
        list(read_lines(saved(data[:-4])))
    with pytest.raises(InputError):
        list(read_lines(saved(data[:20] + bytes([data[20] ^ 255]) + data[21:])))


def test_files_that_cannot_be_read(saved, tmp_path):
    for path in (tmp_path, tmp_path / "missing", saved(b"PK\x03\x04 and so on")):
        with pytest.raises(InputError) as caught:
            list(read_lines(str(path)))
        assert (caught.value.path, caught.value.kind) == (str(path), "unreadable file")


@pytest.mark.parametrize("space", ["\xa0", "\u3000", "\u2028", "\r", "\x85", "\x0c"])
def test_only_ascii_blanks_split(saved, space):
    path = saved(f" a{space}b \t c\n".encode())
    assert list(read_sentences(path)) == [[f"a{space}b", "c"]]


def test_sentences_keep_inner_empty_lines_only(saved):
    path = saved(b"a\n\nl&apos; &amp;lt;\n\n \n")
    assert list(read_sentences(path, ReadOptions(unescape=True))) == [["a"], [], ["l'", "&lt;"]]


@pytest.mark.parametrize("compress", [bytes, gzip.compress])
def test_line_limit(saved, compress):
    longest = b"a" * MAX_BYTES
    assert list(read_lines(saved(compress(longest + b"\r\n")))) == [longest.decode()]
    for line in (longest + b"a", longest * 3, "é".encode() * (MAX_BYTES // 2 + 1)):
        with pytest.raises(InputError, match="file:2: .*1 MB"):
            list(read_lines(saved(compress(b"b\n" + line + b"\n"))))


def test_a_pile_of_accents_is_refused(saved):
    with pytest.raises(InputError, match="accents"):
        list(read_lines(saved(("a" + "\u0301\u0323" * 5_000).encode())))


def test_word_limit(saved):
    sentences = read_sentences(saved(b"a " * MAX_WORDS + b"\n" + b"a " * (MAX_WORDS + 1)))
    assert len(next(sentences)) == MAX_WORDS
    with pytest.raises(InputError, match="file:2: .*2,001 words"):
        next(sentences)


def test_parallel_lines(saved):
    paths = [saved(b"a\n\n\n\n\n", "one"), saved(b"x\n\ny\n\n", "two")]
    assert list(read_parallel_lines(paths)) == [("a", "x"), ("", ""), ("", "y")]
    with pytest.raises(InputError, match=r"two:3: .*one has 1, .*two has 3"):
        list(read_parallel_lines([saved(b"a\n", "one"), paths[1]]))


@given(st.text("ab \t"))
def test_split_tokens_agrees_with_split_on_ascii(line):
    assert split_tokens(line) == line.split()
