"""From chosen words back to text. Case, typography and spaces are voted on too."""

from collections import defaultdict
from collections.abc import Sequence

from treemt.data.text.scan import Kind, Token
from treemt.tools.combination.networks import Outputs
from treemt.tools.evaluation.checks import is_nested, markup_in
from treemt.tools.evaluation.words import keys_in

SAME_PLACE, SAME_KIND = 20.0, 100.0  # votes of a word after the same word; after one of its kind
STOPS = frozenset(["", *".!?。！？؟।"])


def write(keys: Sequence[str], outputs: Outputs, trust: Sequence[float]) -> str:
    """The text of the chosen words `keys`, spelt and spaced as the weighted outputs vote."""
    seen = defaultdict[str, list[tuple[Token, str, float]]](list)  # with the word before
    spaces = defaultdict[str, float](float)  # after a word: the votes for one, less those against
    for words, weight in zip(outputs, trust, strict=True):
        own = keys_in(words)
        for before, key, word in zip(["", *own], own, words, strict=False):
            seen[key].append((word, before, weight))
            spaces[before] += weight if word.gap else -weight
    parts, last, opens = list[str](), None, _capitals(outputs, trust)
    for before, key in zip(["", *keys], keys, strict=False):
        texts, gaps = defaultdict[str, float](float), defaultdict[str, float](float)
        for word, other, weight in seen[key]:
            weight *= 1 + SAME_PLACE * (other == before)
            texts[word.text] += weight * (1 + SAME_KIND * ((other in STOPS) == (before in STOPS)))
            gaps[word.gap] += weight * bool(other)
        word, text = seen[key][0][0], max(texts, key=texts.__getitem__)
        gap = max(gaps, key=gaps.__getitem__)
        if last and word.kind is not Kind.MARK and all(x != before for _, x, _ in seen[key]):
            is_apart = spaces[before] >= 0 or (bool(gap) and last.kind is not Kind.MARK)
            # Only the word before can tell: it may open a bracket.
            gap = (gap or " ") if is_apart else ""
        if opens and not last and word.kind is Kind.WORD and text.islower():
            text = text[0].title() + text[1:]
        parts += [gap if last else "", text]
        last = word
    return "".join(parts)


def _capitals(outputs: Outputs, trust: Sequence[float]) -> bool:
    starts = (
        (words[0].text[0], weight) for words, weight in zip(outputs, trust, strict=True) if words
    )
    return sum(weight * (letter.isupper() - letter.islower()) for letter, weight in starts) > 0


def _unpaired(words: Sequence[Token]) -> int:
    count = [word.form for word in words].count
    return count('"') % 2 + sum(abs(count(a) - count(b)) for a, b in ("()", "[]", "「」"))


def is_sound(words: Sequence[Token], outputs: Outputs) -> bool:
    """Whether voting has left some output's markup, and no unusual unpaired brackets."""
    own, unpaired = markup_in(words), sorted(map(_unpaired, outputs))
    return _unpaired(words) <= unpaired[len(unpaired) // 2] and any(
        sorted(own) == sorted(other) and is_nested(own) >= is_nested(other)
        for other in map(markup_in, outputs)
    )
