"""Marks that a corpus uses as letters."""

from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from toy_negation import words

from treemt.data.text.casing import capitalised
from treemt.data.text.letters import Letters
from treemt.data.text.scan import scan, written
from treemt.data.text.tokenizer import TokenizerModel
from treemt.data.text.training import learn_side

PLAIN = words(60, 1)


def side_of(special, wrap=str):
    random = Random(0)
    lines = [" ".join(random.choices([*PLAIN, *special * 2], k=6)) for _ in range(300)]
    return learn_side([wrap(line) + "." for line in lines], folded=False)


def cut(side, text):
    return TokenizerModel(target=side).target_reader().words(text)


@pytest.mark.parametrize("mark", ["'", "’", "+", ":"])
def test_a_mark_that_belongs_to_its_words_is_a_letter(mark):
    special = [x.replace("'", mark) for x in ("ja'", "kuya'", "'kun", "xk'am", "ch'o", "q'aq'")]
    assert cut(side_of(special), " ".join(special) + ".") == [*special, "."]


def test_quotes_and_possessives_stay_punctuation():
    def quoted(line):
        first, second, *rest = line.split()
        return f"{first} '{second}' {' '.join(rest)}' end"

    side = side_of(["don't", "isn't", "can't"], quoted)
    assert not side.letter_marks
    assert cut(side, "the 'dogs' bark") == ["the", "'", "dogs", "'", "bark"]


def test_a_quotation_is_kept_where_the_mark_only_ends_words():
    side = side_of(["ja'", "kuya'", "xk'am", "ch'o", "q'aq'"])
    assert cut(side, "ja' 'ri wa' kuya'") == ["ja'", "'", "ri", "wa", "'", "kuya'"]


def test_words_that_a_tokeniser_has_parted_are_joined_in_one_spelling():
    side = side_of(["unt ’ ata", "walt 'awi", "ch ’ axwa", "juk 'ampi"])
    assert cut(side, "unt ’ ata walt 'awi juk’ampi") == ["unt'ata", "walt'awi", "juk'ampi"]
    assert cut(side, "sara ' hola") == ["sara", "'", "hola"]


def test_a_capital_goes_to_the_first_true_letter():
    assert capitalised("'kun", dotted=False) == "'Kun"


@given(
    st.text("ak' ’+.<b>1", max_size=20),
    st.sets(st.sampled_from(["inside", "start", "end", "parted"])),
)
def test_the_tokens_give_the_line_back(line, places):
    tokens, tail = scan(line)
    joined = Letters(dict.fromkeys("'+", " ".join(places)), "k").joined(tokens)
    assert written(joined) + tail == line
    assert all(
        line[token.at : token.end] == token.text and " " not in token.form
        for token in joined
        if token.kind == "word"
    )
