"""Lines of text, however they were saved. All input is opened here."""

import codecs
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby, repeat
from typing import Literal

from treemt.core.runtime.errors import InputError, TreemtError
from treemt.core.storage.streams import display_name, peek, read_chunks
from treemt.data.formats.escapes import undo_moses_escapes
from treemt.data.formats.limits import MAX_BYTES, Malformed, check_words

# A line that cannot be read keeps its place, so that later lines do not shift. It holds a NUL,
# which no text does: in place of each undecodable byte, or as part of this mark.
OVERSIZED = "\0oversized\0"
codecs.register_error("treemt-nul", lambda error: ("\0", error.end))  # type: ignore[attr-defined]

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
]
_MAX_ACCENTS = 1_000  # on one letter: normalising them takes quadratic time

Entry = tuple[int, str]  # the number of a record's first line, and its text


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """What the content of a file cannot tell. Each field is the flag of the same name."""

    encoding: str | None = None
    index_base: int = 0
    reverse_links: bool = False
    links: Literal["sure", "all"] = "all"
    unescape: bool = False
    skip_invalid: bool = False
    force: bool = False


DEFAULT_OPTIONS = ReadOptions()


def read_lines(path: str, encoding: str | None = None) -> Iterator[str]:
    """Every line, empty ones included, in NFC and without its line end or trailing blanks."""
    number = 0
    for batch in read_batches(path, encoding):
        for line in batch:
            number += 1
            if "\0" in line:
                raise unreadable(line).at(display_name(path), number)
            yield line


def read_text(path: str, encoding: str | None = None) -> str:
    return "".join(line + "\n" for line in read_lines(path, encoding))


def split_tokens(line: str) -> list[str]:
    """Splits at spaces and tabs. `str.split` would also split at no-break spaces and the like."""
    tokens = line.replace("\t", " ").split(" ")
    return tokens if all(tokens) else [token for token in tokens if token]


def parse_sentence(line: str, unescape: bool = False) -> list[str]:
    """The words of one line. Raises Malformed."""
    if "\0" in line:
        raise unreadable(line)
    words = split_tokens(undo_moses_escapes(line) if unescape else line)
    check_words(len(words))
    return words


def read_numbered_sentences(
    path: str, options: ReadOptions, lines: Iterator[Entry] | None = None
) -> Iterator[tuple[int, list[str]]]:
    """Each line's number and words. `lines` may stand for the file's own."""
    for number, line in lines or enumerate(read_lines(path, options.encoding), 1):
        try:
            yield number, parse_sentence(line, options.unescape)
        except Malformed as problem:
            raise problem.at(display_name(path), number) from None


def read_sentences(path: str, options: ReadOptions = DEFAULT_OPTIONS) -> Iterator[list[str]]:
    """The words of each line. Empty lines at the end of the file are dropped."""
    last = 0
    for number, words in read_numbered_sentences(path, options):
        if words:
            yield from ([] for _ in range(last + 1, number))
            yield words
            last = number


def unreadable(text: str) -> Malformed:
    """What is wrong with a record that holds a NUL."""
    if OVERSIZED in text:
        return Malformed(
            f"this line or record is over the limit of {MAX_BYTES >> 20} MB (or a letter has over "
            f"{_MAX_ACCENTS:,} accents). Is the file text, with a line feed after each sentence?",
            "line too long",
        )
    return Malformed(
        "this line has bytes that are not text in the expected encoding (UTF-8 by default). "
        "Name the file's encoding, as in --encoding cp1252.",
        "wrong encoding",
        text.count("\n", 0, text.index("\0")),
    )


def read_batches(
    path: str, encoding: str | None = None, exact: bool = False
) -> Iterator[list[str]]:
    """The lines that have arrived so far, a list at a time; an empty list when a pipe is quiet.

    Unlike `read_lines`, it passes unreadable lines on: test for a NUL, and ask `unreadable`.
    With `exact`, a line keeps its trailing blanks and its normal form.
    """
    pieces = decode(read_chunks(path), display_name(path), encoding)
    return _batches(pieces, _split_exactly if exact else split_lines)


