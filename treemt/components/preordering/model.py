"""A learned preordering model: its examples, its folder, and its use.

The folder has `source.arrays`, a `SourceProfile`, and its manifest names the `learner`.

- `boosted` has the classifier in `swap.arrays`, and each `Network` in a `network-N.arrays`. The
  manifest has the names of the classifier's features (`swap`), and the `share` and `trust` of
  `BoostedSwaps`.
- `logistic` has the fields of `LogisticSwaps` in `logistic.arrays`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from treemt.components.preordering.boosted import BoostedSwaps, train_boosted_swaps
from treemt.components.preordering.logistic import LogisticSwaps, train_logistic_swaps
from treemt.components.preordering.siblings import Siblings
from treemt.components.rules.source import SourceProfile
from treemt.core.learning.boosting import format_reports
from treemt.core.learning.classifier import Classifier
from treemt.core.learning.network import Network
from treemt.core.runtime.cluster import Compute
from treemt.core.storage.arrays import Array, from_arrays, to_arrays
from treemt.core.storage.folder import (
    Folder,
    damaged_as_error,
    open_folder,
    write_arrays,
    write_manifest,
)
from treemt.data.syntax.binarize import prepare
from treemt.data.syntax.tree import Tree
from treemt.data.syntax.treebank import Corpus
from treemt.data.syntax.view import View

# Version 2 adds `learner` and the logistic regression. A model of version 1 is always boosted.
KIND, VERSION = "preordering model", 2
LEARNERS = "boosted", "logistic"


@dataclass(frozen=True)
class Preorderer:
    """A trained preordering model: it scores swaps of siblings, and searches for the best."""

    source: SourceProfile
    swaps: BoostedSwaps | LogisticSwaps

    def places(self, parses: Sequence[Tree]) -> Array:
        """Each word's new position. Words are numbered across all the trees."""
        trees = self.source.prepare(parses, "none")
        siblings = Siblings.of(trees)
        odds = self.swaps.log_odds(View(trees), siblings.left, siblings.right)
        return siblings.places(trees, siblings.best_swaps(odds))


@dataclass(frozen=True)
class Training:
    """The outcome of training."""

    model: Preorderer
    report: str  # for the user
    has_learned: bool  # false if the examples were too few for any tree or weight


def train_preorderer(corpus: Corpus, learner: str, seed: int, compute: Compute) -> Training:
    """Trains one of `LEARNERS` on the pairs of siblings whose swap changes how many links cross."""
    corpus = replace(corpus, trees=prepare(corpus.trees, "none"))
    source = SourceProfile.of(corpus.trees)
    view, siblings = View(corpus.trees), Siblings.of(corpus.trees)
    savings = siblings.savings(corpus)
    left, right, savings = (x[savings != 0] for x in (siblings.left, siblings.right, savings))
    if learner == "logistic":
        logistic = train_logistic_swaps(view, left, right, savings > 0)
        features = len(logistic.regression.keys)
        summary = f"{len(savings):,} examples; {features:,} features have a weight"
        return Training(Preorderer(source, logistic), summary, has_learned=features > 0)
    boosted, report = train_boosted_swaps(view, left, right, savings, seed, compute)
    table = format_reports({"swap": report})
    return Training(Preorderer(source, boosted), table, has_learned=report.trees > 0)


def write_preorderer(folder: Path, model: Preorderer) -> None:
    swaps, contents = model.swaps, {"source": to_arrays(model.source)}
    meta: dict[str, Any]
    if isinstance(swaps, LogisticSwaps):
        meta = {"learner": "logistic"}
        contents["logistic"] = to_arrays(swaps)
    else:
        names = swaps.classifier.names
        meta = {"learner": "boosted", "swap": names, "share": swaps.share, "trust": swaps.trust}
        contents["swap"] = swaps.classifier.arrays
        for number, network in enumerate(swaps.networks):
            contents[f"network-{number}"] = to_arrays(network)
    files = [write_arrays(folder / f"{name}.arrays", arrays) for name, arrays in contents.items()]
    write_manifest(folder, KIND, VERSION, meta, files)


def read_preorderer(path: str) -> Preorderer:
    folder = open_folder(path, KIND, VERSION, oldest=1)
    with damaged_as_error(path):
        source = from_arrays(SourceProfile, folder.arrays("source.arrays"))
        return Preorderer(source, _read_swaps(folder))


def _read_swaps(folder: Folder) -> BoostedSwaps | LogisticSwaps:
    if folder.version > 1 and folder.meta["learner"] == "logistic":
        return from_arrays(LogisticSwaps, folder.arrays("logistic.arrays"))
    networks = [name for name in folder.files if name.startswith("network-")]
    return BoostedSwaps(
        Classifier.stored(folder.meta["swap"], folder.arrays("swap.arrays")),
        float(folder.meta["share"]),
        [from_arrays(Network, folder.arrays(name)) for name in networks],
        float(folder.meta["trust"]),
    )
