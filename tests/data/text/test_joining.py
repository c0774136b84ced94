"""Gaps that no learned spacing may override."""

import pytest

from treemt.data.text.enclosures import Origin
from treemt.data.text.layout import sentences_of
from treemt.data.text.tokenizer import TokenizerModel
from treemt.data.text.training import train_tokenizer
from treemt.data.text.writing import Output, Writer, write_sentence

MISLEADING = ["Eine <b>Datei</b>s und US$ 5 mit liste[1] in 4 ° C.", "Es ist gut so, wie es ist."]
MISLEADING += ["Die EU:s Hilfe: gut, Rat: gut, Tat: gut, Zeit: gut."]


def copied(line):
    tokenizer = train_tokenizer([("Word.", target) for target in MISLEADING * 3])
    (sentence,) = sentences_of(line, TokenizerModel().source_reader())
    words = [Output(w, Origin((i,), range(i, i + 1)), i) for i, w in enumerate(sentence.forms)]
    return write_sentence(sentence, words, Writer(tokenizer, False, bool))[0]


@pytest.mark.parametrize(
    "line",
    ["Eine Datei s", "Die liste [1]", "Es kostet $5", "Bei 20 °C", "Die 3rd", "Mit 5\xa0MB"]
    + ["Mit 5&nbsp;MB", "Ein <file>.desktop</file> hier", "Taste: s", "<b>Ein</b><i>Wort</i>"],
)
def test_a_line_of_copied_words_keeps_its_gaps(line):
    assert copied(line) == line


@pytest.mark.parametrize("gaps", [(" ", "", ""), ("", " ", ""), ("", "", " "), (" ", " ", " ")])
def test_a_gap_inside_touching_tags_comes_out_between_them(gaps):
    line = "<b><u>Ein{}</u></b>{}<i><u>{}Wort</u></i>"
    assert copied(line.format(*gaps)) == line.format("", " ", "")
