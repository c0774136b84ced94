"""TerrorCat (Fishel and others, 2012): which of two outputs a judge prefers, by error rates.

An output's score is its share of wins against the other systems' outputs. The variants:

    logistic   logistic regression on the errors of errors.py, by kind and by word class too.
               Each side wins its probability
    baseline   the paper's: an SVM on those errors and on aligned_errors.py's, by kind. A win is 1
    weighted   the same, and a win is the classifier's confidence
    pos        the same, with the errors by kind and word class

The paper's two analyses are those of the tools Hjerson and Addicter. A stored metric is only a
manifest, whose `meta` has the `weights` of the error rates, `tagged` and the `variant`.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import fsum
from pathlib import Path

import numpy as np
from scipy.special import expit

from treemt.core.learning.logistic import fit_logistic
from treemt.core.learning.svm import fit_svm
from treemt.core.runtime.errors import InputError
from treemt.core.storage.arrays import Array
from treemt.core.storage.folder import damaged_as_error, open_folder, write_manifest
from treemt.data.formats.judgements import FIRST, TIE, Comparison
from treemt.tools.evaluation.errors import Error, Word

KIND, VERSION = "metric", 2  # 1 has no `variant`, and is always logistic
VARIANTS = LOGISTIC, BASELINE, WEIGHTED, POS = "logistic", "baseline", "weighted", "pos"
RIDGE, COST = 0.1, 1.0  # of logistic regression, and of the SVM's hinge loss
Rates = Mapping[str, float]
Table = Sequence[Sequence[Rates]]  # a row for each system, and a cell for each line


def rates_of(errors: Iterable[Error], output: Sequence[Word], reference: Sequence[Word]) -> Rates:
    """Errors per reference word, at most 1: by kind, and by kind and word class."""
    counts = Counter[str]()
    for kind, i, j in errors:
        word = reference[j] if j is not None else output[i or 0]
        counts.update([kind, f"{kind} {word.tag}"])
    return {name: min(count / max(len(reference), 1), 1) for name, count in counts.items()}


@dataclass(frozen=True)
class TerrorCat:
    """A trained metric: the weight of each error rate in the log-odds of a win."""

    weights: dict[str, float]
    is_tagged: bool
    variant: str = LOGISTIC

    def scores(self, table: Table) -> Array:
        """Scores from 0 to 1, as [system, line]."""
        weight = self.weights.get
        merits = [[fsum(weight(k, 0) * x for k, x in r.items()) for r in row] for row in table]
        return share_of_wins(np.array(merits), self.variant)


def share_of_wins(merits: Array, variant: str = LOGISTIC) -> Array:
    """What each system wins of another, on average. Two merits differ by the log-odds."""
    odds = (merits[:, None] - merits[None]).round(12)  # so that equal errors are a tie
    if variant == LOGISTIC:
        return (expit(odds).sum(axis=1) - 0.5) / (len(merits) - 1)
    wins = odds > 0 if variant == BASELINE else np.maximum(2 * expit(odds) - 1, 0)
    return wins.sum(axis=1) / (len(merits) - 1)


def train_terrorcat(
    table: Table,
    names: Sequence[str],
    comparisons: Iterable[Comparison],
    path: str,
    is_tagged: bool,
    variant: str = LOGISTIC,
) -> TerrorCat:
    """Fits the weights to the judges' majority preference for each pair of outputs.

    `path` is for messages.
    """
    votes, rows = Counter[tuple[int, int, int]](), {name: n for n, name in enumerate(names)}
    for found in comparisons:
        if found.first in rows and found.second in rows and found.preference != TIE:
            if not (found.segment.isdecimal() and 0 < int(found.segment[:12]) <= len(table[0])):
                message = (
                    f"the segment must be a line of the outputs, from 1 to {len(table[0])}. Are"
                    " these the judgements of this test set, with a column `segment`?"
                )
                raise InputError(path, found.line, message)
            a, b = rows[found.first], rows[found.second]
            is_lower = (found.preference == FIRST) == (a < b)
            votes[min(a, b), max(a, b), int(found.segment[:12]) - 1] += 1 if is_lower else -1
    if not (pairs := [(table[a][n], table[b][n], x > 0) for (a, b, n), x in votes.items() if x]):
        message = (
            f"no judge prefers one of the systems {', '.join(names)} to another. Name each"
            " output's file after its system, such as NAME.txt."
        )
        raise InputError(path, None, message)
    features = sorted({name for a, b, _ in pairs for name in (*a, *b)})
    if variant != LOGISTIC:
        features = [name for name in features if (" " in name) == (variant == POS)]
    differences = np.array([[a.get(k, 0) - b.get(k, 0) for k in features] for a, b, _ in pairs])
    weights = _fit(differences, np.array([wins for *_, wins in pairs]), variant).round(4)
    return TerrorCat(dict(zip(features, weights.tolist(), strict=True)), is_tagged, variant)


def _fit(differences: Array, wins: Array, variant: str) -> Array:
    """Weights of the log-odds. Without a bias, the order within a pair does not matter."""
    if variant == LOGISTIC:
        return fit_logistic(differences, wins, RIDGE)
    # The paper adds each pair's mirror image, which makes the bias 0 and doubles the loss.
    weights = fit_svm(differences, wins, 2 * COST)
    return weights * fit_logistic((differences @ weights)[:, None], wins, RIDGE)


def write_terrorcat(folder: Path, metric: TerrorCat) -> None:
    meta = {"weights": metric.weights, "tagged": metric.is_tagged, "variant": metric.variant}
    write_manifest(folder, KIND, VERSION, meta, [])


def read_terrorcat(path: str) -> TerrorCat:
    meta = open_folder(path, KIND, VERSION, oldest=1).meta
    with damaged_as_error(path):
        weights = {name: float(weight) for name, weight in dict(meta["weights"]).items()}
        variant = VARIANTS[VARIANTS.index(meta.get("variant", LOGISTIC))]
        return TerrorCat(weights, bool(meta["tagged"]), variant)
