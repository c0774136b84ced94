"""Write the sample corpus that ships in treemt/sample, from a small seeded grammar.

Each rule builds an English tree and its German words together, so trees, annotations and links
are right by construction.
"""

import argparse
import re
from dataclasses import dataclass
from pathlib import Path
from random import Random

import sample_lexicon as lexicon
from sample_lexicon import Noun, Verb
from sample_trees import German, Node, leaf, render

SEED = 2007
SIZES = {"train": 400, "dev": 40, "test": 20}


@dataclass
class Phrase:
    english: Node
    german: German
    agreement: int = 1  # as in lexicon.PRONOUNS


@dataclass
class Predicate:
    """A verb phrase, with its German in the fields that the kinds of clause order differently."""

    english: Node
    finite: German
    middle: German
    particle: German  # separable: last in a main clause, joined to `finite` in a subordinate one
    nonfinite: German

    def verb_second(self, first: German, after_verb: German) -> German:
        return [*first, *self.finite, *after_verb, *self.middle, *self.particle, *self.nonfinite]

    def verb_final(self) -> German:
        return [*self.middle, *self.nonfinite, *join(self.particle, self.finite)]


def join(particle: German, verb: German) -> German:
    parts = particle + verb
    sources = dict.fromkeys(node for _, nodes in parts for node in nodes)
    return [("".join(word for word, _ in parts), list(sources))]


def noun_phrase(random: Random, noun: Noun, case: str, relation: str, definite: bool) -> Phrase:
    english, german, form = noun.english, noun.german, "mfn".index(noun.gender)
    if definite and noun.plural and random.random() < 0.25:
        (english, german), form = noun.plural, 3
        german += "n" if case == "dat" and not german.endswith("n") else ""
    *compound, last = english.split()
    nouns = [leaf("NN", word, "compound") for word in compound]
    nouns.append(leaf("NNS" if form == 3 else "NN", last, lemma=noun.english.split()[-1]))
    adjectives = []
    if noun.adjectives and random.random() < 0.3:
        adjectives.append(leaf("JJ", random.choice(noun.adjectives.split()), "amod"))
    if definite:
        article = leaf("DT", "the", "det")
        articles, endings = lexicon.DEFINITE_ARTICLES, lexicon.ENDINGS_AFTER_DEFINITE
    else:
        article = leaf(
            "DT", "an" if (adjectives + nouns)[0].word[0] in "aeiou" else "a", "det", "a"
        )
        articles, endings = lexicon.INDEFINITE_ARTICLES, lexicon.ENDINGS_AFTER_INDEFINITE
    words = [
        (articles[case][form], [article]),
        *((lexicon.ADJECTIVES[node.word] + endings[case][form], [node]) for node in adjectives),
        (german, nouns),
    ]
    return Phrase(Node("NP", [article, *adjectives, *nouns], relation), words, 1 + (form == 3))


def subject(random: Random, pronoun_share: float = 0.4) -> Phrase:
    if random.random() < pronoun_share:
        english, german, agreement = random.choice(lexicon.PRONOUNS)
        pronoun = leaf("PRP", english)
        return Phrase(Node("NP", [pronoun], "nsubj"), [(german, [pronoun])], agreement)
    return noun_phrase(random, random.choice(lexicon.PEOPLE), "nom", "nsubj", definite=True)


def complements(
    random: Random, verb: Verb, adverb: German, negation: Node | None
) -> tuple[list[Node], German]:
    """The English phrases after the verb, and all the German between the verb's two parts."""
    english_preposition, german_preposition = verb.prepositions
    definite = verb.is_place or random.random() < 0.65
    relation = "pobj" if english_preposition else "dobj"
    thing = noun_phrase(random, random.choice(verb.objects), verb.case, relation, definite)
    english, german = [thing.english], thing.german
    preposition = [leaf("IN", english_preposition)] if english_preposition else []
    if preposition:
        english = [Node("PP", [*preposition, thing.english], "prep")]

    nicht: German = [("nicht", [negation])] if negation else []
    article, article_sources = german[0]
    if german_preposition:
        if (german_preposition, article) == ("in", "dem") and len(german) == 2:
            german = [("im", preposition + article_sources), *german[1:]]
        else:
            german = [(german_preposition, preposition), *german]
        middle = adverb + nicht + german
    elif definite:
        middle = german + adverb + nicht
    elif negation:
        middle = [*adverb, ("k" + article, [negation, *article_sources]), *german[1:]]
    else:
        middle = adverb + german

    if verb.has_recipient:
        person = noun_phrase(random, random.choice(lexicon.PEOPLE), "dat", "pobj", definite=True)
        english.append(Node("PP", [leaf("IN", "to"), person.english], "dative"))
        middle = person.german + middle
    return english, middle


