"""A line as tokens. Their gaps and texts, and the tail, give the line back exactly.

No pattern looks further ahead than it consumes, save by a bounded amount, so time is linear.
"""

import re
from collections.abc import Callable, Iterable
from enum import StrEnum
from functools import cache, lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import regex

from treemt.data.text.forms import APOSTROPHE_ENTITY, INVISIBLE, UNSPACED, fold, graphemes
from treemt.data.text.placeholders import PLACEHOLDER, TAG


class Kind(StrEnum):
    WORD = "word"
    MARK = "mark"
    NUMBER = "number"  # also a date, a time, a score or a telephone number
    PLACEHOLDER = "placeholder"
    CODE = "code"  # also an address, a file name, an identifier or a shortcut
    EMOJI = "emoji"
    TAG = "tag"  # markup.py makes each a placeholder, or one of the next three
    OPEN = "open"
    CLOSE = "close"
    BREAK = "break"


PROTECTED = frozenset({Kind.NUMBER, Kind.PLACEHOLDER, Kind.CODE, Kind.EMOJI, Kind.TAG})


class Token(NamedTuple):
    gap: str  # the blanks before it
    text: str  # as written
    kind: Kind
    form: str  # as looked up; it has no ASCII blank
    at: int  # where the text starts in the line

    @property
    def end(self) -> int:
        return self.at + len(self.text)


_LETTER = rf"[\p{{L}}--{UNSPACED}]"
_LETTERS = rf"{_LETTER}(?:{_LETTER}|\p{{M}}|{INVISIBLE}{{1,4}}(?={_LETTER})|\u200c|\u200d)*+"
_NAME = rf"[[\w]--{UNSPACED}]"
_ALNUM = "[A-Za-z0-9]"
_IN_ADDRESS = rf"[[\p{{L}}\p{{M}}\p{{N}}!-~]--[<>\"`()\[\]{UNSPACED}]]"
_PATTERNS = {
    Kind.TAG: TAG
    + r"""
        | \[/?(?:[bius]|url|img|color|size|font|quote|code)(?:=[^\[\]]{1,2000}+)?\](?!\()
        | <!--[^<]{0,2000}?--> | <[?!][A-Za-z][^<>]*+>
        | \]\((?:[^\s()\]]|\([^\s()\]]*+\))++(?:\ "[^"]{0,200}")?\)""",
    Kind.BREAK: r"\\[nrt]",
    Kind.PLACEHOLDER: rf"{PLACEHOLDER}(?:[-/:.,_x×]?{PLACEHOLDER})*+",
    Kind.CODE: rf"""
        ``[^`]{{1,500}}`` | `[^`]{{1,500}}`_{{0,2}}(?!\w)
        | (?:[A-Za-z][A-Za-z0-9+]{{1,15}}://|www\.|mailto:|[A-Z]:\\
            |(?<![\w/<>)])(?:~|\.\.?)?/(?=\.?[A-Za-z]))
            (?:[.,;:!?'*_]{{0,8}}(?:[{_IN_ADDRESS}--[.,;:!?'*_]]|\({_IN_ADDRESS}{{0,100}}\)))++
        | [{_NAME}.+\-]{{1,64}}+@[{_NAME}\-]{{1,63}}+(?:\.[{_NAME}\-]{{1,63}}+)++
        | (?<!\w)[\#@](?=\d{{0,9}}\p{{L}}){_NAME}++(?:[\-.]{_NAME}++)*+
        | (?<![^\s(\["“„'‘])(?:--[a-z][a-z0-9\-]*+(?:={_NAME}++)?|-[A-Za-z](?!\w))
        | __[a-z]{{1,30}}__ | (?<=^|\s|<\w{{1,20}}>)\*?\.[a-z][a-z0-9]{{1,11}}(?!\w)
        | (?:\p{{Lu}}\p{{L}}{{1,11}}\+){{1,4}}(?:\p{{Lu}}\p{{L}}{{0,11}}\d{{0,2}}|\d)(?!\w)
        | (?:[A-Za-z0-9\-_]{{1,40}}+[./]){{1,8}}(?<=[A-Za-z0-9]\.)(?<!(?<![\w.])\d++\.)
            (?:(?<=\w\w\.)[a-z][a-z0-9]{{1,11}}|[a-z]{{3,4}}|[A-Z]{{3,20}})(?!\w)(?:/[\w\-/]*+)?
        | [\p{{L}}\d--{UNSPACED}]{{1,60}}+(?:_{{1,2}}[[\p{{L}}\p{{M}}\d]--{UNSPACED}]++)++(?:\(\))?
        | [A-Za-z]{{1,60}}+\(\) | [A-Z](?:\+\+|\#)(?!\w) | [A-Z]{{1,3}}&[A-Z]{{1,3}}(?![\w;])
        | (?:[A-Za-z]{{1,60}}+[0-9]|[A-Z]{{2,20}}+-[0-9]|[0-9]{{1,60}}+(?:[A-Z]|[a-z]{{1,9}}+[0-9])
            |\d{{4}}-\d\d-\d\dT){_ALNUM}*+(?:[.:\-][0-9]{_ALNUM}*+)*+""",
    Kind.EMOJI: r"""(?:(?=\p{Emoji_Presentation}|\p{Emoji}[\ufe0f\u20e3\u200d])\X){1,50}
        | (?<!\S)[:;]-?[()DP](?!\S)""",
    Kind.NUMBER: r"""
        (?:\+\d{1,3}(?:\ \(\d{1,4}\))?(?:[\ \-]\d{1,4}+){2,5}|\(\d{3}\)\ ?\d{3}-\d{4})(?!\d)
        | (?:(?<![^\s(])[\-+−])?(?:\d{1,3}(?:[\ \xa0\u202f\u2009]\d{3}(?!\d))++|\d++)
            (?:[.,:/\-–‐‑'’٫٬．፡]\d++)*+""",
    Kind.WORD: rf"""
        {UNSPACED}(?:{UNSPACED}|\p{{M}})*+
        | (?:\p{{L}}\p{{Ll}}?\.){{2,8}}(?!\p{{L}})
        | (?:(?<=[^\s\-])-)?{_LETTERS}(?:(?:['’´·\-‐‑״]|{APOSTROPHE_ENTITY}){_LETTERS})*+
            (?:-(?=[\ ,]))?
        | (?<!\S)['’][knrst](?=[\ \-])
        | (?<=[\w>*])(?:['’]|{APOSTROPHE_ENTITY})(?=\p{{Ll}}{{1,4}}(?!\w)){_LETTERS}""",
    Kind.MARK: r"""&quot; | \.{2,}+ | ፡፡ | ::(?!\S) | -{2,}+ | \*++ | _++ | ~~ | \#++ | [\-=]>
        | !\[ | (?s:.)""",
}
# Some scripts part their words by a mark. Two of Ethiopic's are its full stop.
_SEPARATOR = r"፡(?!፡)|[᛫⸱\U0001039f\U000103d0\U0001091f]"
_GAP = regex.compile(
    rf"(?V1)(?:[\s\x00-\x1f\x7f\p{{Variation_Selector}}{INVISIBLE}]|&nbsp;|{_SEPARATOR})*+"
)
# Most tokens are plain words and stops before a blank, and this spares them the other patterns.
_ABC = r"[A-Za-zÀ-ÖØ-öø-ıĴ-žА-я]"
_PLAIN = re.compile(rf"( ?)(?:({_ABC}++)(?=[,.:;!?]?(?: |$))|(?<={_ABC})([,.:;!?])(?= |$))")
_WORD, _MARK, _new = Kind.WORD, Kind.MARK, tuple.__new__
_JOINS = regex.compile(
    r"[\p{GCB=Extend}\p{GCB=ZWJ}\p{GCB=SpacingMark}\p{GCB=Prepend}\p{GCB=RI}\p{GCB=L}\p{GCB=V}"
    r"\p{GCB=T}]"
)


