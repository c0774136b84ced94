"""Which rules are worth counting.

Most large rules have a signature that occurs once, and few of these will ever match again. Only so
many of them are kept: those with the fewest symbols, then variables. A small minimal rule may be
the only one for its word, and always stays.
"""

from dataclasses import dataclass

import numpy as np

from treemt.components.rules.counts import rule_blocks
from treemt.components.rules.extraction import LabeledCorpus
from treemt.components.rules.fragments import Fragments
from treemt.components.rules.signatures import signature_keys
from treemt.config import ExtractSettings
from treemt.core.storage.arrays import Array, offsets_of
from treemt.core.storage.tally import Totals, tally
from treemt.data.syntax.view import View

SIZES, SMALL = 256, 4  # codes for a signature's size; symbols of a small one


@dataclass(frozen=True)
class Sieve:
    """The signatures that recur, and a histogram of the sizes of those that do not."""

    repeated: Totals
    rare_sizes: Array  # how many of the other signatures have each size, part after part

    @staticmethod
    def of(signatures: Totals) -> "Sieve":
        """Builds a sieve from the totals of `signature_tally`, or from one part of them."""
        once = signatures.counts == 1
        sizes = np.bincount((signatures.keys[once] >> 8).astype(np.uint8), minlength=SIZES)
        keys = signatures.keys[~once]
        return Sieve(Totals(keys, np.ones(len(keys), np.uint8)), sizes)

    def size(self, limit: int) -> int:
        """The number of signatures that pass, if up to `limit` rare ones may."""
        return len(self.repeated.keys) + min(limit, int(self.rare_sizes.sum()))

    def passes(self, view: View, fragments: Fragments, limit: int) -> Array:
        """Whether each fragment's signature recurs, or is among the `limit` smallest rare ones."""
        keys, sizes = _keys(view, fragments), self.rare_sizes.reshape(-1, SIZES).sum(axis=0)
        share = (limit - offsets_of(sizes)[:-1]) / np.maximum(sizes, 1)
        chance = (keys >> 16).astype(np.uint16) / 2**16
        return (chance < share[(keys >> 8).astype(np.uint8)]) | (self.repeated(keys) > 0)


def signature_tally(labeled: LabeledCorpus, view: View, limits: ExtractSettings) -> Array:
    """Counts the rules' signatures. A small minimal rule counts twice, so it always passes."""
    columns = []
    for fragments, rules in rule_blocks(labeled, limits):
        keys = _keys(view, fragments)
        columns += [keys, keys[(rules == 1) & ((keys >> 11 & 31) <= SMALL)]]
    return tally(*columns)


def _keys(view: View, fragments: Fragments) -> Array:
    """Each fragment's bare signature key, with a code for its size in the second byte."""
    variables = fragments.variables.lengths
    symbols = fragments.totals(view.size).astype(np.int64) + variables
    size = np.minimum(symbols, 31) * 8 + np.minimum(variables, 7)
    return signature_keys(view, fragments)[0] >> 16 << 16 | size.astype(np.uint64) << 8
