"""A line as its sentences, and the text between them that stays as it is."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import regex

from treemt.data.formats.limits import Malformed, check_words
from treemt.data.text.accelerators import Accelerator, strip_accelerator
from treemt.data.text.enclosures import PAIRED_MARKS, Enclosure, enclose, glyph
from treemt.data.text.letters import Letters
from treemt.data.text.markup import resolve_tags
from treemt.data.text.scan import Kind, Token, scan, written
from treemt.data.text.spans import Span, before_removal, moved, removed_span
from treemt.data.text.words import Cut, Knows, cut_words

MAX_ENCLOSURES = 400  # tags, quotes and brackets in a sentence
MAX_TOKEN = 10_000  # characters in a word

_CELL_GAP = regex.compile(r"[\t\n\v\f\r\x1c-\x1f\x85\u2028\u2029]|[ \u3000]{3}")
_LIST_MARKER = regex.compile(
    r"(?:[-*+•‣◦▪●■·–—>]|#{1,6}|\d{1,3}(?:\.\d{1,2})*[.)]|[a-z]\)|\((?:\d{1,2}|[a-z]|[ivx]{2,4})\)"
    r"|\[[ xX]\])(?=\s)"
)
is_terminal = regex.compile(r"\p{Sentence_Terminal}|\u037e|།|፡፡").fullmatch
_TAGS = frozenset([Kind.OPEN, Kind.CLOSE])
_NEEDS_NO_GAP = frozenset([*"。！？｡።፧", "፡፡"])


@dataclass(frozen=True)
class Reader:
    """How the text of one side becomes words."""

    form_of: Callable[[str], str]
    cut: Cut
    verbatim: Collection[str]
    ordinals: bool  # a number may take a full stop within a sentence
    knows: Knows
    letters: Letters

    def scan(self, line: str) -> tuple[list[Token], str]:
        """As `scan`, with the marks that are letters in this language."""
        tokens, tail = scan(line, self.form_of)
        return self.letters.joined(tokens), tail

    def words(self, text: str) -> list[str]:
        """The tokens of a text, which is not split into sentences."""
        return [token.form for token in cut_words(self.scan(text)[0], self.cut, self.form_of)]


@dataclass(frozen=True)
class Sentence:
    tokens: list[Token]  # its words, without tags
    whole: Enclosure
    accelerator: Accelerator | None  # whose `at` is a position among the tokens
    text: str = ""  # as written, with its tags but without its accelerator
    # Tokens and `at` count characters of the line without its accelerator, which was `removed`.
    at: int = 0
    removed: Span = (0, 0)

    @property
    def forms(self) -> list[str]:
        return [token.form for token in self.tokens]

    @property
    def spans(self) -> list[Span]:
        """Where each token lies in the line as it was written."""
        return [before_removal((token.at, token.end), self.removed) for token in self.tokens]

    @property
    def extent(self) -> Span:
        """Where the whole sentence lies in the line as it was written."""
        return self.in_line((0, len(self.text)))

    def in_line(self, span: Span) -> Span:
        """Where a span of `text` lies in the line as it was written."""
        return before_removal(moved(span, self.at), self.removed)


def lay_out(line: str, reader: Reader) -> list[str | Sentence]:
    """Fixed text and sentences in turn, from a fixed text to a fixed text. Raises Malformed."""
    tokens, tail = reader.scan(line)
    tokens, accelerator = resolve_tags(tokens, reader.verbatim), None
    if ("_" in line or "&" in line) and (found := strip_accelerator(line, tokens, reader.knows)):
        bare, accelerator = found
        parts = _parts(resolve_tags((again := reader.scan(bare))[0], reader.verbatim), reader)
        parts = _with_accelerator(parts, accelerator)
        if any(isinstance(part, Sentence) and part.accelerator for part in parts):
            mark = removed_span(line, bare)
            parts = [x if isinstance(x, str) else replace(x, removed=mark) for x in parts]
            return [*parts[:-1], f"{parts[-1]}{again[1]}"]
    parts = _parts(tokens, reader)
    return [*parts[:-1], f"{parts[-1]}{tail}"]


def sentences_of(line: str, reader: Reader) -> list[Sentence]:
    return [part for part in lay_out(line, reader) if isinstance(part, Sentence)]


def _parts(tokens: list[Token], reader: Reader) -> list[str | Sentence]:
    if [token for token in tokens if len(token.text) > MAX_TOKEN and token.kind is Kind.WORD]:
        message = f"a word has over {MAX_TOKEN:,} characters, which is the limit. Is this text?"
        raise Malformed(message, "word too long")
    tokens = cut_words(tokens, reader.cut, reader.form_of)
    parts: list[str | Sentence] = []
    done = 0
    for cell in _cells(tokens):
        for start, stop in _sentences(tokens, _after_markers(tokens, cell), cell.stop, reader):
            while start < stop and tokens[start].kind is Kind.EMOJI:
                start += 1
            while start < stop and tokens[stop - 1].kind is Kind.EMOJI:
                stop -= 1
            if any(token.kind in (Kind.WORD, Kind.NUMBER) for token in tokens[start:stop]):
                parts += [
                    written(tokens[done:start]) + tokens[start].gap,
                    _sentence(tokens[start:stop]),
                ]
                done = stop
    return [*parts, written(tokens[done:])]


def _sentence(tokens: Sequence[Token]) -> Sentence:
    check_words(len(tokens))
    ends = len(
        [t for t in tokens if t.kind in _TAGS or t.form in PAIRED_MARKS or t.text in PAIRED_MARKS]
    )
    text = tokens[0].text + written(tokens[1:])
    if not ends:
        return Sentence(list(tokens), Enclosure(0, len(tokens)), None, text, tokens[0].at)
    if ends > MAX_ENCLOSURES:
        raise Malformed(
            f"a sentence has {ends:,} tags, quotes and brackets, and the limit is"
            f" {MAX_ENCLOSURES}. Split it.",
            "too many tags",
        )
    return Sentence(*enclose(tokens), None, text, tokens[0].at)


def _with_accelerator(parts: list[str | Sentence], found: Accelerator) -> list[str | Sentence]:
    for number, part in enumerate(parts):
        if isinstance(part, Sentence) and any(token.kind is Kind.WORD for token in part.tokens):
            for i, token in enumerate(part.tokens):
                if token.end > found.at:
                    marked = replace(part, accelerator=found._replace(at=i))
                    return [*parts[:number], marked, *parts[number + 1 :]]
    return parts


def _cells(tokens: Sequence[Token]) -> Iterator[range]:
    start = 0
    for i, token in enumerate(tokens):
        is_bar = token.text == "|" and (not i or token.gap)
        if is_bar or token.kind is Kind.BREAK:
            yield range(start, i)
            start = i + 1
        elif token.gap not in ("", " ") and _CELL_GAP.search(token.gap):
            yield range(start, i)
            start = i
    yield range(start, len(tokens))


def _after_markers(tokens: Sequence[Token], cell: range) -> int:
    """The position of a cell's first token after the marks of a list item, heading or quotation."""
    start = cell.start
    while start < cell.stop - 1:
        head = tokens[start : min(start + 4, cell.stop)]
        found = _LIST_MARKER.match(head[0].text + written(head[1:]))
        if not found:
            break
        start += sum(token.at < head[0].at + found.end() for token in head)
    return start


