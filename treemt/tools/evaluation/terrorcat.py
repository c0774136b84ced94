"""TerrorCat (Fishel and others, 2012): which of two outputs a judge prefers, by error rates.

An output's score is its mean probability of winning against the other systems' outputs.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.special import expit

from treemt.core.learning.logistic import fit_logistic
from treemt.core.runtime.errors import InputError
from treemt.core.storage.arrays import Array
from treemt.core.storage.folder import damaged_as_error, open_folder, write_manifest
from treemt.data.formats.judgements import FIRST, TIE, Comparison
from treemt.tools.evaluation.errors import Error, Word

KIND, VERSION = "metric", 1
RIDGE = 0.1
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
    """A trained metric: the weight of each error rate in a logistic regression."""

    weights: dict[str, float]
    is_tagged: bool

    def scores(self, table: Table) -> Array:
        """Scores from 0 to 1, as [system, line]."""
        weight = self.weights.get
        return share_of_wins(
            np.array([[sum(weight(k, 0) * x for k, x in r.items()) for r in row] for row in table])
        )


def share_of_wins(merits: Array) -> Array:
    """Each system's mean chance of beating another. Two merits differ by the log-odds."""
    chances = expit(merits[:, None] - merits[None])
    return (chances.sum(axis=1) - 0.5) / (len(merits) - 1)


def train_terrorcat(
    table: Table,
    names: Sequence[str],
    comparisons: Iterable[Comparison],
    path: str,
    is_tagged: bool,
) -> TerrorCat:
    """Fits the weights to the judges' majority preference for each pair of outputs.

    There is no bias term, so the order within a pair does not matter. `path` is for messages.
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
    differences = np.array([[a.get(k, 0) - b.get(k, 0) for k in features] for a, b, _ in pairs])
    weights = fit_logistic(differences, np.array([wins for *_, wins in pairs]), RIDGE)
    return TerrorCat(dict(zip(features, weights.round(4).tolist(), strict=True)), is_tagged)


def write_terrorcat(folder: Path, metric: TerrorCat) -> None:
    meta = {"weights": metric.weights, "tagged": metric.is_tagged}
    write_manifest(folder, KIND, VERSION, meta, [])


def read_terrorcat(path: str) -> TerrorCat:
    meta = open_folder(path, KIND, VERSION).meta
    with damaged_as_error(path):
        weights = {name: float(weight) for name, weight in dict(meta["weights"]).items()}
        return TerrorCat(weights, bool(meta["tagged"]))
