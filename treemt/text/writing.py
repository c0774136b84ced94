"""From a sentence's output words to its text: copies, case, enclosures, accelerator and spaces."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile

from treemt.text import accelerators, casing
from treemt.text.enclosures import PAIRED_MARKS, Enclosure, Origin, enclose, glyph, project
from treemt.text.forms import fold
from treemt.text.habits import Habits
from treemt.text.layout import Sentence, is_terminal
from treemt.text.numbers import is_label, rewrite_number
from treemt.text.pairing import follow
from treemt.text.scan import PROTECTED, Kind, Token, kind_of
from treemt.text.spacing import Spaced, learned_gap, usual_gap
from treemt.text.words import Knows


@dataclass(frozen=True)
class Output:
    """A word as the decoder wrote it."""

    word: str
    origin: Origin
    copy_of: int | None = None  # a source word that is protected or unknown
    is_term: bool = False  # of the glossary, and so spelled as the user wants it


@dataclass(frozen=True)
class Writer:
    habits: Habits
    lower_cased: bool  # the model's target text was
    knows_exactly: Knows  # a source word, in this very case


@dataclass(frozen=True)
class _Piece:
    text: str
    spaced: Spaced
    source: int | None = None  # the source word that it repeats
    fixed: bool = False  # its letters may not change
    origin: Origin = Origin((), range(0))


def write_sentence(sentence: Sentence, output: Sequence[Output], writer: Writer) -> str:
    pieces = [_piece(sentence, word, writer) for word in output]
    pieces, own = _without_marks(
        sentence, _with_own_end(sentence, _with_own_start(sentence, pieces))
    )
    if all(piece.spaced.kind is Kind.MARK for piece in pieces):  # the rules dropped every word
        pieces, own = _without_marks(sentence, _untranslated(sentence, writer))
    whole = project(sentence.whole, sentence.tokens, [p.origin for p in pieces], 0, len(pieces))
    capitals = _capitals(sentence, whole)
    pieces = _accelerated(sentence, _cased(sentence, pieces, capitals, writer))
    is_word = [piece.spaced.kind is not Kind.MARK for piece in pieces]
    follow(whole, own, is_word, _worded(sentence))
    places = {token.at: i for i, token in enumerate(sentence.tokens)} if whole.children else {}
    return _spaced(sentence, list(_in_order(whole, pieces, writer.habits, places)), writer.habits)


def gap_between(before: str, gap: str, after: str) -> str:
    """Between two sentences. Only a plain gap changes, where one script has it and one has not."""
    if gap not in ("", " ") or not before or not after:
        return gap
    return (
        "" if unicodedata.east_asian_width(before[-1]) in "WF" and not before[-1].isalnum() else " "
    )


def _piece(sentence: Sentence, output: Output, writer: Writer) -> _Piece:
    tokens, word, origin = sentence.tokens, output.word, output.origin
    if (i := output.copy_of) is not None:
        text, kind = tokens[i].text, tokens[i].kind
        if kind is Kind.NUMBER and not is_label(tokens, i):
            text = rewrite_number(text, writer.habits.numbers)
        return _Piece(text, Spaced(tokens[i].form, kind), i, kind in PROTECTED, origin)
    kind = kind_of(word)
    same = next((i for i in origin.links if tokens[i].form.lower() == fold(word).lower()), None)
    if same and writer.lower_cased and kind is Kind.WORD and not output.is_term:
        word = tokens[same].text
    return _Piece(word, Spaced(word, kind), same, kind in PROTECTED or output.is_term, origin)


def _untranslated(sentence: Sentence, writer: Writer) -> list[_Piece]:
    copies = (Output(w, Origin((i,), range(i, i + 1)), i) for i, w in enumerate(sentence.forms))
    return [_piece(sentence, copy, writer) for copy in copies]


def _with_own_start(sentence: Sentence, pieces: list[_Piece]) -> list[_Piece]:
    """No comma first, unless the source has a mark there."""
    if sentence.tokens[0].kind is Kind.MARK:
        return pieces
    return list(dropwhile(lambda piece: fold(piece.text) in (",", ";", "、", "،"), pieces))


def _with_own_end(sentence: Sentence, pieces: list[_Piece]) -> list[_Piece]:
    """No full stop where the source has none, or asks or exclaims."""

    def last(forms: Sequence[str]) -> int:
        return next((i for i in reversed(range(len(forms))) if forms[i] not in PAIRED_MARKS), -1)

    end = last([piece.text for piece in pieces])
    own = sentence.tokens[last(sentence.forms)]
    if end < 0 or not is_terminal(pieces[end].text) or fold(pieces[end].text) in "?!؟":
        return pieces
    if own.form in "?!" and pieces[end].text == ".":
        mark = replace(pieces[end], text=own.form, spaced=Spaced(own.form, Kind.MARK))
        return [*pieces[:end], mark, *pieces[end + 1 :]]
    return pieces if is_terminal(own.form[-1]) else pieces[:end] + pieces[end + 1 :]


def _without_marks(
    sentence: Sentence, pieces: list[_Piece]
) -> tuple[list[_Piece], list[Enclosure]]:
    """The source's quotes and brackets will be put back in pairs, so all go. Returns also the
    whole pairs that the rules wrote."""
    marks = sentence.whole.marks()
    tokens = [Token("", p.text, p.spaced.kind, p.spaced.form, j) for j, p in enumerate(pieces)]
    paired = [p.spaced.kind is Kind.MARK and p.spaced.form in PAIRED_MARKS for p in pieces]
    if not any(paired):
        return pieces, []
    loose = {i for i, t in enumerate(sentence.tokens) if t.form == "'" and i not in marks}
    kept = [not is_mark or p.source in loose for p, is_mark in zip(pieces, paired, strict=True)]
    tokens = [
        t._replace(kind=Kind.WORD) if keep else t for t, keep in zip(tokens, kept, strict=True)
    ]
    own = [
        Enclosure(sum(kept[: pair.start]), sum(kept[: pair.stop]), pair.opening, pair.closing)
        for pair in (enclose(tokens, False)[1].descendants() if sum(paired) <= 40 else ())
        if pair.opening and pair.closing
    ]
    return [piece for piece, keep in zip(pieces, kept, strict=True) if keep], own


def _worded(sentence: Sentence) -> set[Token | None]:
    """The openings of the source's enclosures that hold a word."""
    words = [token.kind is not Kind.MARK for token in sentence.tokens]
    return {e.opening for e in sentence.whole.descendants() if any(words[e.start : e.stop])}


