"""fast_align's `source ||| target`, where `|||` may also be a word of either side."""

import re
from collections.abc import Iterable

from treemt.data.formats.escapes import comparable
from treemt.data.formats.limits import Malformed
from treemt.data.formats.lines import split_tokens
from treemt.data.formats.trees import describe_difference

SEPARATOR = "|||"
_SPACED = re.compile(r"(?<![^ \t])\|\|\|(?![^ \t])")


def split_bitext(line: str) -> list[str]:
    """The fields of a line. A separator between blanks outranks one that touches a word."""
    fields = _SPACED.split(line)
    return fields if len(fields) > 1 else line.split(SEPARATOR)


def other_separator(lines: list[str], sources: list[list[str]]) -> str | None:
    """A tab, or `|||` without spaces, if `respace` makes a bitext of these lines with it."""
    for separator in ("\t", SEPARATOR):
        counts = [line.count(separator) for line in lines if line]
        if 2 * counts.count(1) > len(counts) and is_bitext(
            [respace(line, separator) for line in lines], sources
        ):
            return separator
    return None


def respace(line: str, separator: str) -> str:
    """The line as fast_align writes it. An empty target may have lost its tab."""
    if not line or (separator == SEPARATOR and SEPARATOR not in line):
        return line
    fields = split_bitext(line) if separator == SEPARATOR else line.split(separator)
    return f"{fields[0]} {SEPARATOR} {separator.join(fields[1:])}"


def is_bitext(lines: list[str], sources: Iterable[list[str]]) -> bool:
    """True if most lines have a separator, and one has a source sentence in front of it.

    Tokenisation and line order are ignored, so that a faulty bitext gets an error and is not
    taken for a plain target. `sources` is read only if the separators are there.
    """
    sentences = [split_tokens(line) for line in lines if line]
    divided = [tokens for tokens in sentences if SEPARATOR in tokens]
    if not divided or 2 * len(divided) < len(sentences):
        return False
    starts = tuple(_letters(words) + SEPARATOR for words in sources if words)
    return any(_letters(tokens).startswith(starts) for tokens in divided)


def target_side(line: str, source: list[str]) -> str:
    """The target of a bitext line. Raises Malformed unless its source is the words `source`."""
    tokens = split_tokens(line)
    if not tokens or tokens[0] == SEPARATOR != source[0]:
        return ""
    if SEPARATOR not in tokens:
        raise Malformed(
            "this line of the bitext has no |||. Write `source ||| target`.", "malformed bitext"
        )
    count = len(source)
    left = tokens[:count]
    if tokens[count : count + 1] != [SEPARATOR]:
        left = tokens[: tokens.index(SEPARATOR)]
    elif left == source or list(map(comparable, left)) == list(map(comparable, source)):
        return " ".join(tokens[count + 1 :])
    raise Malformed(
        f"the source side differs from its tree {describe_difference(source, left)}. "
        "Parse and align the same tokens.",
        "bitext differs",
    )


def _letters(words: list[str]) -> str:
    return comparable("".join(words)).replace(" ", "")
