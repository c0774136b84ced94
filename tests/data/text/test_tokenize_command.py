"""`tokenize`"""

import pytest
from helpers import run


@pytest.mark.parametrize("flag", ["--target-language=de", "--learn"])
def test_a_first_word_is_spelled_as_it_is_elsewhere(flag):
    text = 'Der Hund bellt, z.B. nachts.\n"Hund & Katze", sagt der Mann.\n'
    assert run("tokenize", flag, stdin=text).stdout == (
        'der Hund bellt , z.B. nachts .\n" Hund & Katze " , sagt der Mann .\n'
    )


@pytest.mark.parametrize(
    ("language", "text", "tokens"),
    [("fr", "l'homme n'a rien.", "l' homme n' a rien ."), ("en", "Mr. Li's", "Mr. Li 's")],
)
def test_a_language_gets_the_rules_of_moses(language, text, tokens):
    flags = "--raw", "--target-language", language
    assert run("tokenize", *flags, stdin=text).stdout == tokens + "\n"


def test_learned_clitics_are_cut_alike_in_another_text(tmp_path):
    text = "".join(f"l'{x} est {x}.\n" for x in ("ami", "eau", "air", "art", "oie"))
    run("tokenize", "--learn", "--out", tmp_path / "train", stdin=text)
    flags = "--learn", "--case-like", tmp_path / "train"
    assert run("tokenize", *flags, stdin="l'or.").stdout == "l' or .\n"
