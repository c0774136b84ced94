import pytest
from helpers import bracketed, run
from hypothesis import given
from hypothesis import strategies as st

from treemt.components.parsing.interface import Parse, Words
from treemt.components.parsing.stored import open_learned
from treemt.core.runtime.errors import TreemtError
from treemt.data.formats.brackets import format_tree
from treemt.data.formats.conllu import Sentence
from treemt.data.formats.trees import tree_from_string
from treemt.data.syntax.tree import Annotations
from treemt.tools.annotation.annotator import Annotator, doubtful_first
from treemt.tools.annotation.arcs import conllu_record, with_arcs
from treemt.tools.annotation.choices import Choice, in_force, parse_of, reading_of, readings
from treemt.tools.annotation.treebank_file import TreebankFile, key_of

TEXT = ["the teacher repairs the lamp .", "lamp the ( :-) ) Quux repairs", "we see the dog ."]


@pytest.fixture(scope="module")
def parsers(sample_parsers):
    return {name: open_learned(path) for name, path in sample_parsers.items()}


def reached(parser, words, gold):
    """As a user would, who mends the first thing that is wrong."""
    choices = []
    while wrong := [*gold.changes_from(found := readings(parser, words, choices)[0])]:
        assert wrong[0] not in choices
        choices.append(wrong[0])
    return parse_of(found, words, parser)


@pytest.mark.parametrize("kind", ["brackets", "links"])
@given(text=bracketed(words=["the", "lamp", "sees"], tags=["DT", "new"], labels=["NP", "Q"]))
def test_any_tree_can_be_reached(parsers, kind, text):
    root = parsers[kind].root
    gold = tree_from_string(f"({root} {text})" if root else text)
    found = reached(parsers[kind], gold.words, reading_of(Parse(gold, []), root))
    assert format_tree(found.tree) == format_tree(gold)


@pytest.mark.parametrize(
    "heads", [[-1, 0, 1, 2, 3], [4, 4, 4, 4, -1], [2, 0, -1, 4, 2], [1, 4, 1, 2, -1]]
)
def test_any_dependencies_can_be_reached(parsers, heads):
    words, relations = TEXT[0].split()[:5], ["det", "nsubj", "new", "dobj", "det"]
    gold = Sentence(words, ["NN"] * 5, Annotations(heads, relations, [""] * 5, [""] * 5))
    assert reached(parsers["dependencies"], words, reading_of(Parse(gold, []), "")).found == gold


def test_the_parser_and_not_a_patch_completes_the_rest(parsers):
    parser, words = parsers["brackets"], TEXT[0].split()
    free = readings(parser, words, [])
    assert free[0].spans[3, 5] == "NP"
    found = readings(parser, words, [Choice("forbid", 3, 5)])
    assert all((3, 5) not in x.spans and x.score < free[0].score for x in found)


def test_a_later_choice_overrules_what_it_contradicts():
    a, b, c, d = (
        Choice(*x) for x in [("accept", 0, 2), ("tag", 0, 1), ("accept", 1, 3), ("forbid", 1, 3)]
    )
    assert in_force([a, b, c]) == [b, c] and in_force([c, d, a]) == [d, a]


@pytest.mark.parametrize("kind", ["brackets", "dependencies"])
def test_saved_trees_train_a_parser_and_work_goes_on_from_them(parsers, kind, tmp_path):
    def annotator():
        entries = doubtful_first(parsers[kind], [*TEXT, "", TEXT[0]], True, "text")
        return Annotator(
            parsers[kind], entries, TreebankFile(str(tmp_path / "out"), kind != "brackets")
        )

    first = annotator()
    assert [entry.line for entry in first.entries][0] == 2 and len(first.entries) == 3
    first.accept(0, [Choice("tag", 0, 1, "NEW")])
    before = (tmp_path / "out").read_bytes()
    first.accept(1, [])
    first.finished.withdraw(first.entries[1].words)
    assert (tmp_path / "out").read_bytes() == before and b"NEW" in before
    again = annotator()
    assert (again.following(-1)["sentence"], again.following(2)["done"]) == (1, 1)
    assert again.view(0, [], (0, 0))["similar"][0]["words"] == TEXT[1].split()
    with pytest.raises(TreemtError, match="done already"):
        again.accept(0, [])
    again.accept(1, [])
    assert (
        "from 2 trees"
        in run("parser", "train", "--trees", tmp_path / "out", "--out", tmp_path / "p").stderr
    )


@pytest.mark.parametrize(
    "choice", [("accept", 0, 9), ("tag", 0, 1, ""), ("accept", 0, 2, "(P"), ("tag", 0, 1, "-NONE-")]
)
def test_a_choice_that_would_spoil_the_file_is_refused(parsers, tmp_path, choice):
    entries = doubtful_first(parsers["brackets"], TEXT[:1], True, "text")
    with pytest.raises(TreemtError):
        Annotator(parsers["brackets"], entries, TreebankFile(str(tmp_path / "out"), False)).accept(
            0, [Choice(*choice)]
        )
    assert not (tmp_path / "out").read_bytes()


def test_a_sentence_is_known_again_however_it_is_cut():
    assert (
        key_of(["do", "n't", "(", "é"]) == key_of(["don't", "-LRB-", "e\u0301"]) != key_of(["dont"])
    )


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 5)), max_size=8))
def test_any_choices_of_heads_leave_one_tree_in_which_the_last_holds(arcs):
    analysis = Annotations(
        [-1, 0, 1, -1, 3], ["root", "a", "root", "root", "b"], [""] * 5, [""] * 5
    )
    choices = [Choice("head", word, word + 1, str(head)) for word, head in arcs if head != word + 1]
    found = with_arcs(Sentence([*"abcde"], [*"ABCDE"], analysis), choices).annotations
    assert [x == "root" for x in found.relations] == [head < 0 for head in found.governors]
    assert found.governors.count(-1) == 1
    for word in range(5):
        for _ in range(5):
            word = found.governors[word] if word >= 0 else word
        assert word == -1
    assert all(found.governors[x.start] == int(x.label) - 1 for x in choices[-1:])


def test_words_that_are_written_as_one_token_get_a_range():
    words = Words(["I", "do", "n't", "."], [True, False, False, False])
    analysis = Annotations([1, -1, 1, 1], ["nsubj", "root", "advmod", "punct"], [""] * 4, [""] * 4)
    record = conllu_record(Parse(Sentence(words.forms, [*"ABCD"], analysis), []), words, "I don't.")
    rows = [line.split("\t") for line in record.splitlines() if line[:1].isdigit()]
    assert [(x[0], x[1], x[9]) for x in rows[1:4]] == [
        ("2-3", "don't", "SpaceAfter=No"),
        ("2", "do", "_"),
        ("3", "n't", "_"),
    ]
