"""The rules that a model knows, by signature."""

from dataclasses import dataclass

import numpy as np

from treemt.rules.fragments import VARIABLE
from treemt.rules.occurrences import COMPOSED, GUESSED, MINIMAL, Occurrences
from treemt.rules.signatures import prefix_filter
from treemt.settings.config import TrainSettings
from treemt.storage.arrays import Array, Counts, Ragged, group, offsets_of, ranks
from treemt.syntax.view import View


@dataclass(frozen=True)
class Signatures:
    keys: Array  # sorted
    counts: Counts
    offsets: Array  # of each signature's rules or entries, commonest first


@dataclass(frozen=True)
class RuleTable:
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

    def sides(self, rules: Array) -> Ragged:
        packed = self.packed_sides.take(self.rule_side[rules])
        values = packed.values.astype(np.uint32)
        return Ragged(packed.offsets, values >> 1 | (values & 1) * VARIABLE)


@dataclass(frozen=True)
class Counted:
    """The occurrences from which the templates' contexts can be learned."""

    rows: Array
    signature_keys: Array
    template_ranks: Array
    rules: Array  # the table's, as the occurrences number them


@dataclass(frozen=True)
class Sightings:
    """Where in the corpus the table's rules were seen."""

    nodes: Array  # two rows: each rule's first and last
    spans: Array  # of a node: where its source words start and stop, then its target words

    @staticmethod
    def of(found: Occurrences, rules: Array) -> "Sightings":
        last = found.rule_first.copy()
        np.maximum.at(
            last, found.entry_rule[found.entry], np.arange(len(found.entry), dtype=last.dtype)
        )
        source = found.corpus.trees.spans
        spans = np.stack([source.first, source.last, found.spans.start, found.spans.end], axis=1)
        return Sightings(
            found.fragments.node[np.array([found.rule_first[rules], last[rules]])], spans
        )


def count_table(
    found: Occurrences, view: View, chosen: Array, settings: TrainSettings
) -> tuple[RuleTable, Counted]:
    """The table of the `chosen` occurrences (a mask), with each signature's commonest rules."""
    rule = found.entry_rule[found.entry]
    signature = found.rule_signature[rule]
    n_rules, n_signatures = len(found.rule_first), len(found.signature_keys)
    attested = np.bincount(signature[chosen & (found.kind != GUESSED)], minlength=n_signatures) > 0
    chosen = chosen & ((found.kind != GUESSED) | ~attested[signature])
    entry_count = np.bincount(found.entry[chosen], minlength=len(found.entry_rule))
    rule_count = np.bincount(rule[chosen], minlength=n_rules)
    signature_count = np.bincount(signature[chosen], minlength=n_signatures)
    kind = np.full(n_rules, COMPOSED, np.uint8)
    for value in (GUESSED, MINIMAL):
        kind[rule[chosen & (found.kind == value)]] = value

    entries = np.flatnonzero(entry_count)
    order, rank = ranks(found.entry_labeled[entries], entry_count[entries])
    entries = entries[order[rank[order] < settings.labeled_candidates]]
    wanted = np.zeros(n_rules, bool)
    wanted[found.entry_rule[entries]] = True
    rules = np.flatnonzero(rule_count)
    template_rank = _template_ranks(found, rules, rule_count)
    order, rank = ranks(found.rule_signature[rules], rule_count[rules])
    rules = rules[order[((rank < settings.bare_candidates) | wanted[rules])[order]]]

    number = np.empty(n_rules, np.int32)
    number[rules] = np.arange(len(rules))
    side_first, rule_side = group(found.rule_side[rules])
    sides = found.sides(found.rule_first[rules[side_first]])
    packed = sides.values << 1 | sides.values >> 31
    side_count = np.bincount(found.rule_side, rule_count)[found.rule_side[rules[side_first]]]
    labeled_count = np.bincount(found.entry_labeled, entry_count)
    distinct = entries[group(found.entry_labeled[entries])[0]]
    table = RuleTable(
        prefix_filter(view, found.fragments.take(np.sort(found.entry_first[distinct]))),
        _signatures(found.signature_keys, signature_count, found.rule_signature[rules]),
        _signatures(found.labeled_keys, labeled_count, found.entry_labeled[entries]),
        number[found.entry_rule[entries]],
        Counts.of(entry_count[entries]),
        rule_side,
        Counts.of(rule_count[rules]),
        kind[rules],
        Counts.of(template_rank[rules]),
        found.rule_lexical[:, rules].astype(np.float16),
        Ragged(_narrow(sides.offsets), packed.astype(np.min_scalar_type(packed.max(initial=0)))),
        Counts.of(side_count),
    )
    rows = np.flatnonzero(chosen & (signature_count[signature] >= settings.context_count))
    keys = found.signature_keys[signature[rows]]
    return table, Counted(rows, keys, template_rank[rule[rows]], rules)


def _template_ranks(found: Occurrences, rules: Array, rule_count: Array) -> Array:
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
