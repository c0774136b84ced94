"""Failed and broken parses in `decode`."""

import pytest
from helpers import run

from treemt.data.formats.conllu import format_sentence, parse_sentence

WORDS = ["the", "teacher", "repairs", "the", "lamp", "."]
TEXT = "the teacher repairs the lamp."


def rows(heads):
    pairs = enumerate(zip(WORDS, heads, strict=True), 1)
    return "".join(f"{n}\t{word}\t_\t_\tNN\t_\t{head}\t_\t_\t_\n" for n, (word, head) in pairs)


def assert_translated(result):
    assert {"lehrer", "repariert", "lampe", "."} <= set(result.stdout.split())
    assert result.stdout.count("\n") == 1 and "fallback tree" in result.stderr


@pytest.mark.parametrize(
    "parse",
    [
        "(ROOT the teacher repairs the lamp .)",
        "(S (NP the teacher) (-NONE- *) repairs (NP (DT the) (NN lamp)) (. .))",
        rows("______"),
        rows("213333"),
        f"# text = {TEXT}\n",
        format_sentence(parse_sentence("# text ="), TEXT, "parser", False),
    ],
    ids=["flat", "partly tagged", "no heads", "a cycle", "comments alone", "marked as failed"],
)
def test_a_parse_with_all_its_words_is_translated(sample_model, parse):
    assert_translated(run("decode", sample_model, stdin=parse))


@pytest.mark.parametrize("tree", ["(())", "\n", "(ROOT (S (NP (DT the"])
def test_the_words_can_come_from_the_annotations(sample_model, tmp_path, tree):
    (tmp_path / "a").write_text(rows("230533"))
    assert_translated(run("decode", sample_model, "--annotations", tmp_path / "a", stdin=tree))


@pytest.mark.parametrize("tree", ["(S (NP the teacher", "(S a b) (S c d)", "the lamp", "( S a b )"])
def test_words_in_doubt_are_still_an_error(sample_model, tree):
    assert run("decode", sample_model, stdin=tree, status=1).stdout == "\n"


def test_annotations_of_another_sentence_are_still_an_error(sample_model, tmp_path):
    (tmp_path / "a").write_text(rows("230533"))
    run("decode", sample_model, "--annotations", tmp_path / "a", stdin="(S (NN dog))", status=1)
