"""The templates' network, whose opinion of a template is the template classifier's start.

Counts under one signature say nothing about another. The network shares what it learns: that a
noun calls for a certain ending, say, in whichever rule that ending occurs. Its score multiplies
the template's relative frequency.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from treemt.labeling.features import network_inputs
from treemt.learning.network import Choices, Lessons, Network, fit_network
from treemt.rules.candidates import Candidates
from treemt.rules.occurrences import Occurrences
from treemt.rules.table import Numbered
from treemt.storage.arrays import Array, offsets_of, ranks
from treemt.syntax.view import View

TRUST = 0.8  # the weight of the network beside the frequencies


def shortlist(view: View, found: Candidates, network: Network, beam: float) -> Candidates:
    """Lets the network share out each match's probability anew, and keeps the templates within
    `beam` nats of the best. Only these are put to the classifier."""
    match, starts = found.template_match, found.template_offsets[:-1]
    inputs = network_inputs(view, found.fragments)
    opinion = network.score(inputs, found.template_offsets, found.template_sides)
    frequency = found.per_template(found.frequency)
    odds = np.sqrt(frequency * found.per_template(found.bare_count))
    odds *= np.exp(np.clip(TRUST * opinion, -30, 30), dtype=float)
    prior = odds * (np.bincount(match, frequency) / np.bincount(match, odds))[match]
    kept = odds >= (np.maximum.reduceat(odds, starts) * np.exp(-beam))[match]
    rules = np.flatnonzero(kept[found.rule_template])
    return replace(
        found,
        template_offsets=offsets_of(kept)[found.template_offsets],
        rule_offsets=offsets_of(np.diff(found.rule_offsets)[kept]),
        opinion=opinion[kept],
        prior=prior[kept],
        rule=found.rule[rules],
        labeled_count=found.labeled_count[rules],
    )


def train_network(
    seen: Occurrences, found: Numbered, view: View, chosen: Array, words: Sequence[str], seed: int
) -> Network:
    """Learns to tell the template of each `chosen` occurrence (a mask) from the others that its
    signature has elsewhere."""
    occurrences = np.flatnonzero(chosen)
    template = found.rule_template[found.entry_rule[found.entry[seen.record[occurrences]]]]
    count = np.bincount(template)
    rule = np.empty(found.rule_template.max() + 1, np.int32)
    rule[found.rule_template] = np.arange(len(found.rule_template))
    signature = found.rule_signature[rule[: len(count)]]
    contested = np.bincount(signature, count > 0) > 1
    repeated = np.bincount(signature, count > 1) > 0
    kept = np.flatnonzero((contested & repeated)[signature] & (count > 0))
    kept = kept[ranks(signature[kept], count[kept])[0]]
    number = np.full(len(count), -1, np.int32)
    number[kept] = np.arange(len(kept))
    asked = (number[template] >= 0) & (count[template] > 1)
    occurrences, template = occurrences[asked], template[asked]

    sides = found.records.sides.take(found.rule_first[rule[kept]])
    choices = Choices(offsets_of(np.bincount(signature[kept])), count[kept], sides)
    lessons = Lessons(
        lambda rows: network_inputs(view, seen.fragments.take(occurrences[rows])),
        signature[template],
        number[template],
    )
    return fit_network(lessons, choices, words, len(view.form), seed)