def scan(line: str, form_of: Callable[[str], str] = fold) -> tuple[list[Token], str]:
    """The tokens, and the blanks after the last. No token ends inside a perceived character."""
    tokens: list[Token] = []
    bounds = _bounds(line) if not line.isascii() and _JOINS.search(line) else None
    position, pattern = 0, _pattern()
    while True:
        while not bounds and (plain := _PLAIN.match(line, position)):
            gap, word, mark = plain.groups()
            text, kind = (word, _WORD) if word else (mark, _MARK)
            tokens.append(_new(Token, (gap, text, kind, text, position + len(gap))))
            position = plain.end()
        start = _GAP.match(line, position).end()
        if start == len(line):
            return tokens, line[position:]
        found = pattern.match(line, start)
        end = found.end()
        while bounds and start not in bounds:
            start -= 1
        while bounds and end not in bounds:
            end += 1
        text, kind = line[start:end], Kind(found.lastgroup)
        tokens.append(Token(line[position:start], text, kind, form_of(text) or text, start))
        position = end


def written(tokens: Iterable[Token]) -> str:
    """The text that the tokens came from, with their gaps."""
    return "".join(token.gap + token.text for token in tokens)


@lru_cache(maxsize=1 << 18)
def kind_of(word: str) -> Kind:
    """The kind of a token that was read from a file of tokens or trees."""
    if word.isalpha() or not (found := _pattern().match(word)) or found.end() < len(word):
        return Kind.WORD
    return Kind(found.lastgroup)


def _bounds(line: str) -> set[int]:
    return set(accumulate(map(len, graphemes(line)), initial=0))


@cache
def _pattern() -> Any:
    """The pattern for all kinds of token. It is compiled lazily, as most commands need none."""
    named = (f"(?P<{kind.value}>{pattern})" for kind, pattern in _PATTERNS.items())
    return regex.compile("|".join(named), regex.VERBOSE | regex.V1)
