"""Reconciles the quotes and brackets projected from the source with those the rules wrote."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from treemt.data.text.enclosures import Enclosure, glyph
from treemt.data.text.scan import Token

_ASIDES = frozenset("()[]{}（）［］｛｝【】〔〕")


def follow(
    whole: Enclosure, own: Sequence[Enclosure], is_word: Sequence[bool], worded: Collection[object]
) -> None:
    """Adjusts the projected enclosures `whole`, in place, to the translation's `own`.

    A projected pair takes the span of an own pair that is much like it. It is dropped if it held
    words in the source (its opening is in `worded`) and holds none now. Own pairs of a kind that
    the source lacks are added.
    """
    free = [pair for pair in own if any(is_word[pair.start : pair.stop])]

    def is_void(pair: Enclosure) -> bool:
        is_whole = bool(pair.closing) and not pair.is_tag and pair.opening in worded
        return is_whole and not any(is_word[_span(pair)]) and all(map(is_void, pair.children))

    def visit(parent: Enclosure) -> None:
        kept: list[Enclosure] = []
        for number, pair in enumerate(parent.children):
            if pair.opening and pair.closing and not pair.is_tag:
                if is_void(pair):
                    continue
                later = parent.children[number + 1 :]
                room = (
                    kept[-1].stop if kept else parent.start,
                    later[0].start if later else parent.stop,
                )
                twins = (other for other in free if _alike(pair, other, is_word, *room))
                if twin := next(twins, None):
                    free.remove(twin)
                    pair.start, pair.stop, pair.written = twin.start, twin.stop, _marks(twin)
            visit(pair)
            kept.append(pair)
        parent.children = kept

    kinds = {_is_aside(pair) for pair in whole.descendants() if not pair.is_tag}
    visit(whole)
    for pair in (pair for pair in free if _is_aside(pair) not in kinds):
        _insert(whole, replace(pair, opening=_added(pair.opening), closing=_added(pair.closing)))


def _alike(
    pair: Enclosure, other: Enclosure, is_word: Sequence[bool], start: int, stop: int
) -> bool:
    """Whether two pairs are of one kind and share most words, and `other` fits start .. stop."""
    shared = sum(is_word[max(pair.start, other.start) : min(pair.stop, other.stop)])
    return (
        _is_aside(pair) == _is_aside(other)
        and 2 * shared >= max(sum(is_word[_span(pair)]), sum(is_word[_span(other)]))
        and start <= other.start < other.stop <= stop
        and all(other.start <= e.start and e.stop <= other.stop for e in pair.children)
    )


def _insert(parent: Enclosure, pair: Enclosure) -> None:
    """Adds `pair` under `parent`, unless it would touch another pair or cross a tag."""
    near = [e for e in parent.children if pair.start <= e.stop and e.start <= pair.stop]
    if not near:
        parent.children.insert(sum(e.start < pair.start for e in parent.children), pair)
    elif (
        len(near) == 1
        and near[0].is_tag
        and near[0].start <= pair.start < pair.stop <= near[0].stop
    ):
        _insert(near[0], pair)


def _is_aside(pair: Enclosure) -> bool:
    """Whether a pair is of brackets rather than of quotation marks."""
    return not _ASIDES.isdisjoint(_marks(pair))


def _span(pair: Enclosure) -> slice:
    return slice(pair.start, pair.stop)


def _marks(pair: Enclosure) -> str:
    return "".join(glyph(end) for end in (pair.opening, pair.closing) if end)


def _added(token: Token | None) -> Token | None:
    return token and token._replace(at=-1)
