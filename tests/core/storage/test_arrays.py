import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from treemt.core.storage.arrays import Counts, Ragged, find, sorted_set

keys = st.integers(0, 40) | st.integers(0, 2**64 - 1)


@given(st.sets(keys), st.lists(keys, max_size=70))
def test_find_equals_a_search_of_the_list(known, wanted):
    known = sorted(known)
    found = find(np.array(known, np.uint64), np.array(wanted, np.uint64))
    assert found.tolist() == [known.index(key) if key in known else -1 for key in wanted]


@given(st.lists(st.lists(st.integers(0, 99)), min_size=1), st.sampled_from("BHiq"), st.data())
def test_take_equals_indexing(rows, dtype, data):
    chosen = data.draw(st.lists(st.integers(0, len(rows) - 1)))
    taken = Ragged.of(rows, dtype).take(np.array(chosen, int))
    assert [taken[i].tolist() for i in range(len(taken))] == [rows[i] for i in chosen]


@pytest.mark.parametrize(("offsets", "row"), [([0, 2], 1), ([0, 2], -1), ([0, 3], 0), ([2, 1], 0)])
def test_take_refuses_what_lies_outside(offsets, row):
    with pytest.raises(IndexError):
        Ragged(np.array(offsets), np.arange(2)).take(np.array([row]))


def test_counts_keep_large_values():
    values = np.array([0, 254, 255, 256, 3, 2**40])
    rows = np.array([5, 2, 1, 5, 3, 0], np.int32)
    assert Counts.of(values)[rows].tolist() == values[rows].tolist()


@given(st.lists(st.lists(keys, max_size=20), min_size=1, max_size=4))
def test_sorted_set_is_the_sorted_union(lists):
    found = sorted_set(*(np.array(values, np.uint64) for values in lists))
    assert found.tolist() == sorted(set().union(*lists))
