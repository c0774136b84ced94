"""A made-up pair of languages. The target negates by the prefix ne- on its verb, which comes last,
far from the source's "not". The links leave "not" unaligned, so the rules drop it."""

from random import Random

SYLLABLES = [a + b for a in "bdgklmprstvz" for b in "aeiou"]


def words(count, seed):
    random = Random(seed)
    return [*dict.fromkeys("".join(random.choices(SYLLABLES, k=3)) for _ in range(count))]


NOUNS = dict(zip(words(30, 1), words(30, 2), strict=True))
VERBS = {a: b + "ont" for a, b in zip(words(24, 3), words(24, 4), strict=True)}
*NEGATED, NEVER_NEGATED = VERBS


def row(subject, verb, thing, negated=False):
    """A tree, its translation and their links."""
    negation, at = ("(R not) ", 2) if negated else ("", 1)
    tree = f"(S (N {subject}) (VP {negation}(VP (V {verb}) (N {thing}))))"
    nouns = NOUNS.get(subject, subject), NOUNS.get(thing, thing)
    target = f"{nouns[0]} {nouns[1]} {'ne' * negated}{VERBS.get(verb, verb)}"
    return tree, target, f"0-0 {at}-2 {at + 1}-1"


def rows(count=600):
    random, found = Random(0), []
    for n in range(count):
        negated = n % 6 == 0
        verb = random.choice(NEGATED if negated else [*VERBS])
        found.append(row(random.choice([*NOUNS]), verb, random.choice([*NOUNS]), negated))
    return found


def source_of(tree):
    return [word.rstrip(")") for word in tree.split() if word[0] != "("]