def _sentences(
    tokens: Sequence[Token], start: int, stop: int, reader: Reader
) -> Iterator[tuple[int, int]]:
    i = start
    while i < stop:
        i += 1
        mark = tokens[i - 1]
        if mark.kind is not Kind.MARK or i - 1 == start or not is_terminal(mark.text):
            continue
        after = i
        while i < stop and _trails(tokens[i]):
            i += 1
        if i == stop:
            break
        if mark.text in _NEEDS_NO_GAP:
            ends = bool(tokens[i].gap) or glyph(tokens[i - 1]) not in PAIRED_MARKS
        else:
            before = tokens[after - 2]
            is_ordinal = before.kind is Kind.NUMBER and len(before.text) <= 2 and mark.text == "."
            ends = bool(tokens[i].gap) and not (is_ordinal and reader.ordinals)
            # Who starts one sentence in lower case may start the next so too.
            plain = after == i and tokens[start].text.islower() and len(before.text) > 3
            ends = ends and (plain or _may_start(tokens[i : min(i + 6, stop)]))
        if ends:
            yield start, i
            start = i
    yield start, stop


def _trails(token: Token) -> bool:
    if token.kind is Kind.CLOSE or (token.text == "»" and token.gap in ("\xa0", "\u202f")):
        return True
    closes = glyph(token) in PAIRED_MARKS and token.text not in "([（「『【"
    return not token.gap and (closes or bool(is_terminal(token.text)))


def _may_start(tokens: Sequence[Token]) -> bool:
    first = next((t for t in tokens if t.kind not in (Kind.OPEN, Kind.MARK)), None)
    return first is not None and not (first.kind is Kind.WORD and first.text[0].islower())
