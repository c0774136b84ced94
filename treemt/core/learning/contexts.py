"""How often each outcome was seen in each context: the way that words become features.

A tree model cannot split on thousands of words. It can split on how much likelier an outcome
is next to this word than in general, and that ratio is what a context contributes.

The counts are a hash table of 4 bytes an entry. The top half of a context's key picks a bucket.
An entry holds the key's low 16 bits, an outcome (255 pools the rare ones) and a count, which
is rounded to one of 256 values. A bucket's entries are sorted.
"""

from dataclasses import dataclass

import numpy as np

from treemt.core.learning import _contexts
from treemt.core.storage.arrays import Array, offsets_of
from treemt.core.storage.tally import Part, Totals, run_starts

SMOOTHING = 2.0  # the weight of the prior, in occurrences
RARE_OUTCOME, OBSERVATIONS_A_BUCKET, WHOLE = 255, 12, Part()
# Exact up to 64, then in steps of 6%.
COUNTS = np.append(np.arange(64), 64 * 1.06 ** np.arange(192)).astype(np.float32)


@dataclass(frozen=True)
class ContextCounts:
    buckets: Array
    entries: Array

    @staticmethod
    def of(
        observations: Array, least: int = 1, part: Part = WHOLE, width: int = 0
    ) -> "ContextCounts":
        """Builds the table from a tally of `sighted` keys.

        If the tally is only one `part` of a larger one, this is that part's `width` buckets.
        Contexts with fewer than `least` occurrences are left out.
        """
        width = width or len(observations) // OBSERVATIONS_A_BUCKET + 1
        bucket = ((observations >> 32) * np.uint64(width * part.count) >> 32) - width * part.index
        totals = Totals.of(bucket << 32 | observations & 0xFFFFFFFF)
        keys, count = totals.keys, totals.counts
        if least > 1:
            starts = run_starts(keys >> 16)
            enough = np.add.reduceat(count, starts) >= least
            kept = np.repeat(enough, np.diff(starts, append=len(keys)))
            keys, count = keys[kept], count[kept]
        large = np.flatnonzero(count > 64)
        count[large] = np.searchsorted(COUNTS, count[large].astype(np.float32), "right") - 1
        buckets = offsets_of(np.bincount((keys >> 32).view(np.int64), minlength=width))
        entries = keys.astype(np.uint32) | count.astype(np.uint32)
        return ContextCounts(buckets.astype(np.uint32), entries)

    def evidence(
        self, keys: Array, offsets: Array, outcome: Array, prior: Array, out: Array
    ) -> None:
        """Writes the code of P(outcome | context) / prior for each row, or "missing" in an unseen
        context. The rows offsets[i] .. offsets[i + 1] - 1 are in the context keys[i]."""
        _contexts.evidence(
            self.buckets, self.entries, COUNTS, keys, offsets, outcome, prior, SMOOTHING, out
        )


def sighted(keys: Array, outcomes: Array) -> Array:
    """Packs each context key with its outcome into a tally entry with a count of 1."""
    rare = np.minimum(outcomes, RARE_OUTCOME).astype(np.uint64)
    return keys & 0xFFFFFFFF00000000 | (keys & 0xFFFF) << 16 | rare << 8 | 1
