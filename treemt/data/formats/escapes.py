"""How the Penn Treebank and Moses spell the characters that their formats reserve."""

import re

_PENN = {"-LRB-": "(", "-RRB-": ")", "-LSB-": "[", "-RSB-": "]", "-LCB-": "{", "-RCB-": "}"}
_MOSES = {
    "&amp;": "&",
    "&#124;": "|",
    "&lt;": "<",
    "&gt;": ">",
    "&apos;": "'",
    "&quot;": '"',
    "&#91;": "[",
    "&#93;": "]",
}
PENN_SPELLINGS = {bracket: escape for escape, bracket in _PENN.items()}
_TO_MOSES = str.maketrans({character: escape for escape, character in _MOSES.items()})
PENN_ESCAPE = re.compile("|".join([*_PENN, *map(str.lower, _PENN)]))
MOSES_ESCAPE = re.compile("|".join(_MOSES))


def undo_penn_escapes(text: str) -> str:
    return PENN_ESCAPE.sub(lambda match: _PENN[match[0].upper()], text)


def undo_moses_escapes(text: str) -> str:
    return MOSES_ESCAPE.sub(lambda match: _MOSES[match[0]], text) if "&" in text else text


def with_moses_escapes(text: str) -> str:
    """The text with Moses' escapes. Text that has them already stays as it is."""
    return undo_moses_escapes(text).translate(_TO_MOSES)


def real_words(words: list[str]) -> list[str]:
    """The words with `-LRB-` and its kin undone."""
    if PENN_ESCAPE.search(" ".join(words)):
        return [undo_penn_escapes(word) for word in words]
    return words


def comparable(word: str) -> str:
    """A spelling that is the same in two files that differ only in case and escapes."""
    return undo_penn_escapes(undo_moses_escapes(word).casefold()).replace("\xa0", " ")


def places_before_unescaping(text: str) -> list[int]:
    """For each offset in `undo_moses_escapes(text)`, its end included, the offset in `text`."""
    inside = {i for found in MOSES_ESCAPE.finditer(text) for i in range(*found.span())[1:]}
    return [i for i in range(len(text) + 1) if i not in inside]
