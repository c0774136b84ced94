"""The translations that tuning has seen so far."""

from dataclasses import dataclass

import numpy as np

from treemt.storage.arrays import Array, combine, group, offsets_of


@dataclass(frozen=True)
class Pool:
    """Translations of the tuning set, sorted by sentence. Every sentence has one."""

    sentence: Array
    features: Array
    statistics: Array  # for BLEU
    text_key: Array

    @property
    def offsets(self) -> Array:
        return offsets_of(np.bincount(self.sentence))

    def merged(self, newer: "Pool") -> "Pool":
        """Of two derivations of one text, the newer stays."""
        pairs = zip(vars(newer).values(), vars(self).values(), strict=True)
        both = Pool(*(np.concatenate(pair) for pair in pairs))
        rows = group(combine(both.sentence, both.text_key))[0]
        rows = rows[np.argsort(both.sentence[rows], kind="stable")]
        return Pool(*(column[rows] for column in vars(both).values()))

    def best_statistics(self, scores: Array) -> Array:
        """Summed over each sentence's best translation."""
        offsets = self.offsets
        best = np.flatnonzero(scores == np.maximum.reduceat(scores, offsets[:-1])[self.sentence])
        return self.statistics[best[np.diff(self.sentence[best], prepend=-1) > 0]].sum(axis=0)
