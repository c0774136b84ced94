"""Letter case: taken off the target's first words to train, and put back as the source has it."""

from collections import Counter
from collections.abc import Iterable, Sequence

from treemt.data.text.scan import Kind, Token


def usual_spellings(sentences: Iterable[Sequence[str]]) -> dict[str, str]:
    """For each word in lower case, its commonest spelling away from the start of a sentence."""
    counts = Counter(word for words in sentences for word in words[first_word(words) + 1 :])
    return {word.lower(): word for word, _ in reversed(counts.most_common())}


def truecase(words: list[str], spellings: dict[str, str]) -> list[str]:
    first = first_word(words)
    return [spellings.get(w.lower(), w) if i == first else w for i, w in enumerate(words)]


def first_word(words: Sequence[str]) -> int:
    return next((i for i, word in enumerate(words) if any(map(str.isalnum, word))), len(words))


def is_shouted(tokens: Sequence[Token]) -> bool:
    letters = "".join(token.form for token in tokens if token.kind is Kind.WORD)
    return letters.isupper() and 2 * sum(map(str.isupper, letters)) > max(len(letters), 2)


def is_title(tokens: Sequence[Token]) -> bool:
    """Whether all the words but the short ones have a capital, and not the first alone."""
    words = [token.form for token in tokens if token.kind is Kind.WORD]
    if any(word[0].islower() and len(word) > 4 for word in words) or tokens[-1].form == ".":
        return False
    return 2 * sum(word.istitle() for word in words[1:]) >= max(len(words) - 1, 1)


def upper(word: str, dotted: bool) -> str:
    """With `dotted`, i keeps its dot, as in Turkish."""
    return (word.replace("i", "İ") if dotted else word).upper()


def capitalised(word: str, dotted: bool) -> str:
    """A word with a capital inside, as iPhone, is spelled so on purpose."""
    if not word.split("-")[0].islower():
        return word
    return ("İ" if dotted and word[0] == "i" else word[0].title()) + word[1:]
