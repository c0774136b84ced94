"""The network of `core/learning/answers.py`, used to decide whether two siblings swap."""

import numpy as np

from treemt.components.preordering.features import swap_inputs
from treemt.core.learning.answers import answer_scores, fit_answers
from treemt.core.learning.network import Network
from treemt.core.learning.questions import Columns
from treemt.core.storage.arrays import Array
from treemt.data.syntax.view import View

PASSES, MAX_EXAMPLES = 10, 10_000_000


def train_swap_network(view: View, left: Array, right: Array, savings: Array, seed: int) -> Network:
    def inputs(some: Array) -> Columns:
        return swap_inputs(view, left[some], right[some])

    rows = draw(np.sqrt(np.minimum(np.abs(savings), 6)), min(PASSES * len(savings), MAX_EXAMPLES))
    return fit_answers(inputs, savings > 0, rows, ("keep", "swap"), len(view.form), seed)


def swap_log_odds(network: Network, inputs: Columns, count: int) -> Array:
    keep, swap = answer_scores(network, inputs, count).T
    return swap - keep


def draw(weights: Array, count: int) -> Array:
    """`count` indices in proportion to `weights`, by systematic (evenly spaced) sampling."""
    steps = np.linspace(0, weights.sum(), count, endpoint=False)
    return np.searchsorted(np.cumsum(weights), steps, "right")
