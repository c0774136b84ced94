"""A document as the sentences that an editor shows, and as a file again."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import regex

from treemt.data.documents.formats import read_document
from treemt.data.documents.passages import MENDED, NOTE, Passage
from treemt.data.documents.source import Source
from treemt.data.formats.limits import Malformed
from treemt.data.text.joining import gap_between
from treemt.data.text.layout import Reader, sentences_of
from treemt.data.text.placeholders import PLACEHOLDER, TAG
from treemt.data.text.spans import Span
from treemt.translation.documents.translation import Outcome

_MAY_BE_SEVERAL = regex.compile(r"\p{Sentence_Terminal}\W*\w|[\t\n]|<br|፡፡").search
_MAY_HAVE_UNITS = regex.compile(r"[<%{$&\[|@:]").search
_UNIT = regex.compile(rf"<code>xq*\d+</code> | {TAG} | {PLACEHOLDER}", regex.VERBOSE | regex.V1)
_NUMBERED = regex.compile(r"</?gq*\d+>|(<xq*\d+/>|<code>xq*\d+</code>|<br xq*\d+/>)")


class Segment(NamedTuple):
    passage: int
    start: int  # in the passage's line
    source: str
    units: list[str]  # its tags and placeholders, which its translation must have too
    key: str  # that its file knows it by, if any
    context: str  # what of the key is worth showing


class Target(NamedTuple):
    text: str
    is_confirmed: bool = False
    warnings: Sequence[dict[str, str]] = ()


def sentence_spans(line: str, reader: Reader) -> list[Span]:
    """Where the sentences of a line lie. One that cannot be read is left whole."""
    with suppress(Malformed):
        if _MAY_BE_SEVERAL(line) and (sentences := sentences_of(line, reader))[1:]:
            return [sentence.extent for sentence in sentences]
    return [(0, len(line))]


def read_segments(source: Source, format: str, reader: Reader) -> tuple[list[Segment], list[str]]:
    """The segments, and remarks on what is not among them. A program's string is one segment."""
    document, found = read_document(source, format), []
    for number, passage in enumerate(document.passages):
        if passage.has_words:
            line = passage.line
            for start, stop in [(0, len(line))] if passage.key else sentence_spans(line, reader):
                units = _UNIT.findall(line, start, stop) if _MAY_HAVE_UNITS(line) else []
                text, key = line[start:stop], "\4".join(passage.key)
                shown = (x for x in key.split("\4") if text not in x and x not in ("", "msgstr"))
                found.append(Segment(number, start, text, units, key, " · ".join(shown)))
    outcome = Outcome(source.name, skipped=[*document.skipped], remarks=[*document.remarks])
    remarks = [warning.message for warning in outcome.warnings()]
    if document.is_bilingual:
        more = "" if source.refresh else " `treemt edit --refresh` also opens its drafts."
        remarks.append(f"Entries that the file has translated are not shown, and stay.{more}")
    return found, remarks


def written(
    source: Source, format: str, segments: Sequence[Segment], targets: Sequence[Target]
) -> tuple[bytes, list[int]]:
    """The document with the segments' translations, where an empty one leaves its source. Then the
    first segment of each passage whose tags or placeholders had to be mended."""
    document, by_passage = read_document(source, format), defaultdict(list)
    for row, segment in enumerate(segments):
        by_passage[segment.passage].append(row)
    for number, rows in by_passage.items():
        _fill(document.passages[number], [(segments[row], targets[row]) for row in rows])
    mended = [rows[0] for number, rows in by_passage.items() if document.passages[number].is_mended]
    return document.write() if segments else source.data, mended


def without_codes(text: str) -> str:
    """A segment's text without the numbered tags that stand for a document's markup."""
    return " ".join(_NUMBERED.sub(lambda tag: " " if tag[1] else "", text).split())


def _fill(passage: Passage, pairs: Sequence[tuple[Segment, Target]]) -> None:
    line, done = "", 0
    for segment, target in pairs:
        text = target.text if target.text.strip() else segment.source
        line += gap_between(line, passage.line[done : segment.start], text) + text
        done = segment.start + len(segment.source)
    passage.is_confirmed = all(target.is_confirmed for _, target in pairs)
    if (line := line + passage.line[done:]) != passage.line:
        passage.take(line)
    warnings = (warning for _, target in pairs for warning in target.warnings)
    passage.notes = [f"{NOTE} {x['kind']}: {' '.join(x['message'].split())}" for x in warnings]
    if passage.is_mended:
        passage.is_confirmed = False
        passage.notes.append(f"{NOTE} {MENDED}")
