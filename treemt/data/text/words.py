"""Splits the scanner's words into the tokens of a parser or a corpus."""

from collections.abc import Callable, Collection, Sequence
from functools import lru_cache
from itertools import accumulate

import regex

from treemt.data.text.forms import graphemes, is_unspaced
from treemt.data.text.scan import Kind, Token

# From a form to pieces that join to it. It may get a word with the full stop that follows, and
# leaves that stop on an abbreviation.
Cut = Callable[[str], Sequence[str]]
Knows = Callable[[str], bool]

_LONGEST = 20  # pieces that may join to a known word
_DOTTED = regex.compile(r"(?:\p{L}\p{Ll}?\.){2,}|\p{Lu}\.")
_ATOMS = regex.compile(r"\w+|\W")
_HYPHEN = regex.compile(r"(-)")
_APOSTROPHE = regex.compile(r"(?<=\w)['’](?=\w)")


def cut_words(tokens: Sequence[Token], cut: Cut, form_of: Callable[[str], str]) -> list[Token]:
    """The tokens with each word split by `cut`, and an abbreviation joined to its full stop."""
    result: list[Token] = []
    word, taken = Kind.WORD, -1
    for i, token in enumerate(tokens, 1):
        if token.kind is not word:
            if i != taken:
                result.append(token)
            continue
        is_stopped = i < len(tokens) and tokens[i].text == "." and not tokens[i].gap
        is_stopped &= len(token.form) > 1 or i + 1 < len(tokens)  # Plan B. ends in no initial
        if is_stopped and cut(token.form + ".")[-1] != ".":
            token, taken = token._replace(text=token.text + ".", form=token.form + "."), i + 1
        if len(pieces := cut(token.form)) == 1:
            result.append(token)
        else:
            result += _pieces(token, pieces, form_of)
    return result


def plain_cut(abbreviations: Collection[str], clitics: Collection[str], hyphens: bool) -> Cut:
    """A `Cut` at clitics, full stops and optionally hyphens. `clitics` are as l' and 's."""

    def at_apostrophe(word: str) -> list[str]:
        for found in _APOSTROPHE.finditer(word):
            for at, clitic in (
                (found.end(), word[: found.end()]),
                (found.start(), word[found.start() :]),
            ):
                if clitic.lower().replace("’", "'") in clitics:
                    return [word[:at], word[at:]]
        return [word]

    def cut(word: str) -> list[str]:
        if word.endswith("."):
            whole = word.lower() in abbreviations or _DOTTED.fullmatch(word)
            return [word] if whole else [word[:-1], "."]
        parts = _HYPHEN.split(word) if hyphens else [word]
        return [piece for part in parts if part for piece in at_apostrophe(part)]

    return cut


def known_cut(usual: Cut, knows: Knows) -> Cut:
    """A `Cut` that departs from `usual` to give known words: `isn 't` if training had that."""

    def cut(word: str) -> Sequence[str]:
        first = _joined(list(usual(word)), knows)
        if all(map(knows, first)) or _DOTTED.fullmatch(word):
            return first
        unspaced = is_unspaced(word)
        other = _joined(graphemes(word) if unspaced else _ATOMS.findall(word), knows)
        return other if all(map(knows, other)) or (unspaced and len(first) == 1) else first

    return cut


def remembered(cut: Cut) -> Cut:
    return lru_cache(maxsize=1 << 17)(cut)


def _joined(pieces: list[str], knows: Knows) -> list[str]:
    words, start = [], 0
    while start < len(pieces):
        stops = range(min(len(pieces), start + _LONGEST), start + 1, -1)
        stop = next((n for n in stops if knows("".join(pieces[start:n]))), start + 1)
        words.append("".join(pieces[start:stop]))
        start = stop
    return words


def _pieces(token: Token, pieces: Sequence[str], form_of: Callable[[str], str]) -> list[Token]:
    """Cuts the text where its form was cut, unless that is inside a perceived character."""
    cuts = set(accumulate(map(len, pieces)))
    characters = regex.findall(r"&#?\w+;|\X", token.text)
    result: list[Token] = []
    text, form, done, at = "", "", 0, token.at
    for number, character in enumerate(characters, 1):
        text, form = text + character, form + form_of(character)
        if form and (done + len(form) in cuts or number == len(characters)):
            kind = Kind.WORD if any(map(str.isalpha, form)) else Kind.MARK
            result.append(Token("" if result else token.gap, text, kind, form_of(text), at))
            text, form, done, at = "", "", done + len(form), at + len(text)
    if not result:
        return [token]
    return [*result[:-1], result[-1]._replace(text=result[-1].text + text)]
