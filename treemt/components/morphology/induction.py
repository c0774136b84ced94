"""Finds a language's paradigms in a word-aligned corpus.

Two words are forms of one stem if they differ only in their endings, and if words that differ so
mostly have a translation in common. A language that inflects at the start of its words is read
backwards, so "ending" here means the end that inflects.

Only one end is taken to inflect. A form whose stem changes, as Haus does in Häuser, is missed, and
a derived word may be taken for a form.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import combinations

LONGEST_ENDING, SHORTEST_STEM = 4, 3  # letters. A word of up to SHORT may have a stem of one less
SHORT, SURE_STEM = 5, 4
FAMILY = 40  # words with one translation that are compared
LEAST_PAIRS, DOUBT = 5, 4  # that show an alternation; failures that each is taken to have besides
# The share of an alternation's pairs with a common translation, from which it joins those pairs,
# and from which it joins any two words
LIKELY, SURE = 0.3, 0.55
COMMONEST = 200  # words. Short ones among them are irregular, and a stem of one letter will do
COHESION = 0.4  # the share of a paradigm's forms that a new one must alternate with
# For unseen forms: the letters that tell a word's class; the forms of a paradigm that is a model
CLASS_LETTERS, FULL = 3, 4
BASES, MOST_UNSEEN, LEAST_ANALOGY = 6, 8, 0.15

Alternation = tuple[str, str]  # two endings, in alphabetical order
Translations = Sequence[
    tuple[str, str]
]  # words with their translations; the commonest of each first


def inflects_at_start(translations: Translations) -> bool:
    """Whether words with a common translation differ more often at the start than at the end."""
    backwards = [(word[::-1], other) for word, other in translations]
    at_end, at_start = (len(_alternating(some)) for some in (translations, backwards))
    return at_start > at_end


def paradigms_of(words: Sequence[str], translations: Translations) -> list[list[str]]:
    """Divides the words, which come commonest first, into paradigms. A word joins the one in which
    it alternates with the greatest share of the forms."""
    neighbours, number = _neighbours(words, translations), dict[str, int]()
    found: list[list[str]] = []
    for word in words:
        votes = Counter(sorted(number[other] for other in neighbours[word] if other in number))
        best = max(votes, key=lambda n: (votes[n] / len(found[n]), votes[n]), default=None)
        if best is None or votes[best] < COHESION * len(found[best]):
            best = len(found)
            found.append([])
        number[word] = best
        found[best].append(word)
    return found


def unseen_forms(paradigms: Sequence[Sequence[str]]) -> Iterator[list[str]]:
    """Yields for each paradigm the forms that it lacks, and that full paradigms have whose words
    end as its own do."""
    analogies, known = _analogies(paradigms), {word for forms in paradigms for word in forms}
    for forms in paradigms:
        votes, bases = defaultdict[str, float](float), forms[:BASES]
        for word in (word for word in bases if len(word) > SURE_STEM):
            for (cut, ending), share in analogies.get(word[-CLASS_LETTERS:], ()):
                votes[word[: len(word) - cut] + ending] += share / len(bases)
        new = [form for form, vote in votes.items() if vote >= LEAST_ANALOGY and form not in known]
        yield sorted(new, key=lambda form: -votes[form])[:MOST_UNSEEN]


def _stem_length(first: str, second: str) -> int:
    size = 0
    for a, b in zip(first, second, strict=False):
        if a != b:
            break
        size += 1
    return size


def _alternating(translations: Translations) -> dict[tuple[str, str], Alternation]:
    """The pairs of words with a common translation that differ only in their endings."""
    families, found = defaultdict(list), {}
    for word, translation in translations:
        families[translation, word[: SHORTEST_STEM - 1]].append(word)
    for family in families.values():
        for a, b in combinations(sorted({*family[:FAMILY]}), 2):
            size, longest = _stem_length(a, b), max(len(a), len(b))
            if size >= max(SHORTEST_STEM - (longest <= SHORT), longest - LONGEST_ENDING):
                found[a, b] = a[size:], b[size:]
    return found


def _irregular(common: Collection[str], translations: Translations) -> Iterator[tuple[str, str]]:
    """Yields the pairs of short, common words that have the same first letter and the same usual
    translation, as articles and pronouns do. A lesser one will not do: "is" is one of "isn't"."""
    families = defaultdict(list)
    for word, translation in dict(reversed(translations)).items():
        if word in common and len(word) <= SHORT:
            families[translation, word[0]].append(word)
    for family in families.values():
        yield from combinations(family, 2)


def _neighbours(words: Sequence[str], translations: Translations) -> Mapping[str, set[str]]:
    """For each word, the others that seem to be forms of its stem."""
    pairs = _alternating(translations)
    hits = {change: n for change, n in Counter(pairs.values()).items() if n >= LEAST_PAIRS}
    stems: dict[str, set[str]] = {ending: set() for change in hits for ending in change}
    for word in words:
        for size in range(max(len(word) - LONGEST_ENDING, SHORTEST_STEM - 1), len(word) + 1):
            stems.get(word[size:], set()).add(word[:size])
    shares, joined = dict[Alternation, float](), list[tuple[str, str]]()
    for (a, b), count in hits.items():
        common = stems[a] & stems[b]
        shares[a, b] = count / (len(common) + DOUBT)
        if shares[a, b] >= SURE:
            joined += [(stem + a, stem + b) for stem in common if len(stem) >= SURE_STEM]
    joined += [pair for pair, change in pairs.items() if shares.get(change, 0) >= LIKELY]
    joined += _irregular({*words[:COMMONEST]}, translations)
    found = defaultdict(set)
    for a, b in (pair for pair in joined if pair[0].islower() == pair[1].islower()):
        found[a].add(b)
        found[b].add(a)
    return found


def _analogies(
    paradigms: Iterable[Sequence[str]],
) -> dict[str, list[tuple[tuple[int, str], float]]]:
    """By a word's last letters: how many to cut and what to add to get another of its forms, with
    the share of such words that have that form."""
    changes, words = defaultdict[str, Counter[tuple[int, str]]](Counter), Counter[str]()
    for forms in (forms[:FAMILY] for forms in paradigms if len(forms) >= FULL):
        for word in forms:
            words[kind := word[-CLASS_LETTERS:]] += 1
            for other in forms:
                size = _stem_length(word, other)
                if other != word and len(word) - size <= CLASS_LETTERS:
                    changes[kind][len(word) - size, other[size:]] += 1
    return {
        kind: [
            (change, n / (words[kind] + DOUBT)) for change, n in some.most_common(2 * MOST_UNSEEN)
        ]
        for kind, some in changes.items()
    }
