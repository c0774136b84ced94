"""What `parse` writes, against the `conllu` package and level 1 of UD's validator."""

import re
import unicodedata

import conllu
import pytest

from treemt.data.formats.conllu import Sentence, format_sentence, parser_named
from treemt.data.formats.trees import parse_tree, read_tree_records
from treemt.data.syntax.tree import Annotations

SENTENCES = [
    [],
    ["a", "b"],
    [],
    ["_"],
    ["\xa0", "5\xa0000", "a\u2028b", "c\rd", "\u3000e", "#"],
    [],
]


def sentence(words):
    count = len(words)
    annotations = Annotations(list(range(-1, count - 1)), ["dep"] * count, words, [""] * count)
    return Sentence(words, ["NN"] * count, annotations)


@pytest.fixture
def written():
    return "".join(format_sentence(sentence(s), " ".join(s), "p", False) for s in SENTENCES)


def test_the_rules_of_level_1_hold(written):
    assert written.endswith("\n\n") and unicodedata.is_normalized("NFC", written)
    assert written.splitlines() == written.split("\n")[:-1]
    for block in written[:-2].split("\n\n"):
        rows = [line.split("\t") for line in re.sub(r"\A(#.*\n)*", "", block).split("\n")]
        assert [row[0] for row in rows] == [str(n + 1) for n in range(len(rows))]
        for row in rows:
            assert len(row) == 10 and all(re.fullmatch(r"\S+(\s\S+)*", cell) for cell in row)
    assert [len(found) for found in conllu.parse(written)] == [len(s) or 1 for s in SENTENCES]


def test_every_sentence_reads_back_in_its_place(written, tmp_path):
    released = "# treemt parse, of raw text = p\n# text = \n\n"
    (tmp_path / "f").write_text(written + released, encoding="utf-8")
    records = list(read_tree_records(str(tmp_path / "f")))
    assert [parse_tree(record).words for record in records] == [*SENTENCES, []]
    assert parser_named(records[0].text) == ("p", False)


def test_upos_and_spacing_are_written():
    more = {"upos": ["INTJ", "PUNCT"], "space_after": [False, True], "sent_id": 7}
    (found,) = conllu.parse(format_sentence(sentence(["Hi", "!"]), "Hi!", "p", False, **more))
    cells = [(word["upos"], word["xpos"], word["misc"]) for word in found]
    assert cells == [("INTJ", "NN", {"SpaceAfter": "No"}), ("PUNCT", "NN", None)]
    assert (found.metadata["sent_id"], found.metadata["text"]) == ("7", "Hi!")
