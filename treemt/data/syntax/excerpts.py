"""A sentence of a corpus, shown around some of its words."""

from itertools import pairwise

import numpy as np

from treemt.core.storage.arrays import Ragged
from treemt.core.storage.vocabulary import Vocabulary


def excerpt(text: Ragged, words: Vocabulary, start: int, stop: int) -> tuple[str, str, str]:
    """The words before start .. stop - 1, those words, and the words after them."""
    sentence = int(np.searchsorted(text.offsets, start, "right"))
    cuts = pairwise([text.offsets[sentence - 1], start, stop, text.offsets[sentence]])
    before, inside, after = (" ".join(words[i] for i in text.values[a:b].tolist()) for a, b in cuts)
    return before, inside, after
