"""Systems that were run several times (Clark, Dyer, Lavie and Smith, 2011).

The paper's test shuffles each sentence's outputs among all the runs of two systems. That allows for
the choice of sentences, and for noise that is independent from one sentence to the next. But a seed
can move a whole run, as by making it shorter. So by default Welch's test over the runs' scores must
find the difference too.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from sacrebleu.metrics.base import Metric

from treemt.core.storage.arrays import Array

TESTS = BOTH, RANDOMIZATION = ("both", "randomization")
SEED = 12345
Scorer = Callable[[Array], float]  # of summed statistics


@dataclass(frozen=True)
class Summary:
    """One metric over one system's runs."""

    mean: float
    deviation: float | None  # of the runs' scores, if there are several: the paper's s_test
    selection: float  # the mean of each run's deviation in a bootstrap over sentences: its s_sel
    runs: list[float]
    p_value: float | None  # of the difference from the first system


def summaries(
    metric: Metric, systems: Sequence[Sequence[Sequence[str]]], samples: int, test: str = BOTH
) -> list[Summary]:
    """`systems` has the lines of each system's runs."""
    tables = [
        np.array([metric._extract_corpus_statistics(x, None) for x in runs], float)
        for runs in systems
    ]
    return summarize(tables, partial(_score, metric), samples, test)


def summarize(tables: Sequence[Array], score: Scorer, samples: int, test: str) -> list[Summary]:
    """Each system's table has the shape (runs, sentences, statistics)."""
    found = []
    for number, table in enumerate(tables):
        scores = _scores(table, score)
        found.append(
            Summary(
                mean=float(scores.mean()),
                deviation=float(scores.std(ddof=1)) if len(scores) > 1 else None,
                selection=_selection(table, score, samples),
                runs=scores.tolist(),
                p_value=p_value(tables[0], table, score, samples, test) if number else None,
            )
        )
    return found


def p_value(first: Array, second: Array, score: Scorer, samples: int, test: str) -> float:
    found = _randomized(first, second, score, samples)
    if test == RANDOMIZATION or min(len(first), len(second)) < 2:
        return found
    return max(found, _welch(_scores(first, score), _scores(second, score)))


def _randomized(first: Array, second: Array, score: Scorer, samples: int) -> float:
    """Approximate randomization, with a stratum for each sentence."""
    table, random = np.concatenate([first, second]), np.random.default_rng(SEED)
    runs, sentences, _ = table.shape

    def difference(some: Array) -> float:
        scores = _scores(some, score)
        return float(abs(scores[: len(first)].mean() - scores[len(first) :].mean()))

    owners, least = np.indices((runs, sentences)), difference(table) - 1e-9
    shuffled = (table[random.permuted(owners[0], axis=0), owners[1]] for _ in range(samples))
    return (1 + sum(difference(some) >= least for some in shuffled)) / (1 + samples)


def _welch(first: Array, second: Array) -> float:
    from scipy.special import stdtr  # slow to import

    sizes = np.array([len(first), len(second)])
    variances, gap = (
        np.array([first.var(ddof=1), second.var(ddof=1)]) / sizes,
        first.mean() - second.mean(),
    )
    if variances.sum() < 1e-18:
        return float(abs(gap) < 1e-9)
    freedom = variances.sum() ** 2 / (variances**2 / (sizes - 1)).sum()
    return float(2 * stdtr(freedom, -abs(gap) / np.sqrt(variances.sum())))


def _selection(table: Array, score: Scorer, samples: int) -> float:
    size, random = table.shape[1], np.random.default_rng(SEED)
    counts = (np.bincount(random.integers(size, size=size), minlength=size) for _ in range(samples))
    return float(np.std([[*map(score, some @ table)] for some in counts], axis=0).mean())


def _scores(table: Array, score: Scorer) -> Array:
    return np.array([*map(score, table.sum(axis=1))])


def _score(metric: Metric, statistics: Array) -> float:
    return float(metric._compute_score_from_stats(statistics.tolist()).score)
