"""A model-written toy: Japanese clauses in Keyaki's notation, with their English."""

from itertools import product

PEOPLE = {"先生": "the teacher", "学生": "the student", "医者": "the doctor", "あなた": "you"}
THINGS = {"パスタ": "pasta", "ニュース": "news", "酒": "liquor", "水": "water", "本": "books"}
VERBS = {"食べ": "ate", "買っ": "bought", "見": "saw", "運ん": "carried"}


def phrase(noun, particle, function=""):
    marker = "*" if particle == "は" else f"*{particle}*"
    return f"(PP (NP (N {noun})) (P {particle})) " + f"(NP-{function} {marker}) " * bool(function)


def sentences():
    """A tree and a translation."""
    for (thing, it), (verb, did), today in product(THINGS.items(), VERBS.items(), (0, 1)):
        past, end = f"(VB {verb}) (AXD {'だ' if verb == '運ん' else 'た'})", " today" * today
        clauses = [
            (
                phrase(person, particle, "SBJ") + phrase(thing, "を", "OB1") + past,
                f"{who} {did} {it}",
            )
            for (person, who), particle in product(PEOPLE.items(), "がは")
        ]
        clauses += [
            (
                "(NP-SBJ *hearer*) " + phrase(thing, "は", "OB1") + past + " (P か)",
                f"you {did} {it}",
            ),
            (phrase("あなた", "は", "SBJ") + past + " (P か)", f"you {did} it"),
            (
                "(NP-SBJ *speaker*) " + phrase(thing, "が", "OB1") + "(VB 飲める)",
                f"I can drink {it}",
            ),
            (phrase(thing, "が", "SBJ") + "(VB 伝え) (PASS られ) (AXD た)", f"{it} was told"),
        ]
        for tree, text in clauses:
            tree = f"(ROOT (IP-MAT {phrase('今日', 'は') * today}{tree} (PU 。)))"
            yield tree, f"{text[0].upper()}{text[1:]}{end}."
