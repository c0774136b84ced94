"""GIZA++ A3.final: a header, one side's words, and the other's as `NULL ({ 3 }) the ({ 1 })`."""

import re
import tempfile
from collections.abc import Iterator, Mapping
from itertools import islice

from treemt.core.runtime.errors import InputError, TreemtError
from treemt.data.formats.escapes import comparable
from treemt.data.formats.limits import Malformed, quote
from treemt.data.formats.lines import Entry, ReadOptions, split_tokens, unreadable
from treemt.data.formats.links import flatten

HEADER = re.compile(r"[ \t]*#[ \t]*Sentence[ \t]+pair[ \t]*\(([0-9]{1,12})\)")
_WORD = re.compile(r"([^ ]+) \(\{((?: [0-9]{1,9})*) \}\)(?: |$)")


class GizaPairs(Mapping[int, Entry]):
    """A GIZA++ file as a mapping from pair number to its header's line number and its two lines.

    Concatenated mgiza parts come in any order, so the whole file is read first. The text waits
    in a temporary file, and only its index is in memory.
    """

    def __init__(self, lines: Iterator[Entry], path: str) -> None:
        self._places: dict[int, tuple[int, int, int]] = {}  # line, first byte, size
        try:
            self._spool = tempfile.TemporaryFile()  # noqa: SIM115 (open until `close`)
            self._read(lines, path)
            self._spool.flush()
        except OSError as error:
            raise TreemtError(
                f"cannot keep a temporary copy of {path}: {error.strerror}. "
                "Set TMPDIR to a folder with room for it."
            ) from None

    def _read(self, lines: Iterator[Entry], path: str) -> None:
        start = 0
        for line, text in lines:
            if not text:
                continue
            if "\0" in text:
                raise unreadable(text).at(path, line)
            header = HEADER.match(text)
            body = [text for _, text in islice(lines, 2)]
            if not header or len(body) < 2 or any(map(HEADER.match, body)):
                message = (
                    f"expected `# Sentence pair (N)` and two more lines at {quote(text)}. "
                    "Is the file cut short? Copy it or align again."
                )
                raise InputError(path, line, message, "malformed link")
            number = int(header[1])
            if number in self._places:
                message = (
                    f"pair {number} was already given on line {self._places[number][0]}. "
                    "Join only the parts of one run in one direction."
                )
                raise InputError(path, line, message, "malformed link")
            size = self._spool.write("\n".join(body).encode(errors="replace"))
            self._places[number] = line, start, size
            start += size

    def __getitem__(self, number: int) -> Entry:
        line, start, size = self._places[number]
        self._spool.seek(start)
        return line, self._spool.read(size).decode()

    def __iter__(self) -> Iterator[int]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def close(self) -> None:
        self._spool.close()


def parse_giza(text: str, source: list[str], target: list[str], options: ReadOptions) -> list[int]:
    """The links of an entry of `GizaPairs`. Its words tell which side is the source."""
    second, _, third = text.partition("\n")
    plain = split_tokens(second)
    linked, links = _parse_linked_words(" ".join(split_tokens(third)), len(plain))
    forward = _agreement(linked, plain, source, target)
    backward = _agreement(plain, linked, source, target)
    # Not all words need agree, since GIZA++ writes UNK for those outside its vocabulary.
    if 2 * max(forward, backward) <= len(source) + len(target):
        raise Malformed(
            f"this pair aligns {quote(' '.join(linked), 300)} with {quote(second, 300)}, but the "
            f"corpus has {quote(' '.join(source), 300)} and {quote(' '.join(target), 300)}. "
            "Align the same sentences and tokens.",
            "aligned words differ",
        )
    if backward > forward or (backward == forward and options.reverse_links):
        links = [(b, a) for a, b in links]
    return flatten(links)


def _parse_linked_words(line: str, others: int) -> tuple[list[str], list[tuple[int, int]]]:
    words: list[str] = []
    links = []
    start = 0
    while match := _WORD.match(line, start):
        for position in map(int, match[2].split()):
            if not 1 <= position <= others:
                raise Malformed(
                    f"{quote(match[1])} is linked to position {position}, but the line above has "
                    f"{others} words. Align again.",
                    "link out of range",
                    offset=2,
                )
            if words:
                links.append((len(words) - 1, position - 1))
        words.append(match[1])
        start = match.end()
    if start < len(line) or words[:1] != ["NULL"]:
        raise Malformed(
            f"expected `NULL ({{ }}) word ({{ 1 2 }}) ...`, but found {quote(line[start:] or line)}"
            ". Is the file cut short? Copy it or align again.",
            "malformed link",
            offset=2,
        )
    return words[1:], links


def _agreement(first: list[str], second: list[str], source: list[str], target: list[str]) -> int:
    if (len(first), len(second)) != (len(source), len(target)):
        return 0
    pairs = zip(first + second, source + target, strict=True)
    return sum(a == b or comparable(a) == comparable(b) for a, b in pairs)
