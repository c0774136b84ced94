"""The probability of each template for a match, whatever the beam.

The classifier chooses among a shortlist, and "none of these". The templates that are not on the
shortlist share that answer's probability, by their priors, with those that were never seen.
"""

from dataclasses import dataclass

import numpy as np

from treemt.components.labeling.labeler import Labeler
from treemt.components.labeling.questions import TEMPLATE, template_questions
from treemt.components.labeling.shortlist import with_priors, within
from treemt.components.rules.candidates import Candidates, find_candidates
from treemt.components.rules.signatures import Matches
from treemt.config import TrainSettings
from treemt.core.storage.arrays import Array
from treemt.data.syntax.view import View

LEAST_ROOM = 1e-12  # against rounding: the priors of a match add up to less than 1


@dataclass(frozen=True)
class Templates:
    """The distribution of templates for each of some matches. Probabilities are logarithms."""

    candidates: Candidates
    shortlist: Candidates
    # Per template of `candidates`
    is_shortlisted: Array
    probability: Array
    # Per match
    none: Array  # of all that is not on the shortlist
    unseen: Array  # of all that is no candidate

    @staticmethod
    def of(view: View, labeler: Labeler, matches: Matches, settings: TrainSettings) -> "Templates":
        """For those of the matches whose signature was seen in training."""
        found = find_candidates(labeler.table, matches, settings.bare_candidates)
        found = with_priors(view, found, labeler.network)
        shortlist = found.with_templates(is_listed := within(found, settings.shortlist))
        questions = template_questions(view, shortlist)
        listed, none = labeler.classifiers[TEMPLATE].log_probabilities(questions)

        def room(some: Candidates) -> Array:
            taken = np.bincount(some.template_match, some.prior, len(some.fragments))
            return np.log(np.maximum(1 - taken, LEAST_ROOM))

        unit = none - room(shortlist)
        probability = np.log(found.prior) + unit[found.template_match]
        probability[is_listed] = listed
        return Templates(found, shortlist, is_listed, probability, none, unit + room(found))

    def gaps(self, beam: float) -> Array:
        """For each template, by how much it is less likely than its match's best. This is infinite
        if its prior is not within `beam`."""
        is_near = within(self.candidates, beam)
        return self.candidates.gaps(np.where(is_near, self.probability, -np.inf))
