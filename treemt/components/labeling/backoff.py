"""Templates for a fragment whose signature was not seen, from those with its left-hand template.

Each such signature gives its own distribution, as if the fragment had it. They are mixed in
proportion to their counts. A template with more slots than the fragment has variables is left out.
"""

from dataclasses import dataclass

import numpy as np

from treemt.components.labeling.labeler import Labeler
from treemt.components.labeling.pushes import first_orders
from treemt.components.labeling.templates import Templates
from treemt.components.rules.candidates import Candidates
from treemt.components.rules.fragments import VARIABLE
from treemt.components.rules.occurrences import template_keys
from treemt.components.rules.signatures import Matches
from treemt.config import TrainSettings
from treemt.core.storage.arrays import Array, Ragged, combine, find, group
from treemt.data.syntax.view import View


@dataclass(frozen=True)
class BackedOff:
    """Templates for some matches. Probabilities are logarithms."""

    candidates: Candidates  # of each pair of a match and a signature that stands in for its own
    unseen: Array  # per match: the probability of any other template
    # Per template
    match: Array
    row: Array  # among the templates of `candidates`: the one that adds most to its probability
    probability: Array
    frequency: Array  # relative, among all the signatures

    @property
    def gaps(self) -> Array:
        """For each template, by how much it is less likely than its match's best."""
        best = np.full(len(self.unseen), -np.inf)
        np.maximum.at(best, self.match, self.probability)
        return best[self.match] - self.probability

    def first_orders(self, templates: Array) -> Ragged:
        """Some of the templates, each with its match's variables in their first order."""
        rows, variables = self.row[templates], self.candidates.fragments.variables
        counts = variables.lengths[self.candidates.template_match[rows]]
        return first_orders(self.candidates.template_sides.take(rows), counts)


def backed_off(
    view: View, labeler: Labeler, matches: Matches, signatures: Ragged, settings: TrainSettings
) -> BackedOff:
    """`signatures` has a row for each match, as `LeftTemplates.match` gives them."""
    signatures = signatures.where(find(labeler.table.bare.keys, signatures.values) >= 0)
    owner, size = signatures.owners, len(signatures)
    ones, no_labels = np.ones(len(owner), np.int32), np.zeros(len(owner), np.uint64)
    stand_ins = Matches(matches.fragments.take(owner), ones, signatures.values, no_labels)
    found = Templates.of(view, labeler, stand_ins, settings)
    candidates, stand_in = found.candidates, found.candidates.template_match
    share = candidates.bare_total / signatures.sums(candidates.bare_total)[owner]
    chance = share[stand_in] * np.exp(found.probability)
    frequency = share[stand_in] * candidates.per_template(candidates.frequency)
    match, sides = owner[stand_in], candidates.template_sides
    fits = _slots(sides) <= matches.fragments.variables.lengths[match]
    unseen = signatures.sums(share * np.exp(found.unseen)) + np.bincount(
        match, chance * ~fits, size
    )
    rows = np.flatnonzero(fits)
    rows = rows[np.lexsort((-chance[rows], match[rows]))]
    firsts, template = group(combine(match[rows], template_keys(sides)[rows]))
    return BackedOff(
        candidates,
        np.log(np.where(signatures.lengths > 0, unseen, 1)),
        match[rows[firsts]],
        rows[firsts],
        np.log(np.bincount(template, chance[rows])),
        np.bincount(template, frequency[rows]),
    )


def _slots(sides: Ragged) -> Array:
    """The number of runs of variables in each side."""
    is_variable = sides.values >= VARIABLE
    follows_one = np.roll(is_variable, 1) & (np.diff(sides.owners, prepend=-1) == 0)
    return sides.sums(is_variable & ~follows_one)
