"""What tuning aims at: BLEU, or chrF where too few words are right for BLEU to tell anything.

For BLEU, the objective is BLEU times the square of the letter score, since BLEU alone lets content
words go.
"""

from dataclasses import dataclass

import numpy as np

from treemt.config import BLEU, CHRF
from treemt.core.storage.arrays import Array
from treemt.training.tuning.bleu import (
    MATCHES,
    ORDER,
    REFERENCE_LENGTH,
    TOTALS,
    bleu,
    length_ratio,
)
from treemt.training.tuning.letters import letter_score, slope_of_log_score

LETTERS = slice(REFERENCE_LENGTH + 1, REFERENCE_LENGTH + 4)  # their statistics follow BLEU's
# How sharply a penalty for length sets in. Other text will be a little longer or shorter.
CORNER = 60
LEAST_BLEU = 7  # of the untuned model. Below it, BLEU mostly counts punctuation and copied words


@dataclass(frozen=True)
class Objective:
    """A product of powers of BLEU and of the letter score. Its methods take summed statistics."""

    metric: str = BLEU  # that is reported and compared, and whose units measure length
    of_bleu: float = 1
    of_letters: float = 2
    length: float = 0.99  # the ratio to the reference's that tuning ends by aiming at

    def score(self, totals: Array) -> float:
        """The metric, from 0 to 100. The letter score stands in for chrF."""
        return float(bleu(totals)) if self.metric == BLEU else 100 * letter_score(totals[LETTERS])

    def length_ratio(self, totals: Array) -> float:
        _, written, wanted = totals[LETTERS] if self.metric == CHRF else (0, 0, 0)
        return float(written / wanted) if wanted else length_ratio(totals)

    def quality(self, totals: Array) -> float:
        """The objective, without its smoothing."""
        of_letters = letter_score(totals[LETTERS]) ** self.of_letters
        excess = max(self.length_ratio(totals) - 1, 0) if self.metric == CHRF else 0
        words = max(float(bleu(totals)), 1e-3)  # lines of under four words have no BLEU
        return float(words**self.of_bleu * of_letters * np.exp(-self.of_letters * excess))

    def slope(self, totals: Array) -> Array:
        """The gradient of the objective's logarithm. chrF rewards padding, so under it output that
        is longer than the reference is penalised, as short output is by BLEU."""
        letters = slope_of_log_score(totals[LETTERS])
        if self.metric == CHRF:
            _, written, wanted = totals[LETTERS]
            letters += _step(written / wanted) * np.array([0, -1, written / wanted]) / wanted
        return np.append(self.of_bleu * _slope_of_log_bleu(totals), self.of_letters * letters)


OBJECTIVES = {BLEU: Objective(), CHRF: Objective(CHRF, of_bleu=0.1, of_letters=3, length=1)}


def objective_for(metric: str, untuned: Array) -> Objective:
    """The objective of a metric, or for any other name the one that suits these statistics."""
    return OBJECTIVES.get(metric) or OBJECTIVES[BLEU if bleu(untuned) >= LEAST_BLEU else CHRF]


def _step(ratio: float) -> float:
    """Rises smoothly from 0 to 1 as the ratio passes 1."""
    return float(1 + np.tanh(CORNER * (ratio - 1) / 2)) / 2


def _slope_of_log_bleu(totals: Array) -> Array:
    """The gradient of log BLEU with respect to its statistics, with a smooth brevity penalty."""
    length, reference = totals[ORDER], totals[REFERENCE_LENGTH]
    penalised = _step(reference / length)
    slope = np.r_[1 / totals[MATCHES] / ORDER, -1 / totals[TOTALS] / ORDER, -penalised / length]
    slope[ORDER] += penalised * reference / length**2
    return slope
