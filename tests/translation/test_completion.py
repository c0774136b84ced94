"""`Model.complete`, on the sample corpus."""

import shutil

import pytest
from helpers import run, text_flags
from hypothesis import given
from hypothesis import strategies as st

import treemt
from treemt.translation.completion.typed import rest_of

SOURCE = "The teacher repairs the lamp."
DRAFT = "Der Lehrer repariert die Lampe."


@pytest.fixture(scope="module")
def model(text_model):
    return treemt.load(text_model)


@pytest.mark.parametrize(
    ("source", "prefix", "rest"),
    [
        (SOURCE, "", DRAFT),
        (SOURCE, "Der Leh", "rer repariert die Lampe."),
        (SOURCE, "Der Quorzel ", "repariert die Lampe."),
        (SOURCE, "Der Quorzel", " repariert die Lampe."),
        (SOURCE, "Ein  Lehrer rep", "ariert die Lampe."),
        (SOURCE, "Der Lehrer flickt die Leuchte", "."),
        (SOURCE, "Der Lehrer flickt die Leuchte.", ""),
        (f"The dog works. {SOURCE}", "Der Köter pennt. Der Quorzel ", "repariert die Lampe."),
        ("The teacher repairs <b>the lamp</b>.", "Der Quorzel repariert <b>", "die Lampe</b>."),
        ("The teacher visits %s.", "Der Quorzel ", "besucht %s."),
        ("The teacher visits %s.", "Der Quorzel besucht %", "s."),
        ("The teacher repairs <b>the lamp</b>.", "Der Quorzel repariert <b", ">die Lampe</b>."),
        (SOURCE, f"{DRAFT} ", ""),
    ],
)
def test_the_rest_follows_what_was_typed(model, source, prefix, rest):
    assert model.complete(source, prefix) == [prefix + rest]


def test_a_half_typed_word_may_be_a_known_one_that_the_forest_lacks(model):
    (found,) = model.complete(SOURCE, "Der Lehrer repariert das Fens")
    assert found.startswith("Der Lehrer repariert das Fenster")


@pytest.mark.parametrize(
    ("start", "rest"),
    [("SCHL", "ießen"), ("schließ", "en"), ("schliess", "en"), ("schlies", "sen")],
)
def test_a_word_goes_on_where_its_folded_start_ends(start, rest):
    assert rest_of("schließen", start) == rest


PIECES = [
    *DRAFT.split(),
    " ",
    " ",
    "Quorz",
    "<b>",
    "</b>",
    "%s",
    "„",
    "_",
    "\n",
    "犬",
    "ß",
    "7",
    "\0",
]


@given(
    st.sampled_from([SOURCE, "_Open <b>7 doors</b>. We read “%s”.", "…"]),
    st.lists(st.sampled_from(PIECES) | st.text(max_size=2), max_size=9).map("".join),
)
def test_every_completion_starts_with_exactly_what_was_typed(model, source, prefix):
    found = model.complete(source, prefix, top=3)
    assert found and len({*found}) == len(found) and all(x.startswith(prefix) for x in found)


def test_it_follows_corrections_and_terms(text_model, tmp_path):
    model = treemt.load(shutil.copytree(text_model, tmp_path / "model"))
    assert model.complete(SOURCE, "Der Pauker ") == ["Der Pauker repariert die Lampe."]
    assert "Funzel" in model.complete(SOURCE, "Der Pauker ", glossary={"lamp": "Funzel"})[0]
    model.learn("We buy the lamp.", "Wir kaufen die Leuchte.")
    assert model.complete(SOURCE, "Der Pauker ") == ["Der Pauker repariert die Leuchte."]


@pytest.mark.parametrize("grammar", ["phrase", "hiero"])
def test_other_kinds_of_model_complete(sample, tmp_path, grammar):
    run("extract", "--grammar", grammar, *text_flags(sample), "--out", tmp_path / "extraction")
    run("train", tmp_path / "extraction", "--out", tmp_path / "model")
    (found,) = treemt.load(tmp_path / "model").complete(SOURCE.lower(), "der quorzel ")
    assert found == "der quorzel repariert die lampe."
