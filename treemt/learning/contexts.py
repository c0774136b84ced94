"""How often each outcome was seen in each context: the way that words become features.

A tree model cannot split on thousands of words. It can split on how much likelier an outcome
is next to this word than in general, and that ratio is what a context contributes.

The counts are a hash table of 4 bytes an entry. The top half of a context's key picks a bucket.
An entry holds the key's low 16 bits, an outcome (255 pools the rare ones) and a count, which
is rounded to one of 256 values. A bucket's entries are sorted.
"""

from dataclasses import dataclass

import numpy as np

from treemt.learning import _contexts
from treemt.storage.arrays import Array, offsets_of

SMOOTHING = 2.0  # the weight of the prior, in occurrences
RARE_OUTCOME = 255
# Exact up to 64, then in steps of 6%.
COUNTS = np.append(np.arange(64), 64 * 1.06 ** np.arange(192)).astype(np.float32)


@dataclass(frozen=True)
class ContextCounts:
    buckets: Array
    entries: Array

    @staticmethod
    def of(keys: Array, outcomes: Array, width: int) -> "ContextCounts":
        """`width` is the number of buckets; a few contexts to a bucket is right."""
        bucket = (keys >> 32) * np.uint64(width) >> 32
        rare = np.minimum(outcomes, RARE_OUTCOME).astype(np.uint64)
        packed = bucket << 32 | (keys & 0xFFFF) << 16 | rare << 8
        packed.sort()
        starts = np.flatnonzero(np.append(len(packed) > 0, packed[1:] != packed[:-1]))
        count = np.diff(starts, append=len(packed))
        large = np.flatnonzero(count > 64)
        count[large] = np.searchsorted(COUNTS, count[large].astype(np.float32), "right") - 1
        distinct = packed[starts]
        buckets = offsets_of(np.bincount((distinct >> 32).view(np.int64), minlength=width))
        entries = distinct.astype(np.uint32) | count.astype(np.uint32)
        return ContextCounts(buckets.astype(np.uint32), entries)

    def evidence(
        self, keys: Array, offsets: Array, outcome: Array, prior: Array, out: Array
    ) -> None:
        """Writes the code of P(outcome | context) / prior for each row, or "missing" in an unseen
        context. The rows offsets[i] .. offsets[i + 1] - 1 are in the context keys[i]."""
        _contexts.evidence(
            self.buckets, self.entries, COUNTS, keys, offsets, outcome, prior, SMOOTHING, out
        )
