"""The rules that a model knows, by signature.

A model's `rules.arrays` has the fields of `RuleTable`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from treemt.components.rules.fragments import VARIABLE
from treemt.components.rules.occurrences import COMPOSED, GUESSED, MINIMAL, Records, template_keys
from treemt.config import TrainSettings
from treemt.core.storage.arrays import (
    Array,
    Counts,
    Ragged,
    combine,
    group,
    offsets_of,
    ranks,
    rounded_floats,
    sorted_group,
)
from treemt.core.storage.tally import PART_BITS, nested

# For joining the tables of several parts: the arrays that hold rows of others.
POINTERS = {"entry_rule": "rule_kind", "rule_side": "side_count.small"}
LEXICAL_BITS = 4  # of the mantissa of a lexical weight, in a compressed model


@dataclass(frozen=True)
class Signatures:
    keys: Array  # sorted
    counts: Counts
    offsets: Array  # of each signature's rules or entries, commonest first


@dataclass(frozen=True)
class RuleTable:
    """Rules sorted by bare signature, and entries, which count a rule under a labelled one."""

    prefixes: Array  # see signatures.py
    bare: Signatures
    labeled: Signatures
    entry_rule: Array
    entry_count: Counts
    rule_side: Array
    rule_count: Counts
    rule_kind: Array  # GUESSED, MINIMAL if it ever was, or COMPOSED
    rule_template: Counts  # its template's rank among those of its signature
    rule_lexical: Array  # two rows: forward and reverse
    packed_sides: Ragged  # twice a word's id or a variable's number, plus 1 for a variable
    side_count: Counts
    shared_bits: Array  # of a bare key, which stand in place of a labeled key's own

    def labeled_keys(self, bare: Array, labeled: Array) -> Array:
        return bare & self.shared_bits[0] | labeled & ~self.shared_bits[0]

    def sides(self, rules: Array) -> Ragged:
        packed = self.packed_sides.take(self.rule_side[rules])
        values = packed.values.astype(np.uint32)
        return Ragged(packed.offsets, values >> 1 | (values & 1) * VARIABLE)


@dataclass(frozen=True)
class Numbered:
    """Records, indexed once so that a table can be built quickly from any subset of them.

    A rule is a bare signature with a right-hand side, and an entry is a labelled signature with
    one. Signatures are numbered in the order of their keys.
    """

    records: Records
    entry: Array  # of a record
    entry_labeled: Array
    entry_rule: Array
    labeled_keys: Array
    rule_signature: Array
    rule_template: Array
    rule_side: Array
    rule_first: Array  # a record
    signature_keys: Array

    @staticmethod
    def of(records: Records) -> "Numbered":
        bare, side = records.bare, records.sides.keys()
        labels = nested(bare, records.labeled)
        rule_first, rule = group(combine(bare, side))
        entry_first, entry = group(combine(labels, rule))
        signature_first, rule_signature = sorted_group(bare[rule_first])
        labeled_first, entry_labeled = sorted_group(labels[entry_first])
        return Numbered(
            records,
            entry,
            entry_labeled,
            rule[entry_first],
            labels[entry_first[labeled_first]],
            rule_signature,
            group(combine(rule_signature, template_keys(records.sides)[rule_first]))[1],
            group(side[rule_first])[1],
            rule_first,
            bare[rule_first[signature_first]],
        )


@dataclass(frozen=True)
class Counted:
    """A rule table, and how it relates to the records that it was built from."""

    table: RuleTable
    template_rank: Array  # of each record; -1 if its signature is too rare to count contexts
    first: Array  # where each of the table's rules first and last occurs
    last: Array
    rules: Array  # each of the table's rules, as numbered in `Numbered`
    is_counted: Array  # of each record


def count_table(
    found: Numbered,
    counts: Array,
    settings: TrainSettings,
    side_counts: Callable[[Array], Array] | None = None,
) -> Counted:
    """Builds the table of each signature's commonest rules, given a count for each record.

    Its prefix filter is left empty. If the records are only a part of all, `side_counts` gives the
    whole count of a right-hand side's key.
    """
    records, rule = found.records, found.entry_rule[found.entry]
    signature, n_rules = found.rule_signature[rule], len(found.rule_first)

    def summed(owner: Array, weights: Array, size: int) -> Array:
        return np.bincount(owner, weights, size).astype(np.int64)

    is_guess, n_signatures = records.kind == GUESSED, len(found.signature_keys)
    attested = summed(signature, counts * ~is_guess, n_signatures) > 0
    side_count = np.bincount(found.rule_side[rule], counts)
    counts = counts * ~(is_guess & attested[signature])
    entry_count = summed(found.entry, counts, len(found.entry_rule))
    rule_count = summed(rule, counts, n_rules)
    signature_count = summed(signature, counts, n_signatures)
    kind = np.full(n_rules, COMPOSED, np.uint8)
    for value in (GUESSED, MINIMAL):
        kind[rule[(counts > 0) & (records.kind == value)]] = value

    # A composed rule that was seen once seldom wins where another was seen often.
    most = np.zeros(n_signatures, np.int64)
    np.maximum.at(most, found.rule_signature, rule_count)
    hopeless = (
        (rule_count == 1)
        & (kind == COMPOSED)
        & (most >= settings.rival_count)[found.rule_signature]
    )
    entries = np.flatnonzero(entry_count * ~hopeless[found.entry_rule])
    order, rank = ranks(found.entry_labeled[entries], entry_count[entries])
    entries = entries[order[rank[order] < settings.labeled_candidates]]
    wanted = np.zeros(n_rules, bool)
    wanted[found.entry_rule[entries]] = True
    rules = np.flatnonzero(rule_count)
    template_rank = _template_ranks(found, rules, rule_count)
    rules = rules[~hopeless[rules]]
    order, rank = ranks(found.rule_signature[rules], rule_count[rules])
    rules = rules[order[((rank < settings.bare_candidates) | wanted[rules])[order]]]

    def best(column: Array) -> Array:
        values = column[found.rule_first]
        np.maximum.at(values, rule, column)
        return values[rules]

    number = np.empty(n_rules, np.int32)
    number[rules] = np.arange(len(rules))
    side_first, rule_side = group(found.rule_side[rules])
    sides = records.sides.take(found.rule_first[rules[side_first]])
    packed = sides.values << 1 | sides.values >> 31
    side_count = side_count[found.rule_side[rules[side_first]]]
    labeled_count = np.bincount(found.entry_labeled, entry_count)
    lexical = np.array([best(records.forward), best(records.reverse)], np.float16)
    table = RuleTable(
        np.zeros(0, np.uint8),
        _signatures(found.signature_keys, signature_count, found.rule_signature[rules]),
        _signatures(found.labeled_keys, labeled_count, found.entry_labeled[entries]),
        number[found.entry_rule[entries]],
        Counts.of(entry_count[entries]),
        rule_side,
        Counts.of(rule_count[rules]),
        kind[rules],
        Counts.of(template_rank[rules]),
        rounded_floats(lexical, LEXICAL_BITS) if settings.compress else lexical,
        Ragged(_narrow(sides.offsets), packed.astype(np.min_scalar_type(packed.max(initial=0)))),
        Counts.of(np.maximum(side_count, side_counts(sides.keys()) if side_counts else 0)),
        np.array([PART_BITS]),
    )
    has_contexts = (counts > 0) & (signature_count[signature] >= settings.context_count)
    rank = np.where(has_contexts, template_rank[rule], -1)
    return Counted(
        table, rank, records.first[found.rule_first[rules]], best(records.last), rules, counts > 0
    )


def _template_ranks(found: Numbered, rules: Array, rule_count: Array) -> Array:
    firsts, template = group(found.rule_template[rules])
    counts = np.bincount(template, rule_count[rules]).astype(np.int64)
    result = np.zeros(len(rule_count), np.int32)
    result[rules] = ranks(found.rule_signature[rules[firsts]], counts)[1][template]
    return result


def _signatures(keys: Array, counts: Array, owner: Array) -> Signatures:
    sizes = np.bincount(owner, minlength=len(keys))
    used = sizes > 0
    return Signatures(keys[used], Counts.of(counts[used]), _narrow(offsets_of(sizes[used])))


def _narrow(values: Array) -> Array:
    return values.astype(np.int32 if values.max(initial=0) < 2**31 else np.int64)
