"""Truecasing of the target side for training, and recasing of the output after the source."""

from collections import Counter
from collections.abc import Iterable, Sequence

from treemt.data.text.scan import Kind, Token


def usual_spellings(sentences: Iterable[Sequence[str]]) -> dict[str, str]:
    """For each word in lower case, its commonest spelling away from the start of a sentence."""
    counts = Counter(word for words in sentences for word in words[first_word(words) + 1 :])
    return {word.lower(): word for word, _ in reversed(counts.most_common())}


def truecase(words: list[str], spellings: dict[str, str]) -> list[str]:
    """The sentence with its first word in its usual spelling, from `usual_spellings`."""
    first = first_word(words)
    return [spellings.get(w.lower(), w) if i == first else w for i, w in enumerate(words)]


def first_word(words: Sequence[str]) -> int:
    """The index of the first token with a letter or a digit, or the length if there is none."""
    return next((i for i, word in enumerate(words) if any(map(str.isalnum, word))), len(words))


def is_shouted(tokens: Sequence[Token]) -> bool:
    """Whether a sentence is written in capitals."""
    letters = "".join(token.form for token in tokens if token.kind is Kind.WORD)
    return letters.isupper() and 2 * sum(map(str.isupper, letters)) > max(len(letters), 2)


def is_title(tokens: Sequence[Token]) -> bool:
    """Whether a sentence is in title case: capitals on most words, and no final full stop."""
    words = [token.form for token in tokens if token.kind is Kind.WORD]
    if any(word[0].islower() and len(word) > 4 for word in words) or tokens[-1].form == ".":
        return False
    return 2 * sum(word.istitle() for word in words[1:]) >= max(len(words) - 1, 1)


def upper(word: str, dotted: bool) -> str:
    """The word in capitals. With `dotted`, i keeps its dot, as in Turkish."""
    return (word.replace("i", "İ") if dotted else word).upper()


def capitalised(word: str, dotted: bool) -> str:
    """The word with a capital first, unless it has one already, as iPhone does on purpose."""
    if not word.split("-")[0].islower():
        return word
    at = next(i for i, letter in enumerate(word) if letter.isalnum() or letter.islower())
    return word[:at] + ("İ" if dotted and word[at] == "i" else word[at].title()) + word[at + 1 :]
