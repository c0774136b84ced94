"""How a name is written in the target language."""

from collections.abc import Sequence
from os.path import commonprefix

from treemt.features.guesses.transliteration import Transliterator

SPELLINGS, LONGEST_ENDING = 3, 4  # transliterations of a name; letters


def is_form_of(spelling: str, word: str) -> bool:
    """Whether a word is a name with this spelling, perhaps inflected or in a compound."""
    spelling = spelling.split()[0]
    same = len(commonprefix([spelling, word]))
    ending = min(same - 2, LONGEST_ENDING)  # a short name is the start of too many words
    return spelling in (word, *word.split("-")) or (
        same >= max(3, len(spelling) - 2) and len(word) <= same + ending
    )


def spellings_of(
    words: Sequence[str], transliterator: Transliterator | None
) -> dict[str, list[str]]:
    """Each word's likeliest transliterations, or else the word itself."""
    found = {word: [word] for word in words}
    for word, guesses in zip(
        found, transliterator.guesses([*found]) if transliterator and found else (), strict=False
    ):
        found[word] = [" ".join(guess.words) for guess in guesses[:SPELLINGS]] or [word]
    return found
