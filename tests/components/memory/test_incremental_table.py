from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from treemt.components.memory.table import DECAY, DEPTH, IncrementalRuleTable, RuleOccurrences
from treemt.core.storage.arrays import Ragged

SEEN = st.tuples(st.integers(0, 2), st.lists(st.integers(0, 1), max_size=2).map(tuple))


@given(st.lists(st.lists(SEEN, min_size=1, max_size=30), max_size=8))
def test_shares_are_those_of_the_latest_occurrences_however_they_came(batches):
    table, expected = IncrementalRuleTable(), Counter()
    for batch in batches:
        keys, sides = zip(*batch, strict=True)
        origins = np.zeros(len(keys), np.int32)
        table.add(RuleOccurrences(np.array(keys, np.uint64), Ragged.of(sides, np.uint32), origins))
    for key in range(3):
        latest = [side for batch in batches for k, side in batch if k == key][::-1][:DEPTH]
        for age, side in enumerate(latest):
            expected[key, side] += DECAY**age * (1 - DECAY) / (1 - DECAY ** len(latest))
    found = table.offers(np.arange(4, dtype=np.uint64))
    shares = {(key, (*found.sides[n],)): found.share[n] for n, key in enumerate(found.query)}
    assert shares == pytest.approx({key: x for key, x in expected.items() if key[1]})
