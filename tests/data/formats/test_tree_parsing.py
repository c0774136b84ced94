"""The text of one tree, in each format."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from treemt.core.runtime.errors import InputError
from treemt.data.formats import brackets
from treemt.data.formats.brackets import escape_word, format_tree
from treemt.data.formats.limits import MAX_DEPTH, MAX_NODES, MAX_WORDS, Malformed
from treemt.data.formats.trees import tree_from_string
from treemt.data.syntax.tree import Tree

AWKWARD = ["[X]", "[]", "(((", "x0", "X", '"', "\\", "|||", "<s>", "<unk>", "NULL", "a\xa0b", "#"]
HE_GOES = Tree(["ROOT", "S", "NP", "PRP", "VBZ"], [-1, 0, 1, 2, 1], ["he", "goes"])


@pytest.mark.parametrize(
    "text",
    [
        "(ROOT (S (NP (PRP he)) (VBZ goes)))",
        "( (S (NP (PRP he)) (VBZ goes)) )",
        "((S(NP(PRP he))(VBZ goes)))",
        "( ROOT ( S ( NP ( PRP he ) ) ( VBZ goes ) ) )",
        "(ROOT\r\n\t(S\r\n\t\t(NP (PRP he))\r\n\t\t(VBZ\tgoes)))\r\n",
        "(ROOT (S (NP=2 (PRP he)) (VBZ goes) (S (NP (-NONE- *T*-1)))))",
        '<tree label="ROOT"> <tree label="S"><tree label="NP"><tree label="PRP"> he </tree></tree>'
        "<tree id='1' label='VBZ'>goes</tree> </tree> </tree>",
    ],
)
def test_spellings_of_one_tree(text):
    assert tree_from_string(text) == HE_GOES


def test_unlabeled_root_with_several_children():
    assert tree_from_string("( (A a) (B b))") == Tree(["ROOT", "A", "B"], [-1, 0, 0], ["a", "b"])


def test_function_tags_and_traces():
    tree = tree_from_string("(S (NP-SBJ-1 (-NONE- *)) (PP-LOC-CLR=2 (-LRB- -LRB-)) (NP-1 (- -)))")
    assert tree.labels == ["S", "PP", "-LRB-", "NP", "-"]
    assert tree.parents == [-1, 0, 1, 0, 3]
    assert tree.functions == ["", "LOC-CLR", "", "", ""]
    assert tree.words == ["(", "-"]


@pytest.mark.parametrize(
    "text",
    ["", "()", "(())", "( ( ) )", "(ROOT)", "(S1 ())", "(ROOT (S ))", "( (S (-NONE- *)))"]
    + ['<tree label="TOP"> </tree>', '<tree label="TOP"/>'],
)
def test_failed_parses(text):
    assert tree_from_string(text) == Tree([], [], [])


@pytest.mark.parametrize(
    ("leaves", "words"),
    [
        ("(-LRB- -LRB-) (-RRB- -rrb-) (X -LSB-) (X f-LRB-x-RRB-)", ["(", ")", "[", "f(x)"]),
        (r"(-LRB- \() (-RRB- \)) (-RRB- \))", ["(", ")", ")"]),
        (r"(X f\(x\))", ["f(x)"]),
        ("(-LRB- () (-RRB- ))", ["(", ")"]),
        ("(P (X a) (-LRB- ())", ["a", "("]),
        ("(P (X a) (-RRB- )))", ["a", ")"]),
        ("(NNP Solano(r)) (P (X (r)))", ["Solano(r)", "(r)"]),
        ("(X ((() (X )))) ", ["(((", ")))"]),
        ("(SYM :-)) (SYM :-()", [":-)", ":-("]),
        ("(LS 1)) (X a)", ["1)", "a"]),
        (r"(P (SYM \))", ["\\"]),
        ("($( -) ($( ()", ["-", "("]),
    ],
)
def test_brackets_in_tokens(leaves, words):
    assert tree_from_string(f"(S {leaves})").words == words
    assert tree_from_string(f"(S {leaves} (. .))").words == [*words, "."]


@pytest.mark.parametrize(
    ("text", "kind", "named"),
    [
        ("(S (NP (DT the) (NN ca", "truncated tree", "'ca'"),
        ("(S (NNP Solano(r))", "truncated tree", "'Solano(r)'"),
        ("(S (NN cat)))", "malformed tree", "'cat'"),
        ("(S (NN a)) (S (NN b))", "malformed tree", "own line"),
        ("(S (P (X :-)) (Y ;-)) (NN a))", "ambiguous brackets", "':-)' and ';-)'"),
        ("(NP the cat)", "malformed tree", "'cat'"),
        ("(S (NP (NN a)) runs)", "malformed tree", "'runs'"),
        ("(S (NP (DT)) (VB go))", "malformed tree", "'(DT)'"),
        ("(S (NN a) (VP) (NN b))", "malformed tree", "'VP'"),
        ("(S ( (NN a)))", "malformed tree", "no label"),
        pytest.param("(S " * 100_000, "too many nodes", "20,000", id="endless"),
        ("the cat", "not a tree", "treemt parse"),
        ('<tree label="S"> <tree label="N"> a </tree>', "truncated tree", "'a'"),
        ('<tree label="N"> <unk> </tree>', "malformed tree", "&lt;"),
    ],
)
def test_malformed_trees(text, kind, named):
    with pytest.raises(InputError) as caught:
        tree_from_string(text)
    assert caught.value.kind == kind
    assert named in caught.value.message


def test_xml_escapes_are_undone_once():
    tree = tree_from_string('<tree label="&apos;&apos;"> &amp;quot;&#124; </tree>')
    assert (tree.labels, tree.words) == (["''"], ["&quot;|"])


def test_escape_word():
    words = ["(", "f(x)", "[X]", "5 000"]
    assert list(map(escape_word, words)) == ["-LRB-", "f-LRB-x-RRB-", "[X]", "5\xa0000"]


@pytest.mark.parametrize(
    ("make", "limit", "kind"),
    [
        (lambda n: "(S" + " (N a)" * n + ")", MAX_WORDS, "too many words"),
        (lambda n: "(S " * n + "a" + ")" * n, MAX_DEPTH, "tree too deep"),
        (lambda n: "(S " * n + "f(x)" + ")" * n, MAX_DEPTH, "tree too deep"),
        (lambda n: '<tree label="S">' * n + "a" + "</tree>" * n, MAX_DEPTH, "tree too deep"),
        (
            lambda n: "(S " + ("(A " * 100 + "a" + ")" * 100) * 199 + "(N a)" * (n - 19_901) + ")",
            MAX_NODES,
            "too many nodes",
        ),
    ],
)
def test_limits(make, limit, kind):
    tree = tree_from_string(make(limit))
    assert tree_from_string(format_tree(tree)) == tree
    with pytest.raises(InputError) as caught:
        tree_from_string(make(limit + 1))
    assert caught.value.kind == kind


@st.composite
def trees(draw):
    parents, path = [-1], [0]
    for node in range(1, draw(st.integers(1, 12))):
        del path[draw(st.integers(1, len(path))) :]
        parents.append(path[-1])
        path.append(node)
    labels = [draw(st.sampled_from(["S", "NP", "-LRB-", "$(", ","])) for _ in parents]
    leaves = len(parents) - len(set(parents)) + 1
    words = [draw(st.sampled_from([*AWKWARD, ")", "猫", "🙂"])) for _ in range(leaves)]
    return Tree(labels, parents, words)


@given(trees())
def test_round_trip(tree):
    assert tree_from_string(format_tree(tree)) == tree
    assert brackets.parse_carefully(format_tree(tree)) == tree


@given(trees(), st.integers(0, 200), st.integers(0, 2), st.text("() a\\-=\n", max_size=3))
def test_kernel_agrees_with_the_careful_parser_on_damaged_trees(tree, place, cut, insert):
    text = format_tree(tree)
    place %= len(text)
    text = text[:place] + insert + text[place + cut :]
    results = []
    for parse in (brackets.parse_brackets, brackets.parse_carefully):
        try:
            results.append(parse(text))
        except Malformed as problem:
            results.append(problem.message)
    assert results[0] == results[1]


@given(st.lists(st.sampled_from([*"()() \n\t\\a1#<>_", '<tree label="A">', "</tree>", "-NONE-"])))
def test_any_text_gives_a_tree_or_an_input_error(pieces):
    with contextlib.suppress(InputError):
        tree = tree_from_string("".join(pieces))
        assert len(tree.words) == len(set(range(len(tree.labels))) - set(tree.parents))
        assert all(tree.words) and all(tree.labels)
