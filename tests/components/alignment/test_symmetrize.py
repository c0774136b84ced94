import pytest
from hypothesis import given
from hypothesis import strategies as st

from treemt.components.alignment.symmetrize import symmetrize
from treemt.core.storage.arrays import Ragged

# Both have 0-0. 1-1 touches it; 3-3 joins two free words, far away; 4-0 has only one free word.
OF_SOURCE, OF_TARGET = [0, -1, -1, 3, 0], [0, 1, -1, -1]
partners = st.lists(st.integers(-1, 5), min_size=6, max_size=6)


def joined(of_source, of_target, method):
    line = symmetrize(Ragged.of([of_source]), Ragged.of([of_target]), method)
    return {tuple(map(int, link.split(b"-"))) for link in line.split()}


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("forward", {(0, 0), (1, 1)}),
        ("reverse", {(0, 0), (3, 3), (4, 0)}),
        ("intersection", {(0, 0)}),
        ("grow-diag", {(0, 0), (1, 1)}),
        ("grow-diag-final-and", {(0, 0), (1, 1), (3, 3)}),
        ("grow-diag-final", {(0, 0), (1, 1), (3, 3), (4, 0)}),
        ("union", {(0, 0), (1, 1), (3, 3), (4, 0)}),
    ],
)
def test_each_method_on_a_worked_example(method, expected):
    assert joined(OF_SOURCE, OF_TARGET, method) == expected


@given(partners, partners)
def test_growing_stops_only_when_no_neighbour_has_a_free_word(of_source, of_target):
    reverse = {(i, j) for i, j in enumerate(of_source) if j >= 0}
    forward = {(i, j) for j, i in enumerate(of_target) if i >= 0}
    grown, union = joined(of_source, of_target, "grow-diag"), forward | reverse
    assert forward & reverse <= grown <= joined(of_source, of_target, "grow-diag-final") <= union
    for i, j in union - grown:
        if any(abs(i - a) <= 1 and abs(j - b) <= 1 for a, b in grown):
            assert i in {a for a, _ in grown} and j in {b for _, b in grown}
