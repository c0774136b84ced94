"""The rules that could label each node of some trees, grouped as the decisions choose them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from treemt.components.rules.fragments import Fragments
from treemt.components.rules.signatures import BARE_VARIABLES, Matches
from treemt.components.rules.table import RuleTable, Signatures
from treemt.core.storage.arrays import Array, Ragged, find, group, offsets_of, owners, ranges

LABEL_SMOOTHING = 4.0  # the weight of the bare signature's frequencies, in occurrences


@dataclass(frozen=True)
class Candidates:
    """Candidate rules in three levels: matches, their templates, and each template's rules.

    The rules of one template differ only in where their variables go.
    """

    table: RuleTable
    # Per match
    fragments: Fragments
    expansions: Array
    signature: Array  # its bare key
    bare_total: Array
    labeled_total: Array
    template_offsets: Array
    # Per template
    rule_offsets: Array
    network_score: Array  # see components/labeling/shortlist.py
    prior: Array
    # Per rule
    rule: Array
    labeled_count: Array

    @cached_property
    def template_match(self) -> Array:
        return owners(self.template_offsets)

    @cached_property
    def rule_template(self) -> Array:
        return owners(self.rule_offsets)

    @cached_property
    def rule_match(self) -> Array:
        return self.template_match[self.rule_template]

    @cached_property
    def template_rule(self) -> Array:
        """One rule of the table for each template."""
        return self.rule[self.rule_offsets[:-1]]

    @cached_property
    def bare_count(self) -> Array:
        return self.table.rule_count[self.rule]

    @cached_property
    def frequency(self) -> Array:
        """Each rule's relative frequency under its labelled signature, smoothed by the bare one.

        A little is left over for rules not yet seen.
        """
        bare = self.bare_count / (self.bare_total[self.rule_match] + 1)
        total = self.labeled_total[self.rule_match] + LABEL_SMOOTHING
        return (self.labeled_count + LABEL_SMOOTHING * bare) / total

    @cached_property
    def template_rank(self) -> Array:
        return self.table.rule_template[self.template_rule]

    def with_templates(self, kept: Array) -> "Candidates":
        """The same matches with only the templates in a mask. Their priors must be set."""
        rules = np.flatnonzero(kept[self.rule_template])
        return replace(
            self,
            template_offsets=offsets_of(kept)[self.template_offsets],
            rule_offsets=offsets_of(np.diff(self.rule_offsets)[kept]),
            network_score=self.network_score[kept],
            prior=self.prior[kept],
            rule=self.rule[rules],
            labeled_count=self.labeled_count[rules],
        )

    def gaps(self, log_probabilities: Array) -> Array:
        """For each template, by how much its value is below the highest of its match."""
        best = np.maximum.reduceat(log_probabilities, self.template_offsets[:-1])
        return best[self.template_match] - log_probabilities

    def per_template(self, per_rule: Array) -> Array:
        """Sums a value of each rule over each template."""
        return np.bincount(self.rule_template, per_rule, len(self.template_match))

    @cached_property
    def template_sides(self) -> Ragged:
        return self.table.sides(self.template_rule)


def find_candidates(table: RuleTable, matches: Matches, bare_limit: int) -> Candidates:
    """Every rule under a match's labeled signature, and the commonest under its bare one."""
    bare = find(table.bare.keys, matches.bare)
    labeled = find(table.labeled.keys, table.labeled_keys(matches.bare, matches.labeled))
    small = (matches.fragments.variables.lengths <= BARE_VARIABLES) | (matches.expansions == 1)
    kept = np.flatnonzero((bare >= 0) & (small | (labeled >= 0)))
    bare, labeled = bare[kept], labeled[kept]
    entries, entry_match, labeled_total = _rows(table.labeled, labeled, 2**31 - 1)
    rules, rule_match, bare_total = _rows(table.bare, bare, bare_limit)

    match = np.append(entry_match, rule_match).astype(np.int64) << 32
    rule = np.append(table.entry_rule[entries], rules)
    labeled_count = np.append(table.entry_count[entries], np.zeros(len(rules), np.int32))
    distinct = group(match | rule)[0]
    template = match[distinct] | table.rule_template[rule[distinct]]
    order = np.argsort(template, kind="stable")
    template, rows = template[order], distinct[order]
    starts = np.flatnonzero(np.diff(template, prepend=-1))
    return Candidates(
        table,
        matches.fragments.take(kept),
        matches.expansions[kept],
        matches.bare[kept],
        bare_total,
        labeled_total,
        offsets_of(np.bincount(template[starts] >> 32, minlength=len(kept))),
        np.append(starts, len(rows)),
        np.zeros(0),
        np.zeros(0),
        rule[rows],
        labeled_count[rows],
    )


def _rows(signatures: Signatures, found: Array, limit: int) -> tuple[Array, Array, Array]:
    """Up to `limit` rows of each signature `found`, each row's index in `found`, and the totals."""
    known = np.flatnonzero(found >= 0)
    starts = signatures.offsets[found[known]]
    sizes = np.minimum(signatures.offsets[found[known] + 1] - starts, limit)
    totals = np.zeros(len(found), np.int64)
    totals[known] = signatures.counts[found[known]]
    return ranges(starts, sizes), np.repeat(known, sizes), totals
