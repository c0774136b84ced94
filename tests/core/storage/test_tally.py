from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from treemt.core.storage.tally import Totals, parts_for, tally

keys = st.sampled_from([0, 1, 2**55 - 1, 2**55, 2**56 - 1]) | st.integers(0, 2**56 - 1)
runs = st.lists(st.tuples(keys, st.sampled_from([1, 2, 254, 255, 256, 510, 511, 700])), max_size=8)


@given(st.lists(runs, min_size=1, max_size=3), st.integers(0, 9))
def test_the_parts_of_tallies_add_up_to_the_counts_in_order(sections, size):
    columns = [[key << 8 for key, count in some for _ in range(count)] for some in sections]
    tallies = [tally(np.array(column, np.uint64)) for column in columns]
    found = []
    for part in parts_for(size, 1):
        totals = Totals.of(*(one[part.rows(one)] for one in tallies))
        found += zip(totals.keys.tolist(), totals.counts.tolist(), strict=True)
    assert found == sorted(Counter(key for column in columns for key in column).items())