def finite_tag(agreement: int) -> str:
    return "VBZ" if agreement == 1 else "VBP"


def present(verb: Verb, agreement: int) -> tuple[Node, str]:
    english, (infinitive, third, *_) = verb.english.split(), verb.german.split()
    node = leaf(finite_tag(agreement), english[agreement == 1], lemma=english[0])
    return node, (infinitive[:-1], third, infinitive)[agreement]


def auxiliary_leaf(lemma: str, agreement: int, relation: str = "aux") -> Node:
    if lemma not in lexicon.ENGLISH_AUXILIARIES:
        return leaf("MD", lemma, relation)
    word = lexicon.ENGLISH_AUXILIARIES[lemma][agreement]
    return leaf(finite_tag(agreement), word, relation, lemma)


def adverb_phrase(random: Random, auxiliary: str) -> Phrase:
    node = leaf("RB", random.choice(lexicon.ADVERBS[auxiliary]))
    return Phrase(Node("ADVP", [node], "advmod"), [(lexicon.GERMAN_ADVERBS[node.word], [node])])


def choose_auxiliary(random: Random) -> str:
    return random.choice(["do", "do", "do", "be", "have", "have", "want", "can", "must", "will"])


def predicate(
    random: Random, agreement: int, auxiliary: str, fronted: bool = False, question: bool = False
) -> Predicate:
    """A verb phrase. `fronted` says that the clause already has an adverb."""
    verb = random.choice(lexicon.VERBS)
    base, _, participle, gerund, *english_particle = verb.english.split()
    infinitive, _, german_participle, *german_particle = verb.german.split()
    negation = leaf("RB", "not", "neg") if not question and random.random() < 0.25 else None
    takes_adverb = not fronted and not (negation and auxiliary == "do")  # "not ... sometimes"
    adverbs = [adverb_phrase(random, auxiliary)] if takes_adverb and random.random() < 0.3 else []
    supported = question or negation is not None  # whether English needs "do"

    main, inflected = present(verb, agreement)
    if auxiliary != "do" or supported:
        forms = {"be": ("VBG", gerund), "have": ("VBN", participle)}
        main = leaf(*forms.get(auxiliary, ("VB", base)), lemma=base)
    particles = [leaf("RP", word) for word in english_particle]
    after, middle = complements(random, verb, adverbs[0].german if adverbs else [], negation)
    after += [adverb.english for adverb in adverbs]
    english = Node("VP", [main, *(Node("PRT", [node], "prt") for node in particles), *after])

    helper = auxiliary_leaf(auxiliary, agreement)
    carrier = helper  # the English word that the German auxiliary translates
    if auxiliary == "want":
        carrier = leaf("VB", "want") if supported else auxiliary_leaf("want", agreement, "")
        clause = Node("S", [Node("VP", [leaf("TO", "to", "aux"), english])], "xcomp")
        english, helper = Node("VP", [carrier, clause]), auxiliary_leaf("do", agreement)
    if supported or auxiliary not in ("do", "want"):
        english = Node("VP", [helper, *([negation] if negation else []), english])

    particle = [(word, particles or [main]) for word in german_particle]
    if auxiliary in ("do", "be"):
        return Predicate(english, [(inflected, [main])], middle, particle, [])
    key = "must not" if auxiliary == "must" and negation else auxiliary
    finite = [(lexicon.GERMAN_AUXILIARIES[key][agreement], [carrier])]
    nonfinite = [(german_participle if auxiliary == "have" else infinitive, [main])]
    return Predicate(english, finite, middle, [], join(particle, nonfinite))


def statement(random: Random) -> Phrase:
    who = subject(random)
    what = predicate(random, who.agreement, choose_auxiliary(random))
    return Phrase(Node("S", [who.english, what.english]), what.verb_second(who.german, []))


def adverb_first(random: Random) -> Phrase:
    who, auxiliary = subject(random), choose_auxiliary(random)
    when = adverb_phrase(random, auxiliary)
    what = predicate(random, who.agreement, auxiliary, fronted=True)
    english = Node("S", [when.english, who.english, what.english])
    return Phrase(english, what.verb_second(when.german, who.german))


def question(random: Random) -> Phrase:
    who = subject(random, pronoun_share=0)
    what = predicate(random, who.agreement, choose_auxiliary(random), question=True)
    helper, rest = what.english.children
    return Phrase(Node("SQ", [helper, who.english, rest]), what.verb_second([], who.german))


def subordinate(random: Random, english: str, german: str, relation: str) -> Phrase:
    marker, who = leaf("IN", english, "mark"), subject(random, pronoun_share=0.2)
    what = predicate(random, who.agreement, choose_auxiliary(random))
    clause = Node("SBAR", [marker, Node("S", [who.english, what.english])], relation)
    return Phrase(clause, [(",", []), (german, [marker]), *who.german, *what.verb_final()])


