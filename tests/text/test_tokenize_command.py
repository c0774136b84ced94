"""`tokenize`"""

from helpers import run


def test_a_first_word_is_spelled_as_it_is_elsewhere():
    text = 'Der Hund bellt, z.B. nachts.\n"Hund & Katze", sagt der Mann.\n'
    assert run("tokenize", "--target-language", "de", stdin=text).stdout == (
        'der Hund bellt , z.B. nachts .\n" Hund & Katze " , sagt der Mann .\n'
    )