def exact_lines(pieces: Iterator[str], name: str) -> Iterator[Entry]:
    """Numbered lines of decoded text, as written but for line ends and byte-order marks.

    An oversized line comes cut short, and ends with OVERSIZED.
    """
    number = 0
    for batch in _batches(pieces, _split_exactly):
        for line in batch:
            number += 1
            if "\0" in line and not line.endswith(OVERSIZED):
                raise unreadable(line).at(name, number)
            yield number, line


def _split_exactly(text: str) -> list[str]:
    lines = [line.lstrip("\ufeff").rstrip("\r") for line in text.split("\n")]
    if len(lines[0].encode(errors="replace")) > MAX_BYTES:
        lines[0] = _cut(lines[0])
    return lines


def _batches(pieces: Iterator[str], split: Callable[[str], list[str]]) -> Iterator[list[str]]:
    unfinished = ""
    skipping = False  # through the rest of an oversized line
    for text in pieces:
        if not text:
            yield []
            continue
        if skipping:
            _, newline, text = text.partition("\n")
            skipping = not newline
        finished, newline, unfinished = (unfinished + text).rpartition("\n")
        if newline:
            yield split(finished)
        if len(unfinished) > MAX_BYTES + 1:  # one more for the CR of a CRLF
            yield [_cut(unfinished)]
            unfinished, skipping = "", True
    if unfinished.lstrip("\ufeff"):
        yield split(unfinished)


def split_lines(text: str) -> list[str]:
    """Lines in NFC, without byte-order marks or trailing blanks."""
    lines = text.split("\n")
    if "\ufeff" in text:  # on any line, since files get concatenated
        lines = [line.lstrip("\ufeff") for line in lines]
    lines = list(map(str.rstrip, lines, repeat(" \t\r")))
    # Chunks are far smaller than the limit, so only a line that spans several can pass it.
    if len(lines[0].encode(errors="replace")) > MAX_BYTES:
        lines[0] = _cut(lines[0])
    if not unicodedata.is_normalized("NFC", text):
        lines = [_compose(line) for line in lines]
    return lines


def _cut(line: str) -> str:
    """Keeps enough of an oversized line to tell its format and indentation."""
    return line[:80] + OVERSIZED


def _compose(line: str) -> str:
    """The line in NFC, or cut short as oversized if one letter has too many accents."""
    if len(line) > _MAX_ACCENTS:
        runs = groupby(line, lambda character: unicodedata.combining(character) > 0)
        if any(accents and len(list(run)) > _MAX_ACCENTS for accents, run in runs):
            return _cut(line)
    return unicodedata.normalize("NFC", line)


def decode(chunks: Iterator[bytes], name: str, encoding: str | None) -> Iterator[str]:
    """Pieces of text; an empty one when a pipe is quiet."""
    try:
        b"a".decode(encoding or "utf-8", "ignore")
    except (LookupError, ValueError):
        raise TreemtError(
            f"--encoding {encoding} is not a known text encoding. "
            "Try a name such as utf-8, cp1252, latin-1 or shift_jis."
        ) from None
    head, chunks = peek(chunks, 4)
    encoding = evident_encoding(head) or encoding or "utf-8"
    decoder = codecs.getincrementaldecoder(encoding)("treemt-nul")
    try:
        for chunk in chunks:
            text = decoder.decode(chunk)
            if text or not chunk:
                yield text
        if text := decoder.decode(b"", final=True):
            yield text
    except UnicodeError as error:
        message = f"it is not {encoding} ({error}). Name its encoding with --encoding."
        raise InputError(name, None, message, "wrong encoding") from None


def evident_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes prove, by a byte-order mark or as UTF-16; or None."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    if b"\0" in head:
        # UTF-16 without a mark: most bytes that look like blanks are half of a two-byte blank.
        for encoding in ("utf-16-le", "utf-16-be"):
            text = head.decode(encoding, "replace")
            blanks = text.count(" ") + text.count("\n")
            if "\0" not in text and 2 * blanks > head.count(b" ") + head.count(b"\n"):
                return encoding
    return None
