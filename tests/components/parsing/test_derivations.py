"""Trees and the parser's decisions stand for each other."""

from helpers import bracketed
from hypothesis import given
from hypothesis import strategies as st

from treemt.components.parsing import derivations
from treemt.components.parsing.derivations import INVERTED, SHIFT, STRAIGHT, Action
from treemt.data.formats.brackets import format_tree
from treemt.data.formats.trees import tree_from_string
from treemt.data.syntax.dependencies import lift_crossing_arcs
from treemt.data.syntax.heads import head_words
from treemt.data.syntax.treebank import Treebank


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


def link_trees():
    def joined(parts):
        return st.builds(lambda a, b, top: [*a, *b, top], parts, parts, either)

    either = st.sampled_from([STRAIGHT, INVERTED])
    return st.recursive(st.just([SHIFT]), joined, max_leaves=12)


def phrases(actions):
    """Each one's span, label, and left child's label; and the order of the translated words."""
    stack, found, words = [], [], iter(range(len(actions)))
    for action in actions:
        if not action.side:
            stack.append(([next(words)], ""))
            continue
        (right, _), (left, below), (label,) = stack.pop(), stack.pop(), action.labels
        stack.append((left + right if label == "S" else right + left, label))
        found.append(((min(left), max(right) + 1), label, below))
    return found, stack[0][0]


@given(link_trees(), st.randoms())
def test_straight_phrases_branch_to_the_right_and_the_order_stays(actions, random):
    before, order = phrases(actions)
    after, new_order = phrases(derivations.rightwards(actions))
    assert new_order == order
    assert ("S", "S") not in [(label, below) for _, label, below in after]
    kept = {span for span, _, _ in before if random.random() < 0.5}
    partly = derivations.rightwards(actions, {stop for _, stop in kept})
    assert kept <= {span for span, _, _ in phrases(partly)[0]}
