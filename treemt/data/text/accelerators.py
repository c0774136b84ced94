"""The _ or & that marks the key of a menu item. It leaves its word, and lands on the output."""

from collections.abc import Sequence
from typing import NamedTuple

import regex

from treemt.data.text.scan import Kind, Token
from treemt.data.text.words import Knows

_MOST_TOKENS = 30  # in a label
_MARK = regex.compile(r"(?<![_&])[_&](?=[\p{L}\d])")
_APPENDED = regex.compile(r" ?\(([_&])([A-Za-z0-9])\)")
_AROUND = regex.compile(r"([\p{L}\p{M}]*)[_&]([\p{L}\p{M}]*)")
_KEYLESS = regex.compile(r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Hangul}]")


class Accelerator(NamedTuple):
    mark: str
    key: str
    at: int  # of its letter, in the line without the mark


def without_shared_accelerator(source: str, target: str) -> tuple[str, str]:
    """The two sides without their accelerator. A mark inside a word is one if the other side has
    the same mark in another word."""
    found = [list(_MARK.finditer(line)) for line in (source, target)]
    if [len(marks) for marks in found] != [1, 1] or found[0][0][0] != found[1][0][0]:
        return source, target
    words = [
        _AROUND.search(line, max(m.start() - 40, 0))
        for line, (m,) in zip((source, target), found, strict=True)
    ]
    if words[0][0].lower() == words[1][0].lower() or ";" in source or _APPENDED.search(target):
        return source, target
    return _MARK.sub("", source), _MARK.sub("", target)


def strip_accelerator(
    line: str, tokens: Sequence[Token], knows: Knows
) -> tuple[str, Accelerator] | None:
    """The line without its accelerator, and that accelerator. None unless it has exactly one.
    `tokens` are the line's, with its tags resolved."""
    if len(tokens) > _MOST_TOKENS:
        return None
    found = [
        token.at + mark.start()
        for token in tokens
        if token.text in ("_", "&") or (token.kind is Kind.CODE and _AROUND.fullmatch(token.text))
        for mark in _MARK.finditer(line[token.at : token.end + 1])
    ]
    if len(found) != 1:
        return None
    at = found[0]
    for appended in _APPENDED.finditer(line):
        if appended.start(1) == at:
            rest = line[: appended.start()] + line[appended.end() :]
            return rest, Accelerator(appended[1], appended[2], 0)
    left, right = next(m.groups() for m in _AROUND.finditer(line) if m.end(1) == at)
    if left and not _is_one_word(left, right, knows):
        return None
    return line[:at] + line[at + 1 :], Accelerator(line[at], line[at + 1], at)


def _is_one_word(left: str, right: str, knows: Knows) -> bool:
    """Whether a mark stands inside one word: as in Pre_view and fi_le, and not in file_name,
    El_Salvador or R&D."""
    if (left + right).istitle():
        return True
    if not right or (left + right).isupper() and max(len(left), len(right)) <= 3:
        return False
    halves = min(len(left), len(right)) > 2 and knows(left) and knows(right)
    return knows(left + right) and not halves


def land(accelerator: Accelerator, words: Sequence[str]) -> tuple[int, str] | None:
    """The first of the words that can take the mark, and that word with it. None if no letter
    has a key of its own, as in Japanese, where `appended` is the custom."""
    for i, word in enumerate(words):
        if word[:1].isalpha() and not _KEYLESS.match(word):
            return i, accelerator.mark + word
    return None


def appended(accelerator: Accelerator) -> str:
    return f"({accelerator.mark}{accelerator.key.upper()})"
