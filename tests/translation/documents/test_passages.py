"""Whatever a translator writes, a passage's markup stays whole."""

from hypothesis import given
from hypothesis import strategies as st

from treemt.data.documents.passages import Code, Passage, Role

CODES = st.builds(Code, st.sampled_from(Role), st.none(), st.sampled_from("ab"))
PIECES = st.lists(
    CODES | st.sampled_from(["cat", " ", "a dog. ", "\n", "<g1>", "犬が"]), max_size=9
)
WRITTEN = st.sampled_from(
    ["Hund", " ", "<g1>", "</g1>", "<g2>", "</g2>", "<x2/>", "<b>", "<br x1/>"]
)


def text_of(pieces):
    return "".join(piece for piece in pieces if isinstance(piece, str))


@given(PIECES, st.lists(WRITTEN, max_size=8).map("".join))
def test_every_code_comes_out_once_and_pairs_nest(pieces, translation):
    passage = Passage(pieces)
    if passage.has_words:
        passage.take(translation)
    found = [x for x in passage.translated if isinstance(x, Code)]
    assert sorted(map(id, found)) == sorted(id(x) for x in pieces if isinstance(x, Code))
    opened = []
    for code in filter(passage._partner.__contains__, found):
        if code.role is Role.OPEN:
            opened.append(code)
        else:
            assert passage._partner[opened.pop()] is code


@given(PIECES)
def test_only_blanks_change_on_the_way_through(pieces):
    if (passage := Passage(pieces)).has_words:
        passage.take(passage.line + "!")
    assert "".join(text_of(passage.translated).replace("!", "").split()) == "".join(
        text_of(pieces).split()
    )


def test_a_word_that_changes_style_stays_one_word():
    bold = Code(Role.OPEN, None, "b"), Code(Role.CLOSE, None, "b")
    assert Passage([bold[0], "H", bold[1], "ello you"]).line == "<g1>Hello</g1> you"
    assert Passage(["so un", bold[0], "real", bold[1], " it is"]).line == "so <g1>unreal</g1> it is"


def test_an_anchor_at_the_end_of_a_style_stays_there():
    opening, closing, anchor = (
        Code(Role.OPEN, 1, "b"),
        Code(Role.CLOSE, 2, "b"),
        Code(Role.ANCHOR, 3),
    )
    passage = Passage(["see ", opening, "the lamp", anchor, closing])
    passage.take("sieh <g1>die alte Lampe</g1>")
    assert passage.result == ["sieh ", opening, "die alte Lampe", anchor, closing]
