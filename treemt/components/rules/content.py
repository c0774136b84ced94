"""How much content a source word carries, judged by its rank in frequency."""

import numpy as np

from treemt.core.storage.arrays import Array
from treemt.core.storage.vocabulary import Vocabulary

FUNCTION_WORDS = 100  # about so many of the commonest carry little content


def content_of(keys: Array, source: Vocabulary) -> Array:
    """Near 0 for a function word, and near 1 for a rare one. `source` has the commonest first."""
    rank = source.ids(keys)
    return np.where(rank < 0, 1, rank / (rank + FUNCTION_WORDS + 1))
