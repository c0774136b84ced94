"""The words of any system's output, found without a model."""

from collections.abc import Sequence

from treemt.data.text.forms import fold, graphemes, is_unspaced
from treemt.data.text.scan import Kind, Token, scan
from treemt.tools.evaluation.tokenization import style_of


def needs_cutting(references: Sequence[str]) -> bool:
    """Whether the references lack spaces between words."""
    return bool(style_of(references).unsegmented)


def words_of(line: str, cuts: bool) -> list[Token]:
    """A line's tokens. With `cuts`, each character of a script without spaces is one."""
    tokens, words = scan(line)[0], []
    if not cuts:
        return tokens
    for token in tokens:
        gap, at = token.gap, token.at
        if token.kind is not Kind.WORD or not is_unspaced(token.text):
            words.append(token)
            continue
        for piece in graphemes(token.text):
            words.append(Token(gap, piece, Kind.WORD, fold(piece) or piece, at))
            gap, at = "", at + len(piece)
    return words


def keys_in(words: Sequence[Token]) -> list[str]:
    """A key for each word, which ignores case and typography."""
    return [word.form.lower() for word in words]
