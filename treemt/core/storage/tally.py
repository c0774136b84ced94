"""Counts of keys, in a form that is cheap to sort, to cut into parts and to add up.

A tally is a sorted array of keys whose lowest byte is a count. A key may stand in it many times.
Keys are hashes, so their highest bits cut them into even parts, which follow each other in order.
"""

from dataclasses import dataclass

import numpy as np

from treemt.core.storage.arrays import Array, find

KEY, COUNT = ~np.uint64(255), np.uint64(255)
PART_BITS = np.uint64(0xFFFF << 48)


@dataclass(frozen=True)
class Totals:
    """The total count of each distinct key."""

    keys: Array  # sorted, with 0 in the lowest byte
    counts: Array

    def __call__(self, keys: Array) -> Array:
        """The count of each key, or 0 for an unknown one."""
        at = find(self.keys, keys & KEY)
        return self.counts[at] * (at >= 0) if len(self.keys) else np.zeros(len(keys), np.int64)

    @staticmethod
    def of(*tallies: Array) -> "Totals":
        """Adds up tallies, which need not be sorted."""
        packed = np.concatenate(tallies)
        packed.sort()
        counts = packed.astype(np.uint8)
        packed &= KEY
        starts = run_starts(packed)
        return Totals(packed[starts], np.add.reduceat(counts, starts, dtype=np.int64))


@dataclass(frozen=True)
class TaggedTotals:
    """Totals that keep the counts of each tag apart."""

    keys: Array  # sorted, without their two lowest bytes
    counts: Array  # a row for each tag

    def __call__(self, keys: Array) -> Array:
        """The counts as [tag, key], with 0 for an unknown key."""
        at = find(self.keys, keys >> 16)
        if not len(self.keys):
            return np.zeros((len(self.counts), len(keys)), np.int64)
        return self.counts[:, at].astype(np.int64) * (at >= 0)

    def or_once(self, keys: Array, tag: Array | int) -> Array:
        """The counts as [tag, key], where an unknown key counts as seen once under `tag`."""
        counts, once = self(keys), np.arange(len(self.counts))[:, None] == tag
        return np.where(counts.any(axis=0), counts, once)

    @staticmethod
    def of(totals: Totals, tags: int, least: int = 1) -> "TaggedTotals":
        """Splits the totals of `tagged` tallies by tag. Drops keys seen under `least` times."""
        starts = run_starts(totals.keys >> 16)
        counts = np.zeros((tags, len(starts)), np.uint32)
        column = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(totals.keys)))
        counts[(totals.keys >> 8).astype(np.uint8), column] = totals.counts
        kept = counts.sum(axis=0) >= least
        return TaggedTotals(totals.keys[starts[kept]] >> 16, counts.compress(kept, axis=1))


def tagged(keys: Array, tag: int) -> Array:
    """A tally with a tag, below 256, in place of each key's second byte."""
    return keys & ~np.uint64(255 << 8) | np.uint64(tag << 8)


def tally(*columns: Array) -> Array:
    """Counts the keys of all the columns. A count above 255 is spread over several entries."""
    keys = np.concatenate(columns)
    keys &= KEY
    keys.sort()
    starts = run_starts(keys)
    found, counts = keys[starts], np.diff(starts, append=len(keys))
    large = np.flatnonzero(counts > 255)
    full = (counts[large] - 1) // 255
    counts[large] -= 255 * full
    found |= counts.view(np.uint64)
    return np.insert(found, np.repeat(large + 1, full), np.repeat(found[large] | COUNT, full))


def run_starts(values: Array) -> Array:
    """The index at which each run of equal values starts."""
    return np.flatnonzero(np.append(len(values) > 0, values[1:] != values[:-1]))


def nested(outer: Array, inner: Array) -> Array:
    """The keys `inner` with the top bits of `outer`, so that each falls in the same `Part`."""
    return outer & PART_BITS | inner & ~PART_BITS


@dataclass(frozen=True)
class Part:
    """One of `count` equal ranges of the 64-bit keys."""

    index: int = 0
    count: int = 1  # a power of two

    def rows(self, keys: Array) -> slice:
        """The slice of `keys` in this part. They must be sorted, at least by their PART_BITS."""
        size = 2**64 // self.count
        start, last = np.uint64(self.index * size), np.uint64((self.index + 1) * size - 1)
        return slice(np.searchsorted(keys, start), np.searchsorted(keys, last, "right"))


def parts_for(items: float, size: int) -> list[Part]:
    """Enough parts for each to hold at most about `size` of `items` keys."""
    count = 1 << min(int(items // size).bit_length(), 16)
    return [Part(index, count) for index in range(count)]


def part_order(keys: Array) -> Array:
    """The stable order that sorts `keys` by their PART_BITS, as `Part.rows` needs."""
    return np.argsort((keys >> 48).astype(np.uint16), kind="stable")
