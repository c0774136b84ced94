"""The words of the sample corpus, in English and German, and which of them go together."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Noun:
    english: str  # may be several words, as "bus driver" is
    german: str
    gender: str  # "m", "f" or "n"
    adjectives: str = ""  # those that make sense with it
    plural: tuple[str, str] | None = None  # English, German


@dataclass(frozen=True)
class Verb:
    english: str  # base, third person, past participle, -ing form, and then any particle
    german: str  # infinitive, third person, past participle, and then any separable particle
    objects: tuple[Noun, ...]
    case: str = "acc"
    prepositions: tuple[str, str] = ("", "")  # before the object: English, German
    has_recipient: bool = False
    is_place: bool = False  # the object says where, and is always definite


ADJECTIVES = {
    "old": "alt",
    "young": "jung",
    "new": "neu",
    "small": "klein",
    "big": "groß",
    "red": "rot",
    "green": "grün",
    "long": "lang",
    "friendly": "freundlich",
}

PEOPLE = (
    Noun("man", "mann", "m", "old young friendly", ("men", "männer")),
    Noun("woman", "frau", "f", "old young friendly", ("women", "frauen")),
    Noun("child", "kind", "n", "small", ("children", "kinder")),
    Noun("girl", "mädchen", "n", "small young", ("girls", "mädchen")),
    Noun("teacher", "lehrer", "m", "new young", ("teachers", "lehrer")),
    Noun("doctor", "arzt", "m", "new friendly", ("doctors", "ärzte")),
    Noun("bus driver", "busfahrer", "m", "friendly"),
)
BOOK = Noun("book", "buch", "n", "new old red")
LETTER = Noun("letter", "brief", "m", "long")
NEWSPAPER = Noun("newspaper", "zeitung", "f", "old")
APPLE = Noun("apple", "apfel", "m", "red green")
CAKE = Noun("cake", "kuchen", "m", "big small")
BALL = Noun("ball", "ball", "m", "red small")
BAG = Noun("bag", "tasche", "f", "green big new")
KEY = Noun("key", "schlüssel", "m", "small")
CAR = Noun("car", "auto", "n", "new old red")
BUS = Noun("bus", "bus", "m")
DOG = Noun("dog", "hund", "m", "small big")
LAMP = Noun("lamp", "lampe", "f", "small new")
RADIO = Noun("radio", "radio", "n", "old")
DOOR = Noun("door", "tür", "f", "green big")
WINDOW = Noun("window", "fenster", "n", "small big")
PLACES = (
    Noun("garden", "garten", "m", "big"),
    Noun("kitchen", "küche", "f", "small"),
    Noun("living room", "wohnzimmer", "n"),
)

VERBS = (
    Verb("read reads read reading", "lesen liest gelesen", (BOOK, LETTER, NEWSPAPER)),
    Verb("write writes written writing", "schreiben schreibt geschrieben", (BOOK, LETTER)),
    Verb("eat eats eaten eating", "essen isst gegessen", (APPLE, CAKE)),
    Verb("buy buys bought buying", "kaufen kauft gekauft", (BOOK, BAG, LAMP, NEWSPAPER, CAKE)),
    Verb("repair repairs repaired repairing", "reparieren repariert repariert", (CAR, LAMP, RADIO)),
    Verb("visit visits visited visiting", "besuchen besucht besucht", PEOPLE),
    Verb("help helps helped helping", "helfen hilft geholfen", PEOPLE, "dat"),
    Verb("call calls called calling", "rufen ruft gerufen an", PEOPLE),
    Verb("open opens opened opening", "machen macht gemacht auf", (DOOR, WINDOW)),
    Verb("close closes closed closing", "machen macht gemacht zu", (DOOR, WINDOW)),
    Verb("pick picks picked picking up", "holen holt geholt ab", (PEOPLE[2], KEY, CAR)),
    Verb("turn turns turned turning on", "schalten schaltet geschaltet ein", (LAMP, RADIO)),
    Verb("look looks looked looking", "suchen sucht gesucht", (KEY, BAG, DOG), "acc", ("for", "")),
    Verb("listen listens listened listening", "hören hört gehört zu", PEOPLE, "dat", ("to", "")),
    Verb("wait waits waited waiting", "warten wartet gewartet", (BUS,), "acc", ("for", "auf")),
    Verb(
        "play plays played playing", "spielen spielt gespielt", (BALL, DOG), "dat", ("with", "mit")
    ),
    Verb(
        "answer answers answered answering",
        "antworten antwortet geantwortet",
        (LETTER,),
        prepositions=("", "auf"),
    ),
    Verb("give gives given giving", "geben gibt gegeben", (APPLE, BALL, KEY), has_recipient=True),
    Verb("show shows shown showing", "zeigen zeigt gezeigt", (BOOK, CAR), has_recipient=True),
    *(
        Verb(english, german, PLACES, "dat", ("in", "in"), is_place=True)
        for english, german in [
            ("work works worked working", "arbeiten arbeitet gearbeitet"),
            ("dance dances danced dancing", "tanzen tanzt getanzt"),
        ]
    ),
)

# Verbs that take a "that" clause.
THINKING = (
    Verb("say says said saying", "sagen sagt gesagt", ()),
    Verb("believe believes believed believing", "glauben glaubt geglaubt", ()),
    Verb("hope hopes hoped hoping", "hoffen hofft gehofft", ()),
)
KNOW = Verb("know knows known knowing", "kennen kennt gekannt", PEOPLE)
FEELINGS = (("glad", "froh"), ("surprised", "überrascht"))

# Agreement is 0 for the first person singular, 1 for the third, and 2 for the plural.
PRONOUNS = (("i", "ich", 0), ("he", "er", 1), ("she", "sie", 1), ("we", "wir", 2))
ENGLISH_AUXILIARIES = {
    "be": ("am", "is", "are"),
    "do": ("do", "does", "do"),
    "have": ("have", "has", "have"),
    "want": ("want", "wants", "want"),
}
GERMAN_AUXILIARIES = {
    "be": ("bin", "ist", "sind"),
    "have": ("habe", "hat", "haben"),
    "want": ("will", "will", "wollen"),
    "can": ("kann", "kann", "können"),
    "must": ("muss", "muss", "müssen"),
    "must not": ("darf", "darf", "dürfen"),
    "will": ("werde", "wird", "werden"),
}

# The auxiliaries ("do" stands for the simple present), and the adverbs that suit each.
ADVERBS = {
    "do": ("sometimes",),
    "be": ("today", "now"),
    "have": ("today",),
    "want": ("today", "tomorrow", "now"),
    "can": ("today", "tomorrow", "now"),
    "must": ("today", "tomorrow", "now"),
    "will": ("tomorrow", "later"),
}
GERMAN_ADVERBS = {
    "sometimes": "manchmal",
    "today": "heute",
    "now": "jetzt",
    "tomorrow": "morgen",
    "later": "später",
}

# By case, then masculine, feminine, neuter and plural.
Paradigm = dict[str, tuple[str, ...]]
DEFINITE_ARTICLES: Paradigm = {
    "nom": ("der", "die", "das", "die"),
    "acc": ("den", "die", "das", "die"),
    "dat": ("dem", "der", "dem", "den"),
}
INDEFINITE_ARTICLES: Paradigm = {
    "nom": ("ein", "eine", "ein"),
    "acc": ("einen", "eine", "ein"),
    "dat": ("einem", "einer", "einem"),
}
ENDINGS_AFTER_DEFINITE: Paradigm = {
    "nom": ("e", "e", "e", "en"),
    "acc": ("en", "e", "e", "en"),
    "dat": ("en", "en", "en", "en"),
}
ENDINGS_AFTER_INDEFINITE: Paradigm = {
    "nom": ("er", "e", "es"),
    "acc": ("en", "e", "es"),
    "dat": ("en", "en", "en"),
}
