import pytest

from treemt.data.text.enclosures import Origin
from treemt.data.text.layout import sentences_of
from treemt.data.text.tokenizer import TokenizerModel
from treemt.data.text.writing import Output, Writer, write_sentence


@pytest.mark.parametrize(
    ("source", "output", "expected"),
    [
        ("a (b c) d", "w:0 x:2 y:3 z:5", "w (x y) z"),
        ("a (b c) d", "w:0 z:5", "w z"),
        ("a (b c) d", "w:0 x:2 ):4 y:3 z:5", "w (x y) z"),
        ("a “b c,” d", "w:0 “:1 x:2 y:3 ”:5 ,:4 z:6", "w “x y”, z"),
        ("a (b) c d", "“:0 w:0 ”:0 z:5 x:2", "“w” z (x)"),
        ("a, “b”, c", "w:0 ;:3 “:2 x:3 ”:4 ;:3 z:6", "w; “x”; z"),
        ("a b", ",:0 x:1", "x"),
        ("a b!", "y:1 !:2 x:0", "y x!"),
        ("a plan B.", "B:2 y:1 .:3", "B y."),
        ("a [b]c[/b] d", "y:1 x:0 z:2", "[b]y[/b] x z"),
    ],
    ids=[
        "restored",
        "emptied",
        "half written",
        "moved by the rules",
        "added",
        "marks beside",
        "no comma first",
        "the end last",
        "no initial last",
        "BBCode",
    ],
)
def test_quotes_and_brackets(source, output, expected):
    """Each output word stands with the source word that it is linked to."""
    (sentence,) = sentences_of(source, TokenizerModel().source_reader())
    linked = [(word, int(i)) for word, i in (item.split(":") for item in output.split())]
    words = [Output(word, Origin((i,), range(i, i + 1))) for word, i in linked]
    assert write_sentence(sentence, words, Writer(TokenizerModel(), False, bool))[0] == expected