def _capitals(sentence: Sentence, output: Enclosure) -> set[int]:
    """The output words that start a quotation or a label which the source starts with a capital."""
    firsts = {
        span.opening
        for span in sentence.whole.descendants()
        if span.opening and span.opening.form not in "([" and 0 < span.start < span.stop
        if sentence.tokens[span.start].text.istitle()
    }
    return {e.start for e in output.descendants() if e.opening in firsts and e.start < e.stop}


def _cased(
    sentence: Sentence, pieces: list[_Piece], capitals: set[int], writer: Writer
) -> list[_Piece]:
    tokens, habits = sentence.tokens, writer.habits
    shouted = casing.is_shouted(tokens)
    titled = (habits.titles or writer.lower_cased) and casing.is_title(tokens)
    opening = next((t for t in tokens if t.kind is not Kind.MARK), tokens[0])
    initial = opening.form[0] if opening.kind is Kind.WORD else ""
    capital = initial.isupper() or (not initial.islower() and habits.capitals)
    first = next((j for j, p in enumerate(pieces) if p.spaced.kind is not Kind.MARK), -1)
    result = []
    for j, piece in enumerate(pieces):
        linked = [tokens[i].form for i in piece.origin.links if tokens[i].kind is Kind.WORD]
        text = piece.text
        if piece.spaced.kind is not Kind.WORD or (piece.fixed and not shouted and j != first):
            pass
        elif shouted or any(
            len(w) > 3 and w.isupper() and not writer.knows_exactly(w) for w in linked
        ):
            text = casing.upper(text, habits.dotted_i)
        elif (
            (j == first and capital)
            or j in capitals
            or (titled and any(w.istitle() for w in linked))
        ):
            text = casing.capitalised(text, habits.dotted_i)
        result.append(piece if text == piece.text else replace(piece, text=text))
    return result


def _accelerated(sentence: Sentence, pieces: list[_Piece]) -> list[_Piece]:
    if not (accelerator := sentence.accelerator):
        return pieces
    words = [j for j, piece in enumerate(pieces) if piece.spaced.kind is Kind.WORD]
    words.sort(key=lambda j: accelerator.at not in pieces[j].origin.links)
    if found := accelerators.land(accelerator, [pieces[j].text for j in words]):
        j = words[found[0]]
        return [*pieces[:j], replace(pieces[j], text=found[1]), *pieces[j + 1 :]]
    j = max((j for j, p in enumerate(pieces) if p.spaced.kind is not Kind.MARK), default=0)
    text = pieces[j].text + accelerators.appended(accelerator)
    return [*pieces[:j], replace(pieces[j], text=text), *pieces[j + 1 :]]


