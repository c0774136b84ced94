"""Which language a text is in, to tell whether a pretrained parser fits it."""

import math
from collections import Counter
from collections.abc import Sequence

from treemt.components.parsing.interface import Words

_PASSAGE = 400  # characters, which are enough to tell
_SAME = {"nb": "no", "nn": "no"}


def detect_language(lines: Sequence[str]) -> str:
    """The code of the language of most passages: "und" if none has most, "" for little text.

    A language that py3langid does not know comes out as another, or as "und".
    """
    text = " ".join(word for line in lines for word in line.split() if word[0].isalpha())
    if len(text) < 2 * _PASSAGE:
        return ""
    import py3langid  # slow to import

    starts = range(0, len(text) - _PASSAGE, max(len(text) // 40, _PASSAGE))
    votes = Counter(py3langid.classify(text[at : at + _PASSAGE])[0] for at in starts)
    ((language, count),) = votes.most_common(1)
    return _SAME.get(language, language) if 2 * count > votes.total() else "und"


def likeliest_language(text: str) -> tuple[str, float]:
    """The likeliest language's code and its probability, however short the text is."""
    import py3langid

    (language, best), *others = py3langid.rank(text)
    return _SAME.get(language, language), 1 / (1 + sum(math.exp(x - best) for _, x in others))


def same_language(first: str, second: str) -> bool:
    return _SAME.get(first, first) == _SAME.get(second, second)


def other_language(language: str, sentences: Sequence[Words]) -> str:
    """A message if the sentences seem not to be in `language`, or else ""."""
    found = detect_language([" ".join(words.forms) for words in sentences])
    if len(language) != 2 or language == "xx" or not found or same_language(language, found):
        return ""
    return f"it is for the language {language}, and the text seems to be in another"
