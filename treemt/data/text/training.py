"""Trains the tokeniser model on a corpus's plain text."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import regex

from treemt.data.formats.limits import Malformed
from treemt.data.formats.lines import split_tokens
from treemt.data.text.casing import first_word, is_title
from treemt.data.text.enclosures import glyph
from treemt.data.text.forms import fold, is_unspaced
from treemt.data.text.layout import Reader, Sentence, sentences_of
from treemt.data.text.letters import learn_letters
from treemt.data.text.numbers import learn_numbers
from treemt.data.text.scan import Kind, Token, scan
from treemt.data.text.segmenters import LEARNED, choose_segmenter, learn_pieces
from treemt.data.text.spacing import learn_spacing
from treemt.data.text.tokenizer import Side, TokenizerModel

SAMPLE_PAIRS, SAMPLE_CHARACTERS = 10_000, 1_200_000  # the most that it is trained on
_ELEMENT = regex.compile(r"<([A-Za-z_][\w:.-]*)(?:\s[^<>]*)?>([^<>]*\p{L}[^<>]*)</\1>")
Pairs = Sequence[tuple[Sentence, Sentence]]


def train_tokenizer(
    pairs: Sequence[tuple[str, str]], tokenized: bool | None = None
) -> TokenizerModel:
    """Learns a tokeniser model from raw sentence pairs.

    If `tokenized` is None, each side's punctuation tells whether it is tokenised already.
    """
    sides = [[pair[side] for pair in pairs] for side in (0, 1)]
    tokenizer = TokenizerModel(
        learn_side(sides[0], tokenized), learn_side(sides[1], tokenized, False), _verbatim(pairs)
    )
    if tokenizer.target.tokenized:
        return tokenizer
    # The source's own words do not matter here, so it needs no segmenter.
    source, target = (
        TokenizerModel(verbatim=tokenizer.verbatim).source_reader(),
        tokenizer.target_reader(),
    )
    read = [(_sentences(a, source), _sentences(b, target)) for a, b in pairs]
    matched = [pair for a, b in read if len(a) == len(b) for pair in zip(a, b, strict=True)]
    targets = [sentence for _, sentences in read for sentence in sentences]
    initials = ["".join(s.forms[first_word(s.forms) :][:1])[:1] for s in targets]
    letters = Counter("".join(sides[1][:2000]))
    return replace(
        tokenizer,
        spacing=learn_spacing(targets, tokenizer.target.letters),
        marks=_marks(matched),
        numbers=learn_numbers((a.tokens, b.tokens) for a, b in matched),
        capitals=sum(map(str.isupper, initials)) >= sum(map(str.islower, initials)),
        titles=_titles(matched),
        dotted_i=10 * letters["ı"] > letters["i"],
    )


def learn_side(lines: Sequence[str], tokenized: bool | None = None, folded: bool = True) -> Side:
    """Learns one language's letters, abbreviations, clitics, ordinals and word segmentation."""
    if looks_tokenized(lines) if tokenized is None else tokenized:
        return Side(tokenized=True)
    scanned = [scan(line)[0] for line in lines]
    letters = learn_letters(scanned, folded)
    scanned = [*map(letters.joined, scanned)]
    words = [token for tokens in scanned for token in tokens if token.kind is Kind.WORD]
    counts = Counter(fold(token.form).lower() for token in words)
    side = Side(
        abbreviations=_abbreviations(scanned, counts),
        clitics=_clitics(counts, is_letter="'" in map(fold, letters.places)),
        ordinals=_ordinals(scanned),
        letter_marks={**letters.places},
        parted_after=letters.parted_after,
    )
    texts = [token.form if folded else unicodedata.normalize("NFC", token.text) for token in words]
    runs, size = list(filter(is_unspaced, texts)), sum(map(len, texts))
    if 20 * sum(map(len, runs)) > size:
        side = replace(side, segmenter=choose_segmenter(runs))
    elif size > 18 * len(texts):  # no language's words are so long on average
        runs, side = texts, replace(side, segmenter=LEARNED, segment_all=True)
    return replace(side, pieces=learn_pieces(runs)) if side.segmenter == LEARNED else side


