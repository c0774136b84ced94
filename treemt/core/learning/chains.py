"""Many sequences, laid out so that a recurrent network takes a step in all of them at once."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from treemt.core.storage.arrays import Array, Ragged, combine, group, offsets_of


@dataclass(frozen=True)
class Chains:
    """A trie of sequences. Each node ("link") is a prefix, and shorter prefixes come first."""

    item: Array  # for each link, the index of its last item among the sequences' values
    parent: Array  # for each link, the link that is one item shorter, or -1
    steps: list[slice]  # the links of each length
    link: Array  # for each item, the link that ends with it

    @staticmethod
    def of(sequences: Ragged, families: Array) -> "Chains":
        """Builds the trie. Only sequences with the same value in `families` share prefixes."""
        starts = sequences.offsets[sequences.owners]
        depth = np.arange(len(starts)) - starts
        running = np.append(np.uint64(0), np.cumsum(combine(depth, sequences.values, depth)))
        keys = combine(running[1:] - running[starts], families[sequences.owners])
        order = np.argsort(depth, kind="stable")
        firsts, links = group(keys[order])
        item, link = order[firsts], np.empty(len(order), np.int64)
        link[order] = links
        bounds = offsets_of(np.bincount(depth[item])).tolist()
        steps = [slice(*ends) for ends in pairwise(bounds)]
        return Chains(item, np.where(depth[item] > 0, link[item - 1], -1), steps, link)
