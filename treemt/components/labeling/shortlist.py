"""The prior of each candidate template, and the shortlist that is put to the classifier.

Counts under one signature say nothing about another. The template network shares what it learns:
that a noun calls for a certain ending, say, in whichever rule that ending occurs. Its score
multiplies the template's relative frequency.
"""

from dataclasses import replace

import numpy as np

from treemt.components.labeling.features import network_inputs
from treemt.components.rules.candidates import Candidates
from treemt.core.learning.network import Network
from treemt.core.storage.arrays import Array
from treemt.data.syntax.view import View

TRUST = 0.8  # the weight of the network beside the frequencies


def with_priors(view: View, found: Candidates, network: Network | None) -> Candidates:
    """The candidates with their priors: relative frequencies, which a network shares out anew
    among the templates of each match."""
    match, frequency = found.template_match, found.per_template(found.frequency)
    if not network:
        return replace(found, network_score=np.zeros(len(match)), prior=frequency)
    inputs = network_inputs(view, found.fragments)
    network_score = network.score(inputs, found.template_offsets, found.template_sides)
    odds = np.sqrt(frequency * found.per_template(found.bare_count))
    odds *= np.exp(np.clip(TRUST * network_score, -30, 30), dtype=float)
    prior = odds * (np.bincount(match, frequency) / np.bincount(match, odds))[match]
    return replace(found, network_score=network_score, prior=prior)


def within(found: Candidates, beam: float) -> Array:
    """A mask of the templates whose prior is within `beam` nats of their match's best."""
    return found.gaps(np.log(found.prior)) <= beam
