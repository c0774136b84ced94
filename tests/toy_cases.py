"""A made-up pair of languages. In the target a preposition sets its noun's case, and an adjective
has its noun's case and gender. The source shows neither."""

from random import Random

from toy_negation import words

CASES = {"at": "na", "with": "so", "from": "ot", "to": "ku"}
NOUN_ENDINGS = {"MASC": ("ek", "om", "ev", "ux"), "FEM": ("ia", "oj", "yn", "eh")}
ADJECTIVE_ENDINGS = {"MASC": ("yq", "ym", "og", "uw"), "FEM": ("aq", "af", "ec", "ij")}
TAGS = ("ESS", "INS", "GEN", "DAT")
NOUNS = {
    source: (stem + "t", "MASC" if n % 2 else "FEM")
    for n, (source, stem) in enumerate(zip(words(40, 11), words(40, 12), strict=True))
}
ADJECTIVES = {a: b + "n" for a, b in zip(words(16, 13), words(16, 14), strict=True)}
UNSEEN = [*NOUNS][:4]  # the corpus never has these after "to"


def row(preposition, adjective, noun):
    """A tree, its translation and their links."""
    (stem, gender), case = NOUNS[noun], [*CASES].index(preposition)
    described = ADJECTIVES[adjective] + ADJECTIVE_ENDINGS[gender][case]
    target = f"{CASES[preposition]} {described} {stem}{NOUN_ENDINGS[gender][case]}"
    return f"(PP (P {preposition}) (NP (A {adjective}) (N {noun})))", target, "0-0 1-1 2-2"


def rows(count=1500):
    random = Random(0)
    triples = ([random.choice([*x]) for x in (CASES, ADJECTIVES, NOUNS)] for _ in range(count))
    return [row(*x) for x in triples if not (x[0] == "to" and x[2] in UNSEEN)]


def unimorph():
    """The lines of a table of all the forms."""
    for stem, gender in NOUNS.values():
        for ending, case in zip(NOUN_ENDINGS[gender], TAGS, strict=True):
            yield f"{stem}\t{stem}{ending}\tN;{case};{gender}\n"
    for stem in ADJECTIVES.values():
        for gender, endings in ADJECTIVE_ENDINGS.items():
            for ending, case in zip(endings, TAGS, strict=True):
                yield f"{stem}\t{stem}{ending}\tADJ;{case};{gender}\n"
