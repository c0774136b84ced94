"""A synchronous grammar as arrays, for our own decoders.

A pattern is a source side without its labels. Its key grows symbol by symbol, so the keys of all
patterns and their beginnings are a trie that needs no pointers.

A model's `grammar.arrays` has the fields of `Grammar`.
"""

from dataclasses import dataclass

import numpy as np

from treemt.components.rules.fragments import VARIABLE
from treemt.core.storage.arrays import Array, Ragged, check_range, combine, offsets_of, sorted_set
from treemt.core.storage.vocabulary import Vocabulary

GAP = 1  # a variable in a pattern. A word is its key
MOST_VARIABLES = 8
ORIENTATIONS = ("monotone", "swap", "jump", "next_monotone", "next_swap", "next_jump")


@dataclass(frozen=True)
class Grammar:
    patterns: Array  # sorted keys
    rule_offsets: Array  # of each pattern's rules
    prefixes: Array  # sorted keys of what longer patterns start with
    labels: Ragged  # of a rule: its own, and its variables' in source order
    sides: Ragged
    rule_count: Array
    features: Array  # a row for each of `names`; an orientation's applies only if it is taken
    names: Vocabulary
    label_names: Vocabulary  # the first is X
    unknown_labels: Array  # that a copied word may have

    def check(self) -> None:
        """Raises ValueError unless the kernel can trust what it does not check itself."""
        rules = len(self.sides)
        sizes = len(self.labels), len(self.rule_count), self.features.shape, len(self.rule_offsets)
        if sizes != (rules, rules, (len(self.names), rules), len(self.patterns) + 1):
            raise ValueError("the grammar's arrays do not fit together")
        check_range(self.unknown_labels, 0, len(self.label_names))


def prefixes_of(patterns: Ragged) -> Array:
    """The sorted, distinct keys of the patterns' proper prefixes."""
    rows, keys, found = np.arange(len(patterns)), np.zeros(len(patterns), np.uint64), []
    for size in range(1, patterns.lengths.max(initial=1)):
        longer = patterns.lengths[rows] > size
        rows = rows[longer]
        keys = combine(keys[longer], patterns.values[patterns.offsets[rows] + size - 1])
        found.append(sorted_set(keys))
    return sorted_set(keys[:0], *found)


def patterns_of(symbols: Ragged, keys: Array) -> Ragged:
    """The pattern of each source side: each word's key from `keys`, and GAP for a variable."""
    is_word = symbols.values < VARIABLE
    return Ragged(symbols.offsets, np.where(is_word, keys[symbols.values * is_word], GAP))


def indexed(patterns: Array) -> dict[str, Array]:
    """The first two arrays of a grammar, from its rules' sorted patterns."""
    keys, sizes = np.unique(patterns, return_counts=True)
    return {"patterns": keys, "rule_offsets": offsets_of(sizes)}
