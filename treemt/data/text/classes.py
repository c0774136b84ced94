"""Class tokens, which stand for numbers, code and placeholders in rules.

With them, a rule learned from a sentence with 12 also applies to 40.
"""

import re

from treemt.data.text.forms import fold
from treemt.data.text.numbers import digits
from treemt.data.text.scan import PROTECTED, Kind, kind_of

_YEAR = re.compile(r"1[0-9]{3}|20[0-9]{2}")
_POSITION = re.compile(r"(?<=%)\d+\$")
_IN_ORDER = re.compile(
    r"%(?!\d+\$|[({%<]|L?\d$|[A-Za-z_][\w.]+%$|$|\#@)|\{(?:[:!][^{}]*)?\}|</?[^<>]*[^/<>]>|^\[(?!X\d)"
)


def class_of(word: str, kind: Kind | None = None) -> str:
    """The class token of a protected word, such as ⟦number⟧, or "" for any other word."""
    kind = kind or kind_of(word)
    if kind is Kind.NUMBER:
        return (
            "⟦1⟧"
            if (plain := fold(word)) == "1"
            else "⟦year⟧"
            if _YEAR.fullmatch(plain)
            else "⟦number⟧"
        )
    if kind not in PROTECTED:
        return ""
    return "⟦code⟧" if kind in (Kind.CODE, Kind.EMOJI) else "⟦placeholder⟧"


def is_class(word: str) -> bool:
    return word.startswith("⟦")


def value_of(word: str) -> str:
    """A key that a protected word shares with its translation: 3.5 and 3,5, or %s and %2$s."""
    return digits(word) if kind_of(word) is Kind.NUMBER else _POSITION.sub("", fold(word))


def keeps_order(word: str) -> bool:
    """Whether a placeholder gets its meaning from its place among the others."""
    return bool(_IN_ORDER.search(word))
