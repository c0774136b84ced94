import pytest

from treemt.data.formats.brackets import format_tree
from treemt.data.formats.limits import MAX_WORDS, check_shape
from treemt.data.syntax.fallback import fallback_tree


@pytest.mark.parametrize(
    ("words", "tree"),
    [
        ("", "(())"),
        ("a", "(ROOT (X a))"),
        ("ab", "(ROOT (X a) (X b))"),
        ("abcd", "(ROOT (X a) (X (X b) (X (X c) (X d))))"),
    ],
)
def test_it_branches_to_the_right(words, tree):
    assert format_tree(fallback_tree(list(words))) == tree


def test_the_longest_sentence_is_within_the_limits():
    check_shape(fallback_tree(["a"] * MAX_WORDS).parents)