def _in_order(
    span: Enclosure, pieces: Sequence[_Piece], habits: Habits, places: Mapping[int, int]
) -> Iterator[_Piece | Token]:
    """A tag comes as its token. `places` leads from a position in the line to the source word."""

    def end(token: Token | None, opens: bool) -> Iterator[_Piece | Token]:
        if token and span.is_tag:
            yield token
        elif token:
            mark = fold(glyph(span.opening or token))
            pair = habits.marks.get(mark) or habits.marks.get({")": "(", "]": "["}.get(mark, ""))
            if pair and span.written and {pair[0], span.written[0]} <= set("「『"):
                pair = span.written  # speech and titles, which only the context tells apart
            is_plain = token.at >= 0 and token.text[0] != "&"
            text = pair[not opens] if pair and is_plain else token.text
            source = places.get(token.at) if text in "([" else None
            yield _Piece(text, Spaced(glyph(token._replace(text=text)), Kind.MARK, opens), source)

    yield from end(span.opening, True)
    done = span.start
    for child in span.children:
        yield from pieces[done : child.start]
        yield from _in_order(child, pieces, habits, places)
        done = child.stop
    yield from pieces[done : span.stop]
    yield from end(span.closing, False)


def _spaced(sentence: Sentence, items: Sequence[_Piece | Token], habits: Habits) -> str:
    """A gap goes outside the tags. Tags that were side by side keep the gap that they had."""
    text: list[str] = []
    tags: list[Token] = []
    previous: _Piece | None = None
    for item in [*items, None]:
        if isinstance(item, Token):
            tags.append(item)
            continue
        gap = _gap(sentence, previous, item, habits) if previous and item else ""
        for before, tag in zip([None, *tags], tags, strict=False):
            if before and before.end + len(tag.gap) == tag.at:
                text.append(tag.gap)
                gap = "" if tag.kind is Kind.OPEN else gap
            elif tag.kind is Kind.OPEN:
                text.append(gap)
                gap = ""
            text.append(tag.text)
        text += [gap, item.text if item else ""]
        previous, tags = item, []
    return "".join(text)


def _gap(sentence: Sentence, left: _Piece, right: _Piece, habits: Habits) -> str:
    adjacent = left.source is not None and right.source == left.source + 1
    gap = _source_gap(sentence.tokens, left, right, adjacent, bool(habits.spacing))
    if gap is None:
        gap = learned_gap(habits.spacing, left.spaced, right.spaced)
    if gap is None:
        gap = usual_gap(left.spaced, right.spaced)
    # Two tokens must not run together into another number, address or placeholder.
    is_protected = not PROTECTED.isdisjoint([left.spaced.kind, right.spaced.kind])
    if not gap and not adjacent and is_protected and _would_fuse(left, right):
        return " "
    return " " if gap.isspace() and len(gap) > 1 else gap


def _source_gap(
    tokens: Sequence[Token], left: _Piece, right: _Piece, adjacent: bool, has_habits: bool
) -> str | None:
    """The gap of the source, where that decides."""
    i, j = left.source, right.source
    after = tokens[i + 1].gap if i is not None and i + 1 < len(tokens) else None
    before = tokens[j].gap if j else None
    kinds = {left.spaced.kind, right.spaced.kind}
    if adjacent and right.spaced.opens and left.spaced.kind is not Kind.MARK and not before:
        return "" if tokens[j or 0].text in "([" else None  # as in SUM(a) and file(s)
    if adjacent and Kind.MARK not in kinds:
        is_code = bool(kinds & {Kind.CODE, Kind.PLACEHOLDER})
        if Kind.WORD not in kinds or (not before and (is_code or not has_habits)):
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
        return token.kind is Kind.PLACEHOLDER and token.text[0] in "<]"
    category = unicodedata.category(token.form[0])
    if category in ("Pd", "Pc", "Sm", "Sk") or token.form[0] in "/\\*#@&":
        return True
    inside = 0 < i < len(tokens) - 1 and not token.gap and not tokens[i + 1].gap
    return inside and token.text in ".:" and tokens[i + 1].kind is not Kind.MARK


def _joins(neighbour: _Piece, gap: str | None) -> bool:
    """Whether a gap of the source may stand beside this output token."""
    return gap is not None and (
        neighbour.spaced.kind is not Kind.MARK or neighbour.source is not None and not gap
    )


def _would_fuse(left: _Piece, right: _Piece) -> bool:
    last, first = left.text[-1], right.text[0]
    if last.isdecimal() and first.isdecimal():
        return True
    if Kind.CODE in (left.spaced.kind, right.spaced.kind):
        return all(c.isascii() and c.isalnum() for c in (last, first))
    return last in "%$@#&\\" and Kind.NUMBER is not right.spaced.kind