def looks_tokenized(lines: Sequence[str]) -> bool:
    """Whether full stops and commas mostly stand apart or, in a script without spaces, words do.
    Other marks do not tell, since French sets them apart."""
    words = [word for line in lines[:: len(lines) // 1000 + 1] for word in split_tokens(line)]
    stops = [len(word) == 1 for word in words if word[-1] in ".,。、，।"]
    runs = [len(word) for word in words if is_unspaced(word)]
    if not stops and 2 * len(runs) > len(words):
        return sum(runs) < 6 * len(runs) and len(words) > 2 * min(len(lines), 1000)
    return 2 * sum(stops) > len(stops)


def looks_raw(lines: Sequence[str]) -> bool:
    """Whether its full stops and commas show that a text is not tokenised."""
    return any(x in line for line in lines for x in ".,。、，।") and not looks_tokenized(lines)


def _sentences(line: str, reader: Reader) -> list[Sentence]:
    with suppress(Malformed):
        return sentences_of(line, reader)
    return []


def _stopped(scanned: Iterable[Sequence[Token]], kind: Kind) -> Iterable[tuple[str, Token | None]]:
    """Each token of a kind that has a full stop, and the word or number after that, if any."""
    for tokens in scanned:
        for i, token in enumerate(tokens[1:], 1):
            if token.text == "." and not token.gap and tokens[i - 1].kind is kind:
                after = (t for t in tokens[i + 1 : i + 3] if t.kind in (Kind.WORD, Kind.NUMBER))
                yield tokens[i - 1].form.lower(), next(after, None)


def _abbreviations(scanned: Sequence[Sequence[Token]], counts: Counter[str]) -> list[str]:
    """Short words that nearly always have a full stop, and seldom end a line with it."""
    stopped, inside, before_lower = Counter[str](), Counter[str](), Counter[str]()
    for word, after in _stopped(scanned, Kind.WORD):
        stopped[word] += 1
        inside[word] += after is not None
        before_lower[word] += after is not None and after.form[0].islower()
    chance = max(inside.total() / max(stopped.total(), 1), 0.05)  # that any stop is inside a line
    return sorted(
        word + "."
        for word, count in stopped.items()
        if len(word) <= 5
        and not is_unspaced(word)
        and count >= 0.5 * counts[word]
        and (
            (inside[word] >= 0.85 * count and chance ** inside[word] < 0.01)
            or before_lower[word] >= max(2, count / 4)
        )
    )


def _ordinals(scanned: Sequence[Sequence[Token]]) -> bool:
    """Whether the language writes ordinals with a full stop, as in German `3. Mai`."""
    inner = (tokens[1:] for tokens in scanned)  # a line may start with the number of an item
    ends = [after is None for word, after in _stopped(inner, Kind.NUMBER) if len(word) <= 2]
    return len(ends) - sum(ends) > max(2, 2 * sum(ends))


def _clitics(counts: Counter[str], is_letter: bool) -> list[str]:
    """Clitics such as l' and 's: what an apostrophe joins to many words that also stand alone.
    Where it is also a letter, most of the words must."""
    hosts, tried = Counter[str](), Counter[str]()
    for word in counts:
        left, apostrophe, right = word.partition("'")
        if apostrophe and left and right:
            clitic, host = (left + "'", right) if len(right) > len(left) else ("'" + right, left)
            hosts[clitic] += host in counts
            tried[clitic] += 1
    least = {clitic: max(5, 0.5 * count if is_letter else 0) for clitic, count in tried.items()}
    return sorted(clitic for clitic, count in hosts.items() if count >= least[clitic])


def _verbatim(pairs: Sequence[tuple[str, str]]) -> list[str]:
    """The names of the tags whose content translators nearly always copied."""
    copied: dict[str, list[bool]] = defaultdict(list)
    for source, target in pairs:
        for name, content in (
            _ELEMENT.findall(source) if "</" in source and source != target else ()
        ):
            copied[name.lower()].append(f">{content}</{name}>" in target)
    return sorted(name for name, xs in copied.items() if sum(xs) >= max(5, 0.8 * len(xs)))


def _marks(pairs: Pairs) -> dict[str, str]:
    """Maps each opening quote or bracket of the source to the target's usual pair for it."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for pair in pairs:
        ours, theirs = (
            [
                glyph(e.opening) + glyph(e.closing)
                for e in sentence.whole.descendants()
                if e.opening and e.closing and not e.is_tag
            ]
            for sentence in pair
        )
        for a, b in zip(ours, theirs, strict=True) if len(ours) == len(theirs) else ():
            counts[fold(a[0])][b] += 1
    best = {mark: found.most_common(1)[0] for mark, found in sorted(counts.items())}
    return {mark: pair for mark, (pair, count) in best.items() if count >= 2}


def _titles(pairs: Pairs) -> bool:
    """Whether the target nearly always uses title case where the source does.

    The bar is high because German has enough capitals to look like title case often.
    """
    kept = [is_title(b.tokens) for a, b in pairs if len(a.tokens) > 3 and is_title(a.tokens)]
    return sum(kept) >= max(3, 0.7 * len(kept))
