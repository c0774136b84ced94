"""Groups sentences that share their rare words, as those of one document or of one example do."""

from collections.abc import Sequence

import numpy as np
import regex

from treemt.core.storage.arrays import Array, Ragged, offsets_of
from treemt.core.storage.vocabulary import VocabularyBuilder

LEAST_COSINE = 0.2  # of tf-idf vectors
AT_ONCE = 500  # sentences that are compared with all others
STEM = 6  # letters of a word that count
_WORD = regex.compile(r"\w+")


def topics_of(texts: Sequence[str]) -> Array:
    """A group's number for each text. A text is in the group of the one that is most like it, if
    they are alike enough."""
    from scipy.sparse import csr_array, diags_array  # scipy is slow to import
    from scipy.sparse.csgraph import connected_components

    rows = [[*dict.fromkeys(word[:STEM] for word in _WORD.findall(x.lower()))] for x in texts]
    words = Ragged(offsets_of([*map(len, rows)]), VocabularyBuilder().add(rows))
    weights = np.log((len(texts) + 1) / np.bincount(words.values))[words.values]
    shape = len(texts), int(words.values.max(initial=0)) + 1
    scales = 1 / np.sqrt(words.sums(weights**2) + 1e-9)
    vectors = (
        diags_array(scales) @ csr_array((weights, words.values, words.offsets), shape)
    ).tocsr()
    nearest = np.arange(len(texts))
    for start in range(0, len(texts), AT_ONCE):
        cosines = (vectors[start : start + AT_ONCE] @ vectors.T).toarray()
        own = np.arange(len(cosines))
        cosines[own, start + own] = LEAST_COSINE
        nearest[start + own] = cosines.argmax(axis=1)
    links = csr_array((np.ones(len(texts)), nearest, np.arange(len(texts) + 1)), (len(texts),) * 2)
    groups: Array = connected_components(links, directed=False)[1]
    return groups
