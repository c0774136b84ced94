"""From a sentence's output words to its text: copies, case, enclosures, accelerator and spaces."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile

from treemt.data.text import accelerators, casing
from treemt.data.text.enclosures import PAIRED_MARKS, Enclosure, Origin, enclose, glyph, project
from treemt.data.text.forms import fold
from treemt.data.text.joining import Piece, WrittenWord, joined
from treemt.data.text.layout import Sentence, is_terminal
from treemt.data.text.numbers import is_label, rewrite_number
from treemt.data.text.pairing import follow
from treemt.data.text.scan import PROTECTED, Kind, Token, kind_of
from treemt.data.text.spacing import Spaced
from treemt.data.text.tokenizer import TokenizerModel
from treemt.data.text.words import Knows


@dataclass(frozen=True)
class Output:
    """A word as the decoder wrote it."""

    word: str
    origin: Origin
    copy_of: int | None = None  # a source word that is protected or unknown
    is_term: bool = False  # of the glossary, and so spelled as the user wants it


@dataclass(frozen=True)
class Writer:
    tokenizer: TokenizerModel
    lower_cased: bool  # the model's target text was
    knows_exactly: Knows  # a source word, in this very case


def write_sentence(
    sentence: Sentence, output: Sequence[Output], writer: Writer
) -> tuple[str, list[WrittenWord]]:
    """The text of a sentence's translation, and where each of its words lies in that text."""
    pieces = [_piece(sentence, word, writer, j) for j, word in enumerate(output)]
    pieces = _with_end_last(sentence, pieces)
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
    return joined(
        sentence, list(_in_order(whole, pieces, writer.tokenizer, places)), writer.tokenizer
    )


def _piece(sentence: Sentence, output: Output, writer: Writer, position: int | None) -> Piece:
    tokens, word, origin = sentence.tokens, output.word, output.origin
    if (i := output.copy_of) is not None:
        text, kind = tokens[i].text, tokens[i].kind
        if kind is Kind.NUMBER and not is_label(tokens, i):
            text = rewrite_number(text, writer.tokenizer.numbers)
        spaced = Spaced(writer.tokenizer.source.letters.as_letters(tokens[i].form), kind)
        return Piece(text, spaced, i, kind in PROTECTED, origin, is_copy=True, position=position)
    kind = kind_of(word)
    same = next((i for i in origin.links if tokens[i].form.lower() == fold(word).lower()), None)
    if same and writer.lower_cased and kind is Kind.WORD and not output.is_term:
        word = tokens[same].text
    is_fixed = kind in PROTECTED or output.is_term
    spaced = Spaced(writer.tokenizer.target.letters.as_letters(word), kind)
    return Piece(word, spaced, same, is_fixed, origin, position=position)


def _untranslated(sentence: Sentence, writer: Writer) -> list[Piece]:
    copies = (Output(w, Origin((i,), range(i, i + 1)), i) for i, w in enumerate(sentence.forms))
    return [_piece(sentence, copy, writer, None) for copy in copies]


def _with_own_start(sentence: Sentence, pieces: list[Piece]) -> list[Piece]:
    """The pieces without leading commas, unless the source starts with a mark."""
    if sentence.tokens[0].kind is Kind.MARK:
        return pieces
    return list(dropwhile(lambda piece: fold(piece.text) in (",", ";", "、", "،"), pieces))


def _with_end_last(sentence: Sentence, pieces: list[Piece]) -> list[Piece]:
    """The pieces with the source's final mark moved to the end, if the rules put words after it."""
    last = len(sentence.tokens) - 1
    is_enclosed = any(span.stop > last for span in sentence.whole.children)
    if is_enclosed or not is_terminal(sentence.forms[last]) or not pieces:
        return pieces
    ends = [j for j, piece in enumerate(pieces) if is_terminal(piece.text)]
    words = [j for j, piece in enumerate(pieces) if piece.spaced.kind is not Kind.MARK]
    if not ends or not words or ends[-1] > words[-1] or last not in pieces[ends[-1]].origin.links:
        return pieces
    return [*pieces[: ends[-1]], *pieces[ends[-1] + 1 :], pieces[ends[-1]]]


def _with_own_end(sentence: Sentence, pieces: list[Piece]) -> list[Piece]:
    """The pieces with a final full stop dropped if the source has none, or replaced by the source's
    ? or !."""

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


def _without_marks(sentence: Sentence, pieces: list[Piece]) -> tuple[list[Piece], list[Enclosure]]:
    """The pieces without quotes and brackets, since the source's are put back in pairs; and the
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
    sentence: Sentence, pieces: list[Piece], capitals: set[int], writer: Writer
) -> list[Piece]:
    tokens, tokenizer = sentence.tokens, writer.tokenizer
    shouted = casing.is_shouted(tokens)
    titled = (tokenizer.titles or writer.lower_cased) and casing.is_title(tokens)
    opening = next((t for t in tokens if t.kind is not Kind.MARK), tokens[0])
    initial = opening.form.lstrip("'")[:1] if opening.kind is Kind.WORD else ""
    capital = initial.isupper() or (not initial.islower() and tokenizer.capitals)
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
            text = casing.upper(text, tokenizer.dotted_i)
        elif (
            (j == first and capital)
            or j in capitals
            or (titled and any(w.istitle() for w in linked))
        ):
            text = casing.capitalised(text, tokenizer.dotted_i)
        result.append(piece if text == piece.text else replace(piece, text=text))
    return result


def _accelerated(sentence: Sentence, pieces: list[Piece]) -> list[Piece]:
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
    span: Enclosure, pieces: Sequence[Piece], tokenizer: TokenizerModel, places: Mapping[int, int]
) -> Iterator[Piece | Token]:
    """Yields the pieces with an enclosure's marks and tags, each tag as its token. `places` leads
    from a position in the line to the source word."""

    def end(token: Token | None, opens: bool) -> Iterator[Piece | Token]:
        if token and span.is_tag:
            yield token
        elif token:
            mark = fold(glyph(span.opening or token))
            pair = tokenizer.marks.get(mark) or tokenizer.marks.get(
                {")": "(", "]": "["}.get(mark, "")
            )
            if pair and span.written and {pair[0], span.written[0]} <= set("「『"):
                pair = span.written  # speech and titles, which only the context tells apart
            is_plain = token.at >= 0 and token.text[0] != "&"
            text = pair[not opens] if pair and is_plain else token.text
            source = places.get(token.at) if text in "([" else None
            yield Piece(text, Spaced(glyph(token._replace(text=text)), Kind.MARK, opens), source)

    yield from end(span.opening, True)
    done = span.start
    for child in span.children:
        yield from pieces[done : child.start]
        yield from _in_order(child, pieces, tokenizer, places)
        done = child.stop
    yield from pieces[done : span.stop]
    yield from end(span.closing, False)
