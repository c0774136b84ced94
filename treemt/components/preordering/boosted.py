"""The default model of swaps: boosted trees over context counts, and networks."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from treemt.components.preordering.features import swap_inputs, swap_questions
from treemt.components.preordering.networks import draw, swap_log_odds, train_swap_network
from treemt.core.learning.boosting import Boosting, Report, fit
from treemt.core.learning.classifier import Classifier
from treemt.core.learning.examples import Examples, count_contexts
from treemt.core.learning.network import Network
from treemt.core.runtime.cluster import Compute
from treemt.core.runtime.progress import progress, progress_bar
from treemt.core.storage.arrays import Array, owners
from treemt.data.syntax.view import View

FOLDS, MAX_EXAMPLES, MAX_WEIGHT = 10, 1_500_000, 10
ROUNDS, LEAVES, LEARNING_RATE = 200, 63, 0.1
NETWORKS = 6  # each alone overfits; their mean does not
TRUST = 0.6  # the networks' share of a swap's log-odds; the boosted trees have the rest


@dataclass(frozen=True)
class BoostedSwaps:
    """Scores swaps of siblings by a weighted mean of boosted trees and networks."""

    classifier: Classifier
    share: float  # of swaps among the training examples
    networks: list[Network]
    trust: float = TRUST

    def log_odds(self, view: View, left: Array, right: Array) -> Array:
        """The log-odds that each pair of siblings swaps."""
        swap, keep = self.classifier.log_probabilities(
            swap_questions(view, left, right, self.share)
        )
        inputs = list(swap_inputs(view, left, right))
        network_odds = [
            swap_log_odds(network, iter(inputs), len(left)) for network in self.networks
        ]
        return (1 - self.trust) * (swap - keep) + self.trust * np.mean(network_odds, axis=0)


def train_boosted_swaps(
    view: View, left: Array, right: Array, savings: Array, seed: int, compute: Compute
) -> tuple[BoostedSwaps, Report]:
    """Learns from pairs of siblings, and returns the model with the boosted trees' report.

    A pair is weighted by `savings`, the crossing links that its swap undoes or adds. As in
    `components/labeling/examples.py`, its contexts are counted in the other folds.
    """
    swaps, sentence = savings > 0, owners(view.trees.node_offsets)[left]
    drawn = draw(np.minimum(np.abs(savings), MAX_WEIGHT), min(len(savings), MAX_EXAMPLES))
    share = float((swaps[drawn].sum() + 1) / (len(drawn) + 2))
    fold = np.random.default_rng(seed).integers(FOLDS, size=len(view.trees))[sentence]

    def examples(number: int) -> Examples:
        others, rows = fold != number, drawn[fold[drawn] == number]
        contexts = swap_questions(view, left[others], right[others], share).contexts()
        questions = swap_questions(view, left[rows], right[rows], share)
        counts = count_contexts(contexts, swaps[others])
        return Examples.of(questions, counts, sentence[rows], swaps[rows])

    parts = list(map(examples, progress(range(FOLDS), "examples", "folds")))
    with progress_bar("boost", "trees", ROUNDS) as advance:
        fitted = fit(parts, Boosting(ROUNDS, LEAVES, LEARNING_RATE, seed), compute, advance)
    counts = count_contexts(swap_questions(view, left, right, share).contexts(), swaps)
    learn = partial(train_swap_network, view, left, right, savings)
    with ThreadPoolExecutor(compute.jobs) as threads:  # the kernel does not hold the GIL
        trained = threads.map(learn, range(NETWORKS * seed, NETWORKS * (seed + 1)))
        networks = list(progress(trained, "learn", "networks", NETWORKS))
    return BoostedSwaps(fitted.classifier(counts), share, networks), fitted.report
