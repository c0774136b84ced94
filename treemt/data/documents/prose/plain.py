"""Plain text. Lines that were wrapped are joined, translated, and wrapped again."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

import regex

from treemt.data.documents.passages import Passage, joined_lines
from treemt.data.documents.source import Document, Source, Text, edited
from treemt.data.text.forms import is_unspaced

NARROWEST, FULL = 30, 0.8  # columns of wrapped text; the share of them that a line fills
_MARGIN = re.compile(r"[ \t>]*")
_ITEM = re.compile(r"(?:[-*+•]|\(?(?:\d{1,3}|[a-z])[.)])\s+")
_ENDS = regex.compile(r"""[\p{Sentence_Terminal}:]["'”’)\]]*\s*$""")
Line = tuple[int, str]


class PlainText(Document):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.file = Text(source)
        blocks = groupby(self.file.lines(), lambda line: any(map(str.isalpha, line[1])))
        self.paragraphs = [x for is_text, lines in blocks if is_text for x in _wrapped([*lines])]
        for lines in self.paragraphs:
            texts = [_body(line) for _, line in lines]
            passage = Passage([joined_lines(texts) if texts[1:] else texts[0]], keeps_blanks=True)
            self.add(passage, self.file.row(lines[0][0]))

    def write(self) -> bytes:
        edits = []
        for lines, passage in zip(self.paragraphs, self.passages, strict=True):
            if passage.result is not None:
                first, later = (line.removesuffix(_body(line)) for _, line in (lines[0], lines[-1]))
                width = max(len(line) for _, line in lines) if lines[1:] else 0
                text = self.file.newline.join(wrap(passage.text, width, first, later))
                edits.append((lines[0][0], lines[-1][0] + len(lines[-1][1]), text))
        return self.file.encoded(edited(self.file.text, edits))


def wrap(text: str, width: int, first: str = "", later: str = "") -> list[str]:
    """Wraps text into lines, indented by `first` and then `later`. A width of 0 gives one line."""
    if not width:
        return [first + text]
    wrapper = textwrap.TextWrapper(
        max(width, len(later) + 20), first, later, break_on_hyphens=False
    )
    wrapper.break_long_words = " " not in text.strip() and is_unspaced(text)
    return wrapper.wrap(text)


def _body(line: str) -> str:
    return _MARGIN.sub("", line, count=1)


def _wrapped(lines: Sequence[Line]) -> Iterator[list[Line]]:
    """Groups a block's lines into paragraphs, by joining those that were wrapped.

    Where a line ends with a sentence, only its neighbours can tell whether it was.
    """
    width = max(len(line) for _, line in lines)

    def is_full(line: str, later: str) -> bool:
        word = "x" if is_unspaced(later) else _body(later).partition(" ")[0]
        return width >= NARROWEST and len(line) + 1 + len(word) > FULL * width

    def goes_on(line: str, later: str) -> bool:
        is_cut = is_full(line, later) or _body(later)[0].islower()
        is_table = any("\t" in _body(x) or "    " in _body(x).strip() for x in (line, later))
        return is_cut and not is_table and not _ITEM.match(_body(later))

    pairs = [*pairwise(line for _, line in lines)]
    joins = [goes_on(*pair) for pair in pairs]
    sure = [joined and not _ENDS.search(a) for joined, (a, _) in zip(joins, pairs, strict=True)]
    is_prose = any(sure) and (
        _ENDS.search(lines[-1][1]) or any(_body(b)[0].islower() for _, b in pairs)
    )
    paragraph = [lines[0]]
    for line, joined in zip(lines[1:], joins, strict=True):
        if not (joined and is_prose):
            yield paragraph
            paragraph = []
        paragraph.append(line)
    yield paragraph
