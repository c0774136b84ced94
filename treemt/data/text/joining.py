"""Joining output tokens and tags. A gap is the source's, the target corpus's, or the usual one."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from treemt.data.text.enclosures import Origin
from treemt.data.text.forms import is_unspaced
from treemt.data.text.layout import Sentence
from treemt.data.text.scan import PROTECTED, Kind, Token
from treemt.data.text.spacing import Spaced, learned_gap, usual_gap
from treemt.data.text.spans import Span
from treemt.data.text.tokenizer import TokenizerModel

_NO_BREAK = ("\xa0", "\u202f", "&nbsp;")


@dataclass(frozen=True)
class Piece:
    """An output word or mark, with what its spacing and case depend on."""

    text: str
    spaced: Spaced
    source: int | None = None  # the source word that it repeats
    fixed: bool = False  # its letters may not change
    origin: Origin = Origin((), range(0))
    is_copy: bool = False
    position: int | None = None  # among the decoder's output words, if it is one of them


class WrittenWord(NamedTuple):
    """Where a word has landed in a sentence's text."""

    position: int | None  # as in `Piece`
    links: tuple[int, ...]  # the source words that it stands for
    span: Span


def gap_between(before: str, gap: str, after: str) -> str:
    """The gap between two translated sentences. A space comes or goes as their script wants, and
    any other gap stays."""
    if gap not in ("", " ") or not before or not after:
        return gap
    return (
        "" if unicodedata.east_asian_width(before[-1]) in "WF" and not before[-1].isalnum() else " "
    )


def joined(
    sentence: Sentence, items: Sequence[Piece | Token], tokenizer: TokenizerModel
) -> tuple[str, list[WrittenWord]]:
    """The text of some words and tags, and where each word lies in it.

    A gap goes outside the tags. Tags that were side by side keep the gap that they had."""
    text: list[str] = []
    words: dict[int, Piece] = {}  # by place in `text`
    tags: list[Token] = []
    previous: Piece | None = None
    for item in [*items, None]:
        if isinstance(item, Token):
            tags.append(item)
            continue
        gap = _gap(sentence, previous, item, tokenizer) if previous and item else ""
        for before, tag in zip([None, *tags], tags, strict=False):
            is_beside = before and before.end + len(tag.gap) == tag.at
            if is_beside and (
                tag.gap or tag.kind is not Kind.OPEN or not _hide_a_gap(sentence, tags)
            ):
                text.append(tag.gap)
                gap = "" if tag.kind is Kind.OPEN else gap
            elif tag.kind is Kind.OPEN:
                text.append(gap)
                gap = ""
            text.append(tag.text)
        text += [gap, item.text if item else ""]
        if item:
            words[len(text) - 1] = item
        previous, tags = item, []
    starts = [0, *accumulate(map(len, text))]
    return "".join(text), [
        WrittenWord(piece.position, piece.origin.links, (starts[n], starts[n + 1]))
        for n, piece in words.items()
    ]


def _hide_a_gap(sentence: Sentence, tags: Sequence[Token]) -> bool:
    """Whether tags touch while their words do not, as in `<b>one </b><i>two</i>`."""
    after = (word.gap and word.at - len(word.gap) == tags[-1].end for word in sentence.tokens)
    return not any(tag.gap for tag in tags[1:]) and bool(tags[0].gap or any(after))


def _gap(sentence: Sentence, left: Piece, right: Piece, tokenizer: TokenizerModel) -> str:
    adjacent = left.source is not None and right.source == left.source + 1
    gap = _source_gap(sentence.tokens, left, right, adjacent, bool(tokenizer.spacing))
    if gap is None:
        gap = learned_gap(tokenizer.spacing, left.spaced, right.spaced)
    if gap is None:
        gap = usual_gap(left.spaced, right.spaced)
    if gap == " " and left.source is not None and right.spaced.kind is not Kind.MARK:
        j = left.source + 1
        if j in (right.source, *right.origin.links) and sentence.tokens[j].gap in _NO_BREAK:
            return sentence.tokens[j].gap
    # Two tokens must not run together into another number, address or placeholder.
    is_protected = not PROTECTED.isdisjoint([left.spaced.kind, right.spaced.kind])
    if not gap and not adjacent and is_protected and _would_fuse(left, right):
        return " "
    return " " if gap.isspace() and len(gap) > 1 else gap


def _source_gap(
    tokens: Sequence[Token], left: Piece, right: Piece, adjacent: bool, has_spacing: bool
) -> str | None:
    """The gap of the source, where that decides."""
    i, j = left.source, right.source
    after = tokens[i + 1].gap if i is not None and i + 1 < len(tokens) else None
    before = tokens[j].gap if j else None
    kinds = {left.spaced.kind, right.spaced.kind}
    if adjacent and right.spaced.opens and left.spaced.kind is not Kind.MARK and not before:
        return "" if tokens[j or 0].text in "([" else None  # as in SUM(a) and file(s)
    if before and right.spaced.opens and Kind.MARK is not left.spaced.kind and right.text in "([":
        return usual_gap(left.spaced, right.spaced) or None
    if after and left.text in (",", ";", ":") and right.spaced.kind is Kind.WORD:
        return None if is_unspaced(right.text) else " "  # though the corpus may have EU:s
    if _is_currency(left) and adjacent and right.spaced.kind is Kind.NUMBER:
        return before
    if Kind.WORD in kinds and (_is_currency(left) or _is_currency(right)):
        return before if adjacent else usual_gap(left.spaced, right.spaced)
    if adjacent and Kind.MARK not in kinds:
        as_written = kinds & {Kind.CODE, Kind.PLACEHOLDER} or (left.is_copy and right.is_copy)
        if Kind.WORD not in kinds or (not before and (as_written or not has_spacing)):
            return before
    if i is not None and _spaced_as_in_source(tokens, i) and _joins(right, after):
        return after
    if j is not None and _spaced_as_in_source(tokens, j) and _joins(left, before):
        return before
    return None


def _spaced_as_in_source(tokens: Sequence[Token], i: int) -> bool:
    """A dash, a slash or a sign is spaced as its writer meant it. So are a lone tag, and any mark
    with no space on either side."""
    token = tokens[i]
    if token.kind is not Kind.MARK:
        is_weblates = token.text.startswith("[X")  # Weblate's [X7X] may stand for a word
        return token.kind is Kind.PLACEHOLDER and token.text[0] in "<[]" and not is_weblates
    category = unicodedata.category(token.form[0])
    if category in ("Pd", "Pc", "Sm", "Sk") or token.form[0] in "/\\*#@&°":
        return True
    inside = 0 < i < len(tokens) - 1 and not token.gap and not tokens[i + 1].gap
    return inside and token.text in ".:" and tokens[i + 1].kind is not Kind.MARK


def _is_currency(piece: Piece) -> bool:
    return piece.spaced.kind is Kind.MARK and unicodedata.category(piece.text[0]) == "Sc"


def _joins(neighbour: Piece, gap: str | None) -> bool:
    """Whether a gap of the source may stand beside this output token."""
    return gap is not None and (
        neighbour.spaced.kind is not Kind.MARK or neighbour.source is not None and not gap
    )


def _would_fuse(left: Piece, right: Piece) -> bool:
    last, first = left.text[-1], right.text[0]
    if last.isdecimal() and first.isdecimal():
        return True
    if Kind.CODE in (left.spaced.kind, right.spaced.kind):
        return all(c.isascii() and c.isalnum() for c in (last, first))
    return last in "%$@#&\\" and Kind.NUMBER is not right.spaced.kind
