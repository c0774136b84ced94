"""The links of one new pair, where the model knows nothing of some words."""

import pytest

from treemt.translation.pairs import pair_reader
from treemt.translation.shared import open_shared


@pytest.mark.parametrize(
    ("target", "expected"),
    [
        ("Der Lehrer repariert <b>Quorzel</b> und <i>Flimm</i>.", "Quorzel"),
        ("Der Lehrer repariert <i>Flimm</i> und <b>Quorzel</b>.", "Quorzel"),
        ("Der Lehrer repariert <b>Flimm</b> und <i>Quorzel</i>.", "Flimm"),
    ],
)
def test_new_words_in_the_same_tag_belong_together(text_model, target, expected):
    reader = pair_reader(open_shared(str(text_model)).system())
    (pair,) = reader.read("The teacher repairs <b>zorp</b> and <i>yadda</i>.", target)
    ends = (map(int, link.split("-")) for link in reader.links(pair).split())
    linked = [(pair.source.forms[i], pair.target[j]) for i, j in ends]
    assert [word for source, word in linked if source == "zorp"] == [expected]
