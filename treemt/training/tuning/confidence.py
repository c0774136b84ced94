"""Fits a model's confidence: how far each kind of evidence tells what the references have."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from treemt.core.learning.logistic import fit_logistic
from treemt.core.runtime.progress import progress
from treemt.core.storage.arrays import Array
from treemt.data.syntax.tree import Tree
from treemt.model.confidence import BIAS, Confidence, Table
from treemt.model.system import System
from treemt.training.tuning.domains import TuningSet
from treemt.translation.confidence import MEAN, Evidence, evidence_of
from treemt.translation.forests import parse_count, search_space
from treemt.translation.search import batches, best_translations

LEAST_SENTENCES, MOST_SENTENCES = 20, 1000
WORD_RIDGE, SENTENCE_RIDGE = 30.0, 300.0  # on standardised columns
LEAST_SPREAD = 0.05  # a column that varies less on dev is not scaled up, or a new value would rule


def fit_confidence(system: System, data: TuningSet, jobs: int) -> Confidence | None:
    """Translates the tuning set, whose trees go by domain. None if it is too small."""
    from sacrebleu.metrics import CHRF

    if len(data) < LEAST_SENTENCES:
        return None
    data = [data[i] for i in np.unique(np.linspace(0, len(data) - 1, MOST_SENTENCES).astype(int))]
    parts = [*batches([tree for tree, _ in data], parses=parse_count(system))]
    with ThreadPoolExecutor(jobs) as threads:
        done = threads.map(partial(_translated, system), parts)
        found = [*progress(done, "confidence", "batches", len(parts))]
    evidence = Evidence.join([some for some, _ in found])
    outputs = [words for _, some in found for words in some]
    is_right, scores, chrf = list[bool](), list[float](), CHRF(lowercase=True)
    for words, (_, references) in zip(outputs, data, strict=True):
        wanted = {word.lower() for text in references for word in text}
        is_right += [word.lower() in wanted for word in words]
        scores.append(
            chrf.sentence_score(" ".join(words), [*map(" ".join, references)]).score / 100
        )
    return fitted(evidence, np.array(is_right), np.array(scores))


def fitted(evidence: Evidence, is_right: Array, scores: Array) -> Confidence:
    """A logistic regression of which words are right, and a ridge regression of the sentences'
    scores. The second builds on the first, whose mean it does not penalise."""
    columns = _Columns(evidence.words, len(is_right))
    words = columns.named(fit_logistic(columns.matrix, is_right, WORD_RIDGE))
    table = evidence.sentence_table(evidence.word_confidences(Confidence(words, {})))
    columns = _Columns(table, len(scores))
    ridge = np.diag([1.0 if name == MEAN else SENTENCE_RIDGE for name in columns.names] + [0])
    weights = np.linalg.solve(columns.matrix.T @ columns.matrix + ridge, columns.matrix.T @ scores)
    return Confidence(words, columns.named(weights))


class _Columns:
    """The columns of a table that vary, standardised, and then one of ones."""

    def __init__(self, table: Table, rows: int) -> None:
        self.names = [name for name, values in table.items() if rows and np.ptp(1.0 * values) > 0]
        values = (
            np.array([table[name] for name in self.names], float).reshape(len(self.names), rows).T
        )
        self.means = values.sum(axis=0) / max(rows, 1)
        self.spreads = np.maximum(values.std(axis=0), LEAST_SPREAD) if rows else np.zeros(0)
        self.matrix = np.column_stack([(values - self.means) / self.spreads, np.ones(rows)])

    def named(self, weights: Array) -> dict[str, float]:
        """The weights of the matrix's columns, as those of the table's own."""
        own = weights[:-1] / self.spreads
        found = {BIAS: weights[-1] - own @ self.means, **dict(zip(self.names, own, strict=True))}
        return {name: round(float(weight), 5) for name, weight in found.items()}


def _translated(system: System, trees: Sequence[Tree]) -> tuple[Evidence, list[list[str]]]:
    space = search_space(system, trees)
    winners = best_translations(space, 1)
    outputs = [winners.decoder.spell(winners.words[i]) for i in range(len(trees))]
    return evidence_of(winners, space.batch), outputs
