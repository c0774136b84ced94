"""Prunes candidate templates with the template network, whose scores are the classifier's prior.

Counts under one signature say nothing about another. The network shares what it learns: that a
noun calls for a certain ending, say, in whichever rule that ending occurs. Its score multiplies
the template's relative frequency.
"""

from dataclasses import replace

import numpy as np

from treemt.components.labeling.features import network_inputs
from treemt.components.rules.candidates import Candidates
from treemt.core.learning.network import Network
from treemt.core.storage.arrays import offsets_of
from treemt.data.syntax.view import View

TRUST = 0.8  # the weight of the network beside the frequencies


def shortlist(view: View, found: Candidates, network: Network, beam: float) -> Candidates:
    """The candidates within `beam` nats of their match's best, with their priors and scores set.

    The network redistributes each match's probability among its templates. Only those that are kept
    are put to the classifier.
    """
    match, starts = found.template_match, found.template_offsets[:-1]
    inputs = network_inputs(view, found.fragments)
    network_score = network.score(inputs, found.template_offsets, found.template_sides)
    frequency = found.per_template(found.frequency)
    odds = np.sqrt(frequency * found.per_template(found.bare_count))
    odds *= np.exp(np.clip(TRUST * network_score, -30, 30), dtype=float)
    prior = odds * (np.bincount(match, frequency) / np.bincount(match, odds))[match]
    kept = odds >= (np.maximum.reduceat(odds, starts) * np.exp(-beam))[match]
    rules = np.flatnonzero(kept[found.rule_template])
    return replace(
        found,
        template_offsets=offsets_of(kept)[found.template_offsets],
        rule_offsets=offsets_of(np.diff(found.rule_offsets)[kept]),
        network_score=network_score[kept],
        prior=prior[kept],
        rule=found.rule[rules],
        labeled_count=found.labeled_count[rules],
    )
