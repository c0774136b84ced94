"""The classifier of swaps: its training, its folder, and its use."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from treemt.components.preordering.features import swap_inputs, swap_questions
from treemt.components.preordering.networks import draw, swap_log_odds, train_swap_network
from treemt.components.preordering.siblings import Siblings
from treemt.components.rules.source import SourceProfile
from treemt.core.learning.boosting import Boosting, Report, fit
from treemt.core.learning.classifier import Classifier
from treemt.core.learning.examples import Examples, count_contexts
from treemt.core.learning.network import Network
from treemt.core.runtime.cluster import Compute
from treemt.core.runtime.progress import progress, progress_bar
from treemt.core.storage.arrays import Array, from_arrays, owners, to_arrays
from treemt.core.storage.folder import damaged_as_error, open_folder, write_arrays, write_manifest
from treemt.data.syntax.binarize import prepare
from treemt.data.syntax.tree import Tree
from treemt.data.syntax.treebank import Corpus
from treemt.data.syntax.view import View

KIND, VERSION = "preordering model", 1
FOLDS, MAX_EXAMPLES, MAX_WEIGHT = 10, 1_500_000, 10
ROUNDS, LEAVES, LEARNING_RATE = 200, 63, 0.1
NETWORKS = 6  # each alone overfits; their mean does not
TRUST = 0.6  # the networks' share of a swap's log-odds; the boosted trees have the rest


@dataclass(frozen=True)
class Preorderer:
    """A trained preordering model: boosted trees and networks that score swaps of siblings."""

    source: SourceProfile
    classifier: Classifier
    share: float  # of swaps among the training examples
    networks: list[Network]
    trust: float = TRUST

    def places(self, parses: Sequence[Tree]) -> Array:
        """Each word's new position. Words are numbered across all the trees."""
        trees = self.source.prepare(parses, "none")
        siblings = Siblings.of(trees)
        odds = self.log_odds(View(trees), siblings.left, siblings.right)
        return siblings.places(trees, siblings.best_swaps(odds))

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


def train_preorderer(corpus: Corpus, seed: int, compute: Compute) -> tuple[Preorderer, Report]:
    """Trains a preordering model, and returns it with the boosted classifier's report.

    A pair of siblings is an example if swapping it changes the number of crossing links, and is
    weighted by that change. As in `components/labeling/examples.py`, its contexts are counted in
    the other folds.
    """
    corpus = replace(corpus, trees=prepare(corpus.trees, "none"))
    view, siblings = View(corpus.trees), Siblings.of(corpus.trees)
    savings = siblings.savings(corpus)
    left, right, savings = (x[savings != 0] for x in (siblings.left, siblings.right, savings))
    swaps, sentence = savings > 0, owners(corpus.trees.node_offsets)[left]
    drawn = draw(np.minimum(np.abs(savings), MAX_WEIGHT), min(len(savings), MAX_EXAMPLES))
    share = float((swaps[drawn].sum() + 1) / (len(drawn) + 2))
    fold = np.random.default_rng(seed).integers(FOLDS, size=len(corpus))[sentence]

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
    model = Preorderer(SourceProfile.of(corpus.trees), fitted.classifier(counts), share, networks)
    return model, fitted.report


def write_preorderer(folder: Path, model: Preorderer) -> None:
    files = [
        write_arrays(folder / "source.arrays", to_arrays(model.source)),
        write_arrays(folder / "swap.arrays", model.classifier.arrays),
    ]
    for number, network in enumerate(model.networks):
        files.append(write_arrays(folder / f"network-{number}.arrays", to_arrays(network)))
    meta = {"swap": model.classifier.names, "share": model.share, "trust": model.trust}
    write_manifest(folder, KIND, VERSION, meta, files)


def read_preorderer(path: str) -> Preorderer:
    folder = open_folder(path, KIND, VERSION)
    networks = [name for name in folder.files if name.startswith("network-")]
    with damaged_as_error(path):
        return Preorderer(
            from_arrays(SourceProfile, folder.arrays("source.arrays")),
            Classifier.stored(folder.meta["swap"], folder.arrays("swap.arrays")),
            float(folder.meta["share"]),
            [from_arrays(Network, folder.arrays(name)) for name in networks],
            float(folder.meta["trust"]),
        )
