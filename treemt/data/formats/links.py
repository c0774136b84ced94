"""Pharaoh links (`0-0 1-2`, and `3p4` or `3?4` for possible ones), and why links do not fit."""

import re
from collections.abc import Iterable, Iterator

from treemt.core.runtime.errors import InputError
from treemt.data.formats._links import parse_ordinary
from treemt.data.formats.limits import Malformed, quote
from treemt.data.formats.lines import Entry, ReadOptions, split_tokens

Link = tuple[int, int]

_LINK = re.compile(r"([0-9]{1,9})([-pP?sS])([0-9]{1,9})")
_POSITION_ZERO = re.compile(r"(?<![0-9])0+(?![0-9])")
# Lines of links without a position 0 that prove them 1-based: at once, and in a whole file.
_ENOUGH_LINES, _ENOUGH_AT_END = 100, 10


def parse_pharaoh(
    text: str, source: list[str], target: list[str], options: ReadOptions
) -> list[int]:
    """A line's links as [source, target, source, ...]: sorted, distinct and 0-based.

    Raises Malformed.
    """
    base, reverse = options.index_base, options.reverse_links
    return parse_ordinary(text, len(source), len(target), base, reverse) or parse_carefully(
        text, source, target, options
    )


def parse_carefully(
    text: str, source: list[str], target: list[str], options: ReadOptions, fixed_base: bool = False
) -> list[int]:
    """The slow path of `parse_pharaoh`, which also reads possible links and explains errors.

    `fixed_base` says that the file's format leaves no doubt about where positions start.
    """
    written, wanted = [], []
    for token in split_tokens(text):
        match = _LINK.fullmatch(token)
        if not match:
            raise Malformed(
                f"expected a link such as 3-4, 3p4 or 3?4, but found {quote(token)}. "
                "Links can be in Pharaoh, NAACL or GIZA++ A3.final format.",
                "malformed link",
            )
        written.append((int(match[1]), int(match[3])))
        if options.links == "all" or match[2] in "-sS":
            wanted.append(written[-1])
    base, reverse = options.index_base, options.reverse_links
    if not _fit(written, base, reverse, len(source), len(target)):
        raise _out_of_range(written, source, target, options, fixed_base)
    return flatten(_oriented(wanted, base, reverse))


def flatten(links: Iterable[Link]) -> list[int]:
    return [position for link in sorted(set(links)) for position in link]


def format_links(links: Iterable[Link]) -> str:
    return " ".join(f"{i}-{j}" for i, j in sorted(links))


def require_position_zero(entries: Iterator[Entry], path: str) -> Iterator[Entry]:
    """Passes entries on until one links a first word, and raises if none does for too long.

    1-based links stay in range wherever the last words are unaligned, so ranges cannot tell.
    """
    count = first = 0
    for line, text in entries:
        yield line, text
        if _POSITION_ZERO.search(text):
            return
        if _LINK.match(text):
            count, first = count + 1, first or line
        if count == _ENOUGH_LINES:
            break
    if count >= _ENOUGH_AT_END:
        raise InputError(
            path,
            first,
            f"no link in the first {count} lines has a position 0. "
            "Are the links 1-based? Try --index-base 1.",
            "1-based links",
        )


def _oriented(written: list[Link], base: int, reverse: bool) -> list[Link]:
    return [(b - base, a - base) if reverse else (a - base, b - base) for a, b in written]


def _fit(written: list[Link], base: int, reverse: bool, sources: int, targets: int) -> bool:
    return all(0 <= s < sources and 0 <= t < targets for s, t in _oriented(written, base, reverse))


def _out_of_range(
    written: list[Link],
    source: list[str],
    target: list[str],
    options: ReadOptions,
    fixed_base: bool,
) -> Malformed:
    base, reverse = options.index_base, options.reverse_links
    sizes = len(source), len(target)
    link = next(link for link in written if not _fit([link], base, reverse, *sizes))
    ((s, t),) = _oriented([link], base, reverse)
    if min(s, t) < 0:
        fault = "has a position 0"
    elif s >= len(source):
        fault = f"is past the {len(source)} source words"
    else:
        fault = f"is past the {len(target)} target words"

    rebase = f"Are the links {1 - base}-based? Try --index-base {1 - base}."
    turn = (
        "Are the links source-first? Try without --reverse-links."
        if reverse
        else "Are the links target-first? Try --reverse-links."
    )
    causes = []  # the kind and the remedy of each reading under which the links fit
    spaced = [word for word in source + target if word.split() != [word]]
    if spaced and _fit(written, base, reverse, _loose_count(source), _loose_count(target)):
        remedy = (
            f"The aligner probably split {quote(spaced[0])} at its space, but here it is one word. "
            "Replace such spaces, and align again."
        )
        causes.append(("space inside a word", remedy))
    if not fixed_base and _fit(written, 1 - base, reverse, *sizes):
        causes.append((f"{1 - base}-based links", rebase))
    if _fit(written, base, not reverse, *sizes):
        causes.append(("reversed links", turn))
    if not causes and not fixed_base and _fit(written, 1 - base, not reverse, *sizes):
        causes.append(("reversed links", f"{turn} {rebase}"))
    if not causes:
        remedy = "Check that the files match line by line, and that the aligner saw these tokens."
        causes.append(("link out of range", remedy))
    remedies = " ".join(remedy for _, remedy in causes)
    return Malformed(f"link {link[0]}-{link[1]} {fault}. {remedies}", causes[0][0])


def _loose_count(words: list[str]) -> int:
    """The number of words for a tool that splits at every Unicode space."""
    return len(" ".join(words).split())
