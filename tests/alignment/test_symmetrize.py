import pytest
from hypothesis import given
from hypothesis import strategies as st

from treemt.alignment.symmetrize import symmetrize

# Both have 0-0. 1-1 touches it; 3-3 joins two free words, far away; 4-0 has only one free word.
FORWARD, REVERSE = {(0, 0), (1, 1), (4, 0)}, {(0, 0), (3, 3)}
links = st.sets(st.tuples(st.integers(0, 5), st.integers(0, 5)), max_size=8)


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("forward", FORWARD),
        ("reverse", REVERSE),
        ("intersection", {(0, 0)}),
        ("grow-diag", {(0, 0), (1, 1)}),
        ("grow-diag-final-and", {(0, 0), (1, 1), (3, 3)}),
        ("grow-diag-final", {(0, 0), (1, 1), (3, 3), (4, 0)}),
        ("union", FORWARD | REVERSE),
    ],
)
def test_each_method_on_a_worked_example(method, expected):
    assert symmetrize(FORWARD, REVERSE, method) == expected


@given(links, links)
def test_growing_stops_only_when_no_neighbour_has_a_free_word(forward, reverse):
    grown, union = symmetrize(forward, reverse, "grow-diag"), forward | reverse
    assert forward & reverse <= grown <= symmetrize(forward, reverse, "grow-diag-final") <= union
    for i, j in union - grown:
        if any(abs(i - a) <= 1 and abs(j - b) <= 1 for a, b in grown):
            assert i in {a for a, _ in grown} and j in {b for _, b in grown}
