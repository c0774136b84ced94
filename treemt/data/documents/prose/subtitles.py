"""SubRip and WebVTT. Only the text lines of cues are rewritten, so that all else stays."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape, unescape
from itertools import groupby

import regex

from treemt.core.runtime.errors import InputError
from treemt.data.documents.passages import Code, Passage, Piece, Role
from treemt.data.documents.source import Document, Source, Text, edited
from treemt.data.formats.limits import quote

LONGEST_PAUSE, MOST_CUES = 2.0, 8  # the longest gap (seconds) and the most cues in a sentence
_TIME = r"((?:\d+:)?\d+:\d+(?:[,.]\d+)?)"
_TIMING = re.compile(rf"\s*{_TIME}\s*-->\s*{_TIME}")
_TAG = re.compile(r"(</?[A-Za-z\d][^<>]*>|\{\\[^{}]*\})")
# Beside tags: the dash of a turn, and the notes round a song
_MARKUP = regex.compile(
    rf"({_TAG.pattern[1:-1]}|(?<=^(?:{_TAG.pattern[1:-1]}|\s)*)[-–—]\s*|\s*[♪♫]+\s*)"
)
_ENDS = regex.compile(r"""(?:[\p{Sentence_Terminal}♪\])]["'”’»」]*)\s*$""")
_SPEAKER = re.compile(r"\s*(?:[-–—♪\[(]|>>|[A-Z][A-Z ]+:)")


@dataclass(frozen=True)
class _Cue:
    times: tuple[float, float]
    start: int
    stop: int
    lines: list[str]


class Subtitles(Document):
    """Cues that make up one sentence are one passage."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.file = Text(source)
        self.is_web = self.file.text.startswith("WEBVTT")
        self.groups: list[list[_Cue]] = []
        for cue in self._cues(source.name):
            if self.groups and _goes_on(self.groups[-1], cue):
                self.groups[-1].append(cue)
            else:
                self.groups.append([cue])
        for group in self.groups:
            self.add(Passage(self._pieces(group)), self.file.row(group[0].start))

    def write(self) -> bytes:
        edits = []
        for group, passage in zip(self.groups, self.passages, strict=True):
            texts = [*self._texts(passage.result)] if passage.result is not None else []
            last = next(filter(None, texts), [])
            for cue, lines in zip(group, texts, strict=False):
                last = lines or last  # a short translation stays up through the cues
                edits.append((cue.start, cue.stop, self.file.newline.join(last)))
        return self.file.encoded(edited(self.file.text, edits))

    def _cues(self, name: str) -> Iterator[_Cue]:
        numbered = [(n, *line) for n, line in enumerate(self.file.lines(), 1)]
        blocks = [[*x] for is_text, x in groupby(numbered, lambda x: bool(x[2].strip())) if is_text]
        times = None
        for n, block in enumerate(blocks):
            if self.is_web and re.match(r"(NOTE|STYLE|REGION)(\s|$)", block[0][2]):
                continue
            timed = [row for row, (_, _, text) in enumerate(block) if "-->" in text]
            if not timed and (not n and not self.is_web or block[0][2].strip().isdecimal()):
                raise InputError(name, block[0][0], "this cue has no times. Mend it, or remove it.")
            # SubRip's readers go on through a blank line, up to the next cue. WebVTT's do not.
            for row, after in zip([-1, *timed], [*timed, len(block)], strict=True):
                times = _times(name, *block[row][::2]) if row >= 0 else times
                after -= 0 < after < len(block) and block[after - 1][2].strip().isdecimal()
                if (lines := block[row + 1 : after]) and times and (row >= 0 or not self.is_web):
                    stop = lines[-1][1] + len(lines[-1][2])
                    yield _Cue(times, lines[0][1], stop, [text for _, _, text in lines])
                elif lines and n and not timed:
                    self.skip("outside of any cue", lines[0][0])

    def _pieces(self, cues: Sequence[_Cue]) -> Iterator[Piece]:
        for n, cue in enumerate(cues):
            for row, line in enumerate(cue.lines):
                if n or row:
                    is_turn = row and _SPEAKER.match(_TAG.sub("", line))
                    yield Code(Role.BREAK if is_turn else Role.ANCHOR, "\n" if row else None)
                    yield "" if is_turn else " "
                for k, part in enumerate(_MARKUP.split(line)):
                    yield _code(part) if k % 2 else unescape(part) if self.is_web else part

    def _texts(self, pieces: Sequence[Piece]) -> Iterator[list[str]]:
        """The lines of each cue. A style that goes on into the next is closed and opened again."""
        text, opened = "", list[Code]()
        closed = {
            piece.name for piece in pieces if isinstance(piece, Code) and piece.role is Role.CLOSE
        }
        for piece in [*pieces, Code(Role.ANCHOR, None)]:
            if isinstance(piece, str):
                plain = " ".join(piece.splitlines()) if piece.strip("\r\n") else ""
                text += escape(plain, quote=False) if self.is_web else _defused(plain)
            elif piece.value is None:
                text += "".join(f"</{code.name}>" for code in reversed(opened))
                yield _lines(text)
                text = "".join(code.value for code in opened)
            else:
                text += piece.value
                if piece.role is Role.OPEN and piece.name in closed:
                    opened.append(piece)
                elif piece.role is Role.CLOSE and opened and opened[-1].name == piece.name:
                    opened.pop()


def _times(name: str, number: int, line: str) -> tuple[float, float]:
    if not (found := _TIMING.match(line)):
        message = f"expected two times round -->, but found {quote(line)}. Mend the cue."
        raise InputError(name, number, message)
    return _seconds(found[1]), _seconds(found[2])


def _code(markup: str) -> Code:
    if name := re.match(r"</?([A-Za-z]+)", markup):
        return Code(Role.CLOSE if markup[1] == "/" else Role.OPEN, markup, name[1].lower())
    return Code(Role.ANCHOR if _TAG.match(markup) else Role.BREAK, markup)


def _lines(text: str) -> list[str]:
    """A cue's lines. A line of tags alone is joined to its neighbour."""
    found, tags = [], ""
    for line in text.split("\n"):
        if _TAG.sub("", line).strip():
            found.append(tags + re.sub(r"^((?:<[^<>]*>)*) +", r"\1", line.strip()))
            tags = ""
        else:
            tags += line.strip()
    return [*found[:-1], found[-1] + tags] if found else []


def _defused(text: str) -> str:
    """The text with look-alikes for tags and `-->`, since SubRip has no escapes."""
    return _TAG.sub(lambda tag: f"‹{tag[0][1:-1]}›", text).replace("-->", "→")


def _goes_on(cues: Sequence[_Cue], cue: _Cue) -> bool:
    """Whether `cue` continues the sentence of `cues`."""
    before, after = (_TAG.sub("", line).strip() for line in (cues[-1].lines[-1], cue.lines[0]))
    is_open = not _ENDS.search(before) or (
        before.endswith(("...", "…")) and after.lstrip(".… ")[:1].islower()
    )
    is_near = cue.times[0] - cues[-1].times[1] <= LONGEST_PAUSE and len(cues) < MOST_CUES
    is_titled = (
        after[:1].isupper()
        and not _ENDS.search(_TAG.sub("", cue.lines[-1]))
        and before[-1:].isalnum()
    )
    is_turn = _SPEAKER.match(after) or cue.lines[0].startswith("<v")
    return is_open and is_near and not is_turn and not is_titled


def _seconds(time: str) -> float:
    return sum(float(x) * 60**n for n, x in enumerate(time.replace(",", ".").split(":")[::-1][:3]))
