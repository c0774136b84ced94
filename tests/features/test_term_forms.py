"""Terms in a toy language with two genders and a plural. Its nouns and articles are
model-written."""

import random

import numpy as np
import pytest
from helpers import train_on

import treemt
from treemt.components.morphology.inflection import Inflector
from treemt.components.morphology.paradigms import learn_paradigms
from treemt.data.formats.glossary import parse_glossary
from treemt.model.stored import open_model, read_system
from treemt.translation.term_forms import TermForms
from treemt.translation.terminology import Terminology

SYLLABLES = [a + b for a in "bdfgklmnprt" for b in "aeiu"]


def tree(noun, verb="falls"):
    return f"(S (NP (DT the) (NN {noun})) (VB {verb}))"


def corpus():
    """A noun in -ora has `la`, and one in -ulo `lo`. Both add -s for the source's -s."""
    draw = random.Random(1)
    stems = ["".join(draw.sample(SYLLABLES, 3)) for _ in range(160)]
    nouns = [(f"{x[::-1]}ist", x + ("ora", "ulo")[n % 2]) for n, x in enumerate(stems)]
    rows = []
    for source, target in [*nouns, ("lamp", "lampulo"), ("door", "portora")] * 6:
        for s in "", "s":
            article = "la" if target.endswith("a") else "lo"
            rows.append((tree(source + s), f"{article}{s} {target}{s} kadas", "0-0 1-1 2-2"))
    compound = "(S (NP (DT the) (NP (NN door) (NN key))) (VB falls))"
    rows += [(compound, "lo portoraklavulo kadas", "0-0 1-1 2-1 3-2")] * 4
    return rows


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return train_on(tmp_path_factory.mktemp("terms"), corpus())


def translated(model, sentence, terms, tmp_path):
    (tmp_path / "terms").write_text(terms)
    return treemt.load(model).translate(sentence, glossary=tmp_path / "terms")


@pytest.mark.parametrize(
    ("noun", "terms", "expected"),
    [
        ("lamp", "", "lo lampulo"),
        ("lamp", "lamp\tportora", "la portora"),
        ("lamps", "lamp\tportora", "las portoras"),
        ("lamp", "lamp\tzinzora", "la zinzora"),
        ("lamps", "lamp\tzinzora", "las zinzoras"),
        ("wugts", "wugt\tzinzulo", "los zinzulos"),
        ("lamps", "lamp\tzinzora\texact", "los lampulos"),
        ("lamps", "lamps\tDNT", "lamps"),
    ],
)
def test_a_term_is_inflected_and_its_article_agrees(model, tmp_path, noun, terms, expected):
    assert f"{expected} kadas" in translated(model, tree(noun), terms, tmp_path).text


def test_a_form_may_differ_at_both_ends(tmp_path):
    rows = [(tree("lamps", "glow"), "gelampuli brilas", "1-0 2-1")] * 4
    model = train_on(tmp_path, corpus() + rows)
    forms = TermForms.of(read_system(open_model(model))).of_target("lampulo")
    assert {"lampulos", "gelampuli"} <= {form.text for form in forms}


def test_a_compound_honours_a_term(model, tmp_path):
    sentence = "(S (NP (DT the) (NP (NN door) (NN key))) (VB falls))"
    found = translated(model, sentence, "door\tportora", tmp_path)
    assert (found.text, found.warnings) == ("lo portoraklavulo kadas", [])


@pytest.mark.parametrize("terms", ["lamp\tlampulo\tforbidden", "\tlampulo\tdo not use"])
def test_no_form_of_a_forbidden_word_is_written(model, tmp_path, terms):
    for noun in "lamp", "lamps":
        assert "lampulo" not in translated(model, tree(noun), terms, tmp_path).text
    assert "portora" in translated(model, tree("door"), terms, tmp_path).text


def test_a_known_translation_counts_only_if_it_keeps_to_the_glossary(model):
    lines = ["lamp\tportora", "lamp door\tbadulo", "door\tdikulo\tforbidden"]
    terms = Terminology.of(read_system(open_model(model)), parse_glossary(lines, "terms"))
    assert not terms.is_broken("The lamps.", "Las portoras.")
    assert terms.is_broken("The lamps.", "Los lampulos.")
    assert not terms.is_broken("The lamp door.", "Lo badulo.")  # the longest match wins
    assert terms.is_broken("The doors.", "Los dikulos.")


def test_a_word_that_differs_by_a_noun_is_no_form():
    stems = [f"{a}{b}".capitalize() for a in SYLLABLES[:4] for b in SYLLABLES[-4:]]
    words = [stem + ending for stem in stems for ending in ("", "n", "typ")] + ["Typ", "Typn"]
    partners = [stem for stem in stems for _ in range(3)] + ["type", "type"]
    counts = np.full(len(words), 5)
    paradigms = learn_paradigms(words, counts, np.arange(len(words)), partners, None)
    assert paradigms.stems([f"{stems[0]}typ"]) == [stems[0]]
    assert [x.text for x in Inflector(paradigms).forms(stems[0])] == [stems[0], f"{stems[0]}n"]
