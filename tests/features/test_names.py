"""Names, in a made-up corpus that has none, and in one that has many."""

from random import Random

import pytest
from helpers import run, write_corpus
from toy_negation import NOUNS, VERBS, words

from treemt.features.names.function import is_form_of

COMMON, VERB = [*NOUNS], next(iter(VERBS))


def tree(subject, *things, end="(E .)"):
    leaves = " ".join(f"(N {thing})" for thing in things)
    return f"(S (N {subject}) (V {VERB}) (NP {leaves}) {end})"


def row(subject, first, second, kept=False):
    """Two common nouns change places in the translation. The words of a name do not."""
    things = [first, second] if kept else [NOUNS[second.lower()], NOUNS[first.lower()]]
    links = "0-0 1-1 4-4 " + ("2-2 3-3" if kept else "2-3 3-2")
    target = " ".join([NOUNS[subject], VERBS[VERB], *things, "."])
    return tree(subject.title(), first, second), target, links


def model_of(folder, names):
    random = Random(0)
    rows = [row(random.choice(COMMON[:5]), *random.choices(COMMON, k=2)) for _ in range(300)]
    for _ in range(names):
        name = [word.title() for word in random.choices(words(200, 9), k=2)]
        rows.append(row(random.choice(COMMON[:5]), *name, kept=True))
    (folder / "c.toml").write_text("[train]\nrounds = 0\n")
    run("extract", *write_corpus(folder, rows), "--force", "--out", folder / "x")
    run("train", folder / "x", "--config", folder / "c.toml", "--out", folder / "m")
    return folder / "m"


def decoded(model, one):
    return run("decode", model, stdin=one).stdout.split()


@pytest.fixture(scope="module")
def without_names(tmp_path_factory):
    return model_of(tmp_path_factory.mktemp("names"), 0)


def test_common_words_with_capitals_in_prose_are_a_name_and_keep_their_order(without_names):
    first, second = COMMON[10:12]
    found = decoded(without_names, tree(COMMON[0].title(), first.title(), second.title()))
    assert found == [NOUNS[COMMON[0]], VERBS[VERB], first.title(), second.title(), "."]
    assert decoded(without_names, tree(COMMON[0].title(), first, second))[2:4] == [
        NOUNS[second],
        NOUNS[first],
    ]


def test_a_heading_in_title_case_is_translated(without_names):
    heading = tree(COMMON[0], *COMMON[10:12], end="").title()
    assert {*decoded(without_names, heading.replace("Np", "NP"))} >= {
        NOUNS[x] for x in COMMON[10:12]
    }


def test_a_corpus_with_names_teaches_that_a_new_one_stays(tmp_path):
    found = decoded(model_of(tmp_path, 80), tree(COMMON[0].title(), "Wxyz", COMMON[10].title()))
    assert found[2:4] == ["Wxyz", COMMON[10].title()]


@pytest.mark.parametrize(
    "name, word, expected",
    [
        ("Nowak", "Nowakoju", True),
        ("Anna", "Anny", True),
        ("Orca", "Orca-Taste", True),
        ("Jan", "Jana", True),
        ("Mark", "MARK", False),
        ("Mark", "Markierungen", False),
        ("Der", "Derje", False),
    ],
)
def test_a_name_may_take_a_short_ending(name, word, expected):
    assert is_form_of(name, word) == expected


def test_between_scripts_a_known_name_is_written_as_the_corpus_writes_it(tmp_path):
    """Most names here are spelled letter by letter. One has a form of its own, as Paris does."""
    random, cyrillic = (
        Random(0),
        str.maketrans("abcdefghijklmnopqrstuvwxyz", "абцдефгхижклмнопщрстувшэыз"),
    )
    *names, new = [word.title() for word in dict.fromkeys(words(400, 9))]
    rows = []
    for name in [*names, "Paris"]:
        subject = random.choice(COMMON[:5])
        written = "Город" if name == "Paris" else name.lower().translate(cyrillic).title()
        target = f"{NOUNS[subject]} {VERBS[VERB]} ".lower().translate(cyrillic) + f"{written} ."
        rows.append((tree(subject.title(), name), target, "0-0 1-1 2-2 3-3"))
    (tmp_path / "c.toml").write_text("[train]\nrounds = 0\n")
    run("extract", *write_corpus(tmp_path, rows), "--force", "--out", tmp_path / "x")
    run("train", tmp_path / "x", "--config", tmp_path / "c.toml", "--out", tmp_path / "m")
    found = [decoded(tmp_path / "m", tree(COMMON[0].title(), x))[2] for x in ("Paris", new)]
    assert found == ["Город", new.lower().translate(cyrillic).title()]
