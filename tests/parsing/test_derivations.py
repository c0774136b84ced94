"""Trees and the parser's decisions stand for each other."""

from helpers import bracketed
from hypothesis import given
from hypothesis import strategies as st

from treemt.formats.brackets import format_tree
from treemt.formats.trees import tree_from_string
from treemt.parsing import derivations
from treemt.parsing.derivations import SHIFT, Action
from treemt.syntax.dependencies import lift_crossing_arcs
from treemt.syntax.heads import head_words
from treemt.syntax.treebank import Treebank


@given(bracketed(), st.booleans())
def test_brackets_come_back(text, has_wrapper):
    tree = tree_from_string(text)
    actions = derivations.of_brackets(tree, head_words(Treebank.of([tree])).tolist(), has_wrapper)
    tags = [label for node, label in enumerate(tree.labels) if node not in tree.parents]
    root = tree.labels[0] if has_wrapper else ""
    assert len(actions) == 2 * len(tags) - 1
    assert format_tree(derivations.to_brackets(actions, tree.words, tags, root)) == text


@given(st.integers(1, 9).flatmap(lambda n: st.permutations(range(n))), st.randoms())
def test_dependencies_come_back_with_crossing_arcs_lifted(order, random):
    governors = [-1] * len(order)
    for place, word in enumerate(order[1:], 1):
        governors[word] = random.choice(order[:place])
    relations = [f"r{i}" if governor >= 0 else "root" for i, governor in enumerate(governors)]
    actions = derivations.of_dependencies(governors, relations)
    assert derivations.to_dependencies(actions, "root") == (
        lift_crossing_arcs(governors),
        relations,
    )


def test_a_second_root_depends_on_the_first():
    actions = derivations.of_dependencies([-1, -1], ["root", "root"])
    assert actions == [SHIFT, SHIFT, Action("left", ("dep",))]
