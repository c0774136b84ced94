"""The spans that tags, quotes and brackets enclose, and where they go in a translation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from treemt.data.text.scan import Kind, Token

_BRACKETS = dict(zip("([{（［｛【〔〈《「『", ")]}）］｝】〕〉》」』", strict=True))
_DOUBLE, _SINGLE = '"“”„‟«»＂', "'‘’‚‹›"
_CLOSERS = {
    **_BRACKETS,
    **dict.fromkeys('"“”„‟＂', '"“”＂'),
    **dict.fromkeys("'‘’‚", "'‘’"),
    **{"«": "»", "»": "«»", "‹": "›", "›": "‹›"},
}
_ONLY_OPEN, _ONLY_CLOSE = {*_BRACKETS, *"„‚"}, set(_BRACKETS.values())
PAIRED_MARKS = frozenset([*_ONLY_OPEN, *_ONLY_CLOSE, *_DOUBLE, *_SINGLE])


@dataclass
class Enclosure:
    """The words start .. stop - 1, enclosed by a pair of tags, quotes or brackets.

    Quotes and brackets are words too, just outside that span. An end that lies in another sentence
    is None.
    """

    start: int
    stop: int = 0
    opening: Token | None = None
    closing: Token | None = None
    children: list["Enclosure"] = field(default_factory=list)
    written: str = ""  # in a translation: the two marks that the rules wrote for it, if they did

    @property
    def is_tag(self) -> bool:
        return any(end and end.kind is not Kind.MARK for end in (self.opening, self.closing))

    def descendants(self) -> Iterator["Enclosure"]:
        for child in self.children:
            yield child
            yield from child.descendants()

    def marks(self) -> dict[int, bool]:
        """The position of each quote and bracket within, and whether it opens."""
        pairs = [e for e in self.descendants() if not e.is_tag]
        return {e.start - 1: True for e in pairs if e.opening} | {
            e.stop: False for e in pairs if e.closing
        }


def glyph(token: Token) -> str:
    """A mark as it was written, with an entity such as &quot; resolved."""
    return token.form if token.text[0] == "&" else token.text


def enclose(tokens: Sequence[Token], spaced: bool = True) -> tuple[list[Token], Enclosure]:
    """The tokens without their tags, and the tree of enclosures, whose root is the sentence.

    `spaced` says whether the gaps can be trusted to tell an opening quote from a closing one.
    """
    words: list[Token] = []
    stack, gap = [Enclosure(0)], ""

    def close(closing: Token | None) -> None:
        top = stack.pop()
        top.stop, top.closing = len(words), closing
        is_apostrophe = not closing and top.opening and glyph(top.opening) in _SINGLE
        stack[-1].children += top.children if is_apostrophe else [top]

    def close_unopened(closing: Token) -> None:
        top = stack[-1]
        top.children = [Enclosure(top.start, len(words), None, closing, top.children)]

    for i, token in enumerate(tokens):
        if token.kind is Kind.OPEN:
            stack.append(Enclosure(len(words), opening=token))
        elif token.kind is Kind.CLOSE:
            while len(stack) > 1 and not stack[-1].is_tag:
                close(None)
            if len(stack) > 1:
                close(token)
            else:
                close_unopened(token)
        if token.kind in (Kind.OPEN, Kind.CLOSE):
            between_elements = token.kind is Kind.OPEN and _after_tag(tokens, i)
            gap = gap or token.gap or (" " if between_elements else "")
            continue
        if token.kind is Kind.MARK and (mark := glyph(token)) in PAIRED_MARKS:
            facing = _facing(tokens, i) if spaced else 0
            facing = 1 if mark in _ONLY_OPEN else -1 if mark in _ONLY_CLOSE else facing
            opener = stack[-1].opening
            if facing <= 0 and opener and mark in _CLOSERS.get(glyph(opener), ""):
                close(token)
            elif facing < 0 or (not facing and i and i == len(tokens) - 1):
                if mark not in _SINGLE:
                    close_unopened(token)
            else:
                stack.append(Enclosure(len(words) + 1, opening=token))
        words.append(token._replace(gap=gap) if gap and not token.gap else token)
        gap = ""
    while len(stack) > 1:
        close(None)
    stack[0].stop = len(words)
    return words, stack[0]


def _after_tag(tokens: Sequence[Token], i: int) -> bool:
    return i > 0 and tokens[i - 1].kind is Kind.CLOSE


def _facing(tokens: Sequence[Token], i: int) -> int:
    """1 if a quote leans on what follows, -1 if on what precedes, and 0 if on both or neither."""
    left = i > 0 and not tokens[i].gap and tokens[i - 1].kind is not Kind.OPEN
    left = left and tokens[i - 1].text not in _BRACKETS
    after = tokens[i + 1] if i + 1 < len(tokens) else None
    right = bool(after and not after.gap and after.kind is not Kind.CLOSE)
    right = right and not (left and after is not None and after.text in ".,;:!?)]")
    return right - left


@dataclass(frozen=True)
class Origin:
    """Where an output word comes from."""

    links: tuple[int, ...]  # the source words aligned to it
    home: range  # the source words under the node of its rule


def project(
    source: Enclosure, words: Sequence[Token], origins: Sequence[Origin], start: int, stop: int
) -> Enclosure:
    """Projects the source's enclosures onto the output words start .. stop - 1.

    Each takes the stretch that is best aligned to its own words, and siblings never overlap.
    """
    free = [start <= j < stop for j in range(len(origins))]
    placed: list[Enclosure] = []
    homeless = []
    for child in sorted(source.children, key=lambda e: (bool(e.opening), bool(e.closing))):
        around = [*words[source.start : child.start], *words[child.stop : source.stop]]
        alone = all(token.kind is Kind.MARK for token in around)
        scores = [_belonging(origin, child, alone) for origin in origins]
        first, last = _best_stretch(scores, free)
        if not child.opening:
            first, last = start, max(last, start)
        elif not child.closing:
            first, last = (first if last else stop), stop
        elif not last:
            homeless.append(child)
            continue
        free[first:last] = [False] * (last - first)
        placed.append(project(child, words, origins, first, last))
    for child in homeless:
        before = [j for j in range(start, stop) if any(i < child.start for i in origins[j].links)]
        at = before[-1] + 1 if before else start
        for other in placed:
            if (other.start < at or not other.opening) and at < other.stop:
                at = other.stop if other.closing else other.start
        at = min([at, *(other.start for other in placed if not other.closing)])
        placed.append(project(child, words, origins, at, at))
    placed.sort(key=lambda e: (bool(e.opening), not e.closing, e.start, e.stop))
    return Enclosure(start, stop, source.opening, source.closing, placed)


def _belonging(origin: Origin, span: Enclosure, alone: bool) -> float:
    """How strongly an output word belongs in the projection of `span`, from -1 to 1.

    An unaligned word scores just above 0 only if `span` holds all the words around (`alone`).
    """
    if span.start <= origin.home.start and origin.home.stop <= span.stop:
        return 1
    if not origin.links:
        return 0.1 if alone else -0.1
    inside = sum(span.start <= i < span.stop for i in origin.links)
    return inside / len(origin.links) if inside else -1


def _best_stretch(scores: Sequence[float], free: Sequence[bool]) -> tuple[int, int]:
    """The (start, stop) of free words with the highest positive sum, or (0, 0), by Kadane."""
    best, span, total, start = 0.0, (0, 0), 0.0, 0
    for j, score in enumerate(scores):
        total += score
        if total <= 0 or not free[j]:
            total, start = 0.0, j + 1
        elif total > best:
            best, span = total, (start, j + 1)
    return span