def report(random: Random) -> Phrase:
    who, clause = subject(random, pronoun_share=0.7), subordinate(random, "that", "dass", "ccomp")
    verb, inflected = present(random.choice(lexicon.THINKING), who.agreement)
    english = Node("S", [who.english, Node("VP", [verb, clause.english])])
    return Phrase(english, [*who.german, (inflected, [verb]), *clause.german])


def reason(random: Random) -> Phrase:
    who = subject(random, pronoun_share=0.7)
    clause = subordinate(random, "because", "weil", "advcl")
    feeling, german_feeling = random.choice(lexicon.FEELINGS)
    verb, adjective = auxiliary_leaf("be", who.agreement, ""), leaf("JJ", feeling)
    phrase = Node("VP", [verb, Node("ADJP", [adjective], "acomp"), clause.english])
    words = [
        (lexicon.GERMAN_AUXILIARIES["be"][who.agreement], [verb]),
        (german_feeling, [adjective]),
    ]
    return Phrase(Node("S", [who.english, phrase]), who.german + words + clause.german)


def relative(random: Random) -> Phrase:
    who, noun = subject(random, pronoun_share=1), random.choice(lexicon.PEOPLE)
    verb, inflected = present(lexicon.KNOW, who.agreement)
    whom = noun_phrase(random, noun, "acc", "", definite=True)
    what = predicate(random, whom.agreement, choose_auxiliary(random))
    pronoun = leaf("WP", "who")
    clause = Node("SBAR", [Node("WHNP", [pronoun], "nsubj"), Node("S", [what.english])], "relcl")
    phrase = Node("VP", [verb, Node("NP", [whom.english, clause], "dobj")])
    form = 3 if whom.agreement == 2 else "mfn".index(noun.gender)
    opening: German = [(",", []), (lexicon.DEFINITE_ARTICLES["nom"][form], [pronoun])]
    german = [*who.german, (inflected, [verb]), *whom.german, *opening, *what.verb_final()]
    return Phrase(Node("S", [who.english, phrase]), german)


def sentence(random: Random) -> dict[str, str]:
    rule = random.choice(
        [*[statement] * 5, *[adverb_first] * 2, question, report, report, reason, relative]
    )
    pair = rule(random)
    nouns = [node.lemma for node in pair.english.leaves() if node.label.startswith("NN")]
    if len(set(nouns)) < len(nouns):  # "the man visits the man"
        return sentence(random)
    stop = leaf(".", "?" if rule is question else ".", "punct")
    pair.english.children.append(stop)
    return render(pair.english, [*pair.german, (stop.word, [stop])])


def as_written(pair: dict[str, str]) -> dict[str, str]:
    """With capitals and the usual spaces."""
    tags = [row.split("\t")[4] for row in pair["en.conllu"].splitlines() if "\t" in row]
    links = (map(int, link.split("-")) for link in pair["align"].split())
    nouns = {j for i, j in links if tags[i].startswith("NN")}
    sides = {
        "en": ["I" if word == "i" else word for word in pair["en"].split()],
        "de": [w.capitalize() if j in nouns else w for j, w in enumerate(pair["de"].split())],
    }
    lines = {side: re.sub(r" (?=[.,?])", "", " ".join(words)) for side, words in sides.items()}
    return {side: line[0].upper() + line[1:] + "\n" for side, line in lines.items()}


def write_sample(folder: Path) -> None:
    random = Random(SEED)
    seen: set[str] = set()
    raw: dict[str, str] = {}
    folder.mkdir(parents=True, exist_ok=True)
    for part, size in SIZES.items():
        pairs: list[dict[str, str]] = []
        while len(pairs) < size:
            pair = sentence(random)
            if seen.isdisjoint([pair["en"], pair["de"]]):
                seen.update([pair["en"], pair["de"]])
                pairs.append(pair)
        for suffix in pairs[0]:
            if suffix != "align" or part == "train":
                text = "".join(pair[suffix] + "\n" for pair in pairs)
                (folder / f"{part}.{suffix}").write_bytes(text.encode())
        for side, line in (item for pair in pairs for item in as_written(pair).items()):
            name = f"{'new' if part == 'test' else 'raw'}.{side}"
            raw[name] = raw.get(name, "") + line
    for name, text in raw.items():
        (folder / name).write_bytes(text.encode())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--out",
        type=Path,
        default=Path(__file__).parents[1] / "treemt" / "sample",
        help="the folder to write (default: treemt/sample)",
    )
    write_sample(parser.parse_args().out)
