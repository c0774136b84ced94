import pytest
from helpers import records, run
from hypothesis import given
from hypothesis import strategies as st

import treemt
from treemt.data.formats.trees import tree_from_string

TREE = (
    "(ROOT (S (NP (DT the) (NN teacher)) (VP (VBZ repairs) (NP (DT the) (JJ Zorblat) (NN lamp)))"
    " (. .)))"
)


@pytest.fixture
def decode(sample_model, tmp_path):
    def call(terms, *flags, status=0):
        (tmp_path / "terms").write_bytes(terms.encode())
        flags = "--glossary", tmp_path / "terms", *flags
        return run("decode", sample_model, *flags, stdin=TREE, status=status)

    return call


@pytest.mark.parametrize(
    ("source", "gone"),
    [("teacher", "lehrer"), ("ZORBLAT", "zorblat"), ("teacher repairs", "repariert")],
    ids=["known", "unknown", "no constituent"],
)
def test_a_term_replaces_the_usual_translation(decode, source, gone):
    assert gone in decode("").stdout
    output = decode(f"\ufeff{source}\tMy Term\r\n").stdout
    assert output.count("My Term") == 1 and gone not in output and "lampe" in output


def test_every_entry_of_an_nbest_list_has_the_term(decode):
    found = records(decode("lamp\tleuchte", "--nbest", 10, "--format", "jsonl"))
    assert len(found) > 1 and all("leuchte" in record["translation"] for record in found)


def test_a_term_that_cannot_be_honoured_gives_a_warning(decode):
    result = decode("the teacher\tA\nteacher repairs the\tB\n")
    assert "B" in result.stdout and ":1: the term 'the teacher' overlaps" in result.stderr
    assert "terms:2: " in decode("lamp\tA\nLamp\tB\n").stderr


def test_a_line_without_a_tab_is_an_error(decode):
    assert "terms:2: expected" in decode("a\tb\nlamp leuchte\n", status=1).stderr


@given(st.integers(0, 19), st.integers(0, 4), st.integers(1, 6))
def test_any_span_can_be_fixed_and_is_linked_to_its_term(sample, sample_model, n, start, size):
    tree = (sample / "test.en.tree").read_text().splitlines()[n]
    words = tree_from_string(tree).words
    phrase = words[start : start + size]
    found = treemt.load(sample_model).translate(tree, glossary={" ".join(phrase): "A B"})
    output = found.derivation.output
    assert "A B" in found.text
    linked = [[words[i] for i, k in found.derivation.links if k == j] for j in range(len(output))]
    assert linked[output.index("A")] == linked[output.index("B")] == phrase
