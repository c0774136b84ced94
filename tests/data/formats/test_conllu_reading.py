"""CoNLL-U, and its conversion to shallow constituents."""

import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from treemt.core.runtime.errors import InputError
from treemt.data.formats.brackets import format_tree
from treemt.data.formats.trees import parse_tree, read_tree_records, tree_from_string
from treemt.data.syntax.dependencies import lift_crossing_arcs
from treemt.data.syntax.tree import Annotations


def row(number, form, head, xpos="T", upos="U"):
    return f"{number}\t{form}\t_\t{upos}\t{xpos}\t_\t{head}\tdep\t_\t_\n"


def block(heads):
    return "".join(row(i, f"w{i}", head, f"T{i}") for i, head in enumerate(heads, 1))


def test_the_figure_of_the_preordering_paper():
    words = [("he", 3, "NN"), ("could", 3, "MD"), ("stand", 0, "VB")]
    words += [("the", 5, "DT"), ("smell", 3, "NN")]
    tree = tree_from_string("".join(row(i, *word) for i, word in enumerate(words, 1)))
    assert format_tree(tree) == "(ROOT (VB (NN he) (MD could) (VB stand) (NN (DT the) (NN smell))))"


def test_rows_that_are_no_words_and_forms_that_are_odd():
    text = "# text = zum\n" + row("1-2", "zum", "_") + row(1, "zu", 2) + row(2, "5 000", 0, "_")
    text += row("2.1", "gap", "_") + row(3, "#", 0, "_", "_") + row(4, "_", 0) + row(5, "-LRB-", 0)
    tree = tree_from_string(text)
    assert tree.words == ["zu", "5 000", "#", "_", "("]
    assert tree.labels == ["ROOT", "U", "T", "U", "X", "T", "T"]
    assert tree.parents == [-1, 0, 1, 1, 0, 0, 0]


@pytest.mark.parametrize("separator", ["\t", "  ", " \t"])
def test_annotations(separator):
    text = "1 cats cat NOUN NNS Number=Plur 2 nsubj _ _\n2 nap _ VERB VBP _ 0 root _ _"
    expected = Annotations([1, -1], ["nsubj", "root"], ["cat", ""], ["Number=Plur", ""])
    assert tree_from_string(text.replace(" ", separator)).annotations == expected


def test_a_crossing_arc_is_lifted_in_the_tree_only():
    tree = tree_from_string(block([2, 0, 1]))
    assert format_tree(tree) == "(ROOT (T2 (T1 w1) (T2 w2) (T3 w3)))"
    assert tree.annotations.governors == [1, -1, 0]


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        (block([0, 3]), 2, "from 0 to 2"),
        ("# c\n" + block([0, "_"]), 3, "from 0 to 2"),
        (block([0, 2]), 2, "cycle"),
        (block([2, 3, 2]), 3, "cycle"),
        (block([0, 1]) + block([0]), 3, "empty line after each sentence"),
        (block([0, 1])[:-8], 2, "10 columns"),
        (row(1, "", 0), 1, "empty"),
        (block([0] * 2001), 1, "2,001 words"),
    ],
    ids=range(8),
)
def test_malformed_blocks(text, line, message):
    with pytest.raises(InputError, match=message) as caught:
        tree_from_string(text)
    assert caught.value.line == line


def test_a_long_chain():
    assert len(tree_from_string(block(range(1999))).labels) == 1 + 1999 + 1998


def ancestors(governors, word):
    found = [word]
    while found[-1] >= 0:
        found.append(governors[found[-1]])
    return found


def is_projective(governors):
    spans = [
        [word for word in range(len(governors)) if head in ancestors(governors, word)]
        for head in range(len(governors))
    ]
    return all(span[-1] - span[0] + 1 == len(span) for span in spans)


@given(st.integers(1, 9).flatmap(lambda n: st.permutations(range(n))), st.data())
def test_lifting(order, data):
    governors = [-1] * len(order)
    for place, word in enumerate(order):
        governors[word] = data.draw(st.sampled_from([*order[:place], -1]))
    lifted = lift_crossing_arcs(governors)
    assert is_projective(lifted)
    assert all(lifted[word] in ancestors(governors, word)[1:] for word in order)
    assert lifted == governors or not is_projective(governors)
    assert lifted.count(-1) == 1 or governors.count(-1) > 1

    tree = tree_from_string(block([governor + 1 for governor in governors]))
    leaves = [label for node, label in enumerate(tree.labels) if node not in tree.parents]
    assert leaves == [f"T{word + 1}" for word in range(len(order))]


@pytest.mark.parametrize("language", ["en", "de"])
def test_pud_is_read_whole(corpora, language):
    path = corpora / "pud" / f"{language}.conllu.gz"
    blocks = gzip.decompress(path.read_bytes()).decode().strip().split("\n\n")
    trees = [parse_tree(record) for record in read_tree_records(str(path))]
    assert len(trees) == 1000
    for tree, text in zip(trees, blocks, strict=True):
        rows = [line.split("\t") for line in text.split("\n") if line.split("\t")[0].isdigit()]
        assert tree.words == [cells[1] for cells in rows]
        leaves = [label for node, label in enumerate(tree.labels) if node not in tree.parents]
        assert leaves == [cells[3] if cells[4] == "_" else cells[4] for cells in rows]
