"""Fits one classifier with LightGBM, and measures it on held-out examples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from treemt.core.learning.classifier import Classifier, category_codes
from treemt.core.learning.contexts import ContextCounts
from treemt.core.learning.distributed import boost_on
from treemt.core.learning.ensemble import MISSING, Ensemble, as_floats
from treemt.core.learning.examples import Examples
from treemt.core.learning.library import load_lightgbm
from treemt.core.learning.objective import Rows, softmax_gradients
from treemt.core.learning.questions import log_probabilities
from treemt.core.runtime.cluster import Compute
from treemt.core.storage.arrays import Array, group, offsets_of, owners

HELD_OUT = 16  # one sentence in so many is kept from boosting
MIN_ROWS = 200  # with fewer, relative frequencies are left as they are


@dataclass(frozen=True)
class Boosting:
    rounds: int
    leaves: int
    learning_rate: float
    seed: int


@dataclass(frozen=True)
class Measure:
    log_loss: float  # in nats per question
    accuracy: float


@dataclass(frozen=True)
class Report:
    """A classifier's size, and its held-out quality against the relative-frequency baseline."""

    questions: int
    held_out: int
    trees: int
    model: Measure | None
    baseline: Measure | None
    best_features: list[str]


@dataclass(frozen=True)
class Fitted:
    """The result of boosting: all of a `Classifier` but its context counts, and a report."""

    features: list[str]
    categories: dict[str, Array]
    ensemble: Ensemble
    text: str  # the booster in LightGBM's own format
    report: Report

    def classifier(self, contexts: dict[str, ContextCounts]) -> Classifier:
        """The finished classifier, given `contexts` counted on the whole corpus."""
        used = contexts if self.features else {}
        return Classifier(self.features, self.categories, used, self.ensemble)


def fit(
    parts: Sequence[Examples],
    settings: Boosting,
    compute: Compute,
    advance: Callable[[int], Any],
) -> Fitted:
    """Boosts trees on `parts`, and keeps as many as minimise the held-out loss (maybe none).

    `advance` is called after each round, for a progress bar.
    """
    categories = {
        name: _commonest(np.concatenate([part.categories[name] for part in parts]))
        for name in parts[0].categories
    }
    names = [*categories, *parts[0].numbers]
    learn, test = (_rows(parts, categories, held_out) for held_out in (False, True))
    text, ensemble, useful = "", Ensemble.of([]), []
    varies = len(learn.correct) and (learn.codes.min(axis=1) < learn.codes.max(axis=1)).any()
    if settings.rounds and len(learn.correct) >= MIN_ROWS and varies:
        task = learn, len(categories), parameters(settings, compute.jobs), settings.rounds
        booster = boost_on(compute.client, *task) if compute.client else _boost(*task, advance)
        trees = booster.dump_model()["tree_info"]
        count = _best_length(trees, test)
        if count:
            text, ensemble = booster.model_to_string(count), Ensemble.of(trees[:count])
            text = text[: text.index("\nparameters:")]  # these tell the number of threads
            gain = booster.feature_importance("gain", count)
            useful = [names[i] for i in np.argsort(-gain, kind="stable")[:5] if gain[i] > 0]
    report = Report(
        len(learn.offsets) - 1,
        len(test.offsets) - 1,
        len(ensemble.offsets) - 1,
        _measure(test, ensemble.score(test.codes)),
        _measure(test, test.baseline_scores - test.initial_scores),
        useful,
    )
    return Fitted(names if text else [], categories if text else {}, ensemble, text, report)


def parameters(settings: Boosting, jobs: int) -> dict[str, Any]:
    return {
        "num_leaves": settings.leaves,
        "learning_rate": settings.learning_rate,
        "min_data_in_leaf": 40,
        "min_sum_hessian_in_leaf": 2.0,
        "lambda_l2": 20.0,
        "max_bin": 127,
        "cat_smooth": 30.0,
        "cat_l2": 50.0,
        "min_data_per_group": 200,
        "feature_pre_filter": False,
        "metric": "none",
        "seed": settings.seed,
        "deterministic": True,
        "force_col_wise": True,
        "num_threads": jobs,
        "verbose": -1,
    }


def _boost(
    rows: Rows,
    categorical: int,
    options: dict[str, Any],
    rounds: int,
    advance: Callable[[int], Any],
) -> Any:
    lightgbm = load_lightgbm()
    data = lightgbm.Dataset(
        as_floats(rows.codes),
        rows.correct,
        init_score=rows.initial_scores,
        categorical_feature=list(range(categorical)),
    )
    options["objective"] = lambda scores, _: softmax_gradients(scores, rows.correct, rows.offsets)
    return lightgbm.train(options, data, rounds, callbacks=[lambda _: advance(1)])


def _rows(parts: Sequence[Examples], categories: dict[str, Array], held_out: bool) -> Rows:
    sizes, correct, scores, codes = [], [], [], []
    for part in parts:
        questions = (part.sentence % HELD_OUT == HELD_OUT // 2) == held_out
        rows = questions[owners(part.offsets)]
        sizes.append(np.diff(part.offsets)[questions])
        correct.append(part.correct[rows])
        scores.append(part.scores[:, rows])
        columns = [
            category_codes(known, part.categories[name]) for name, known in categories.items()
        ]
        codes.append(np.array([column[rows] for column in (*columns, *part.numbers.values())]))
    initial, baseline = np.concatenate(scores, axis=1)
    return Rows(
        offsets_of(np.concatenate(sizes)),
        np.concatenate(correct).astype(np.float32),
        initial,
        baseline,
        np.concatenate(codes, axis=1),
    )


def _commonest(keys: Array) -> Array:
    """The sorted keys of the (up to) 254 most frequent categories."""
    firsts, groups = group(keys)
    return np.sort(keys[firsts[np.argsort(-np.bincount(groups), kind="stable")[: MISSING - 1]]])


def _best_length(trees: list[dict[str, Any]], test: Rows, step: int = 10) -> int:
    """How many of the trees to keep: the number with the least held-out loss."""
    scores, losses = np.zeros(len(test.correct)), []
    for start in range(0, len(trees) + step, step):
        measure = _measure(test, scores)
        losses.append(measure.log_loss if measure else -start)
        scores = scores + Ensemble.of(trees[start : start + step]).score(test.codes)
    return min(step * int(np.argmin(losses)), len(trees))


def _measure(rows: Rows, scores: Array) -> Measure | None:
    if not len(rows.correct):
        return None
    offered, none = log_probabilities(rows.initial_scores + scores.astype(float), rows.offsets)
    truth = none.copy()
    truth[owners(rows.offsets)[rows.correct > 0]] = offered[rows.correct > 0]
    best = np.maximum(np.maximum.reduceat(offered, rows.offsets[:-1]), none)
    return Measure(float(-truth.mean()), float((truth >= best).mean()))


def format_reports(reports: dict[str, Report]) -> str:
    def figures(measure: Measure | None) -> str:
        return (
            f"{measure.log_loss:9.3f} {measure.accuracy:9.1%}" if measure else f"{'-':>9} {'-':>9}"
        )

    lines = [
        f"{'':38}{'classifier':^19}  {'relative frequency':^19}",
        f"{'decision':11}{'examples':>10}{'held out':>10}{'trees':>6} "
        + "  ".join([" log-loss  accuracy"] * 2),
    ]
    for name, r in reports.items():
        sizes = f"{r.questions:10,}{r.held_out:10,}{r.trees:6}"
        lines.append(
            f"{name.replace('_', ' '):11}{sizes} {figures(r.model)}  {figures(r.baseline)}"
        )
    lines += ["", "most useful features"]
    for name, r in reports.items():
        features = "; ".join(r.best_features) or "none: relative frequencies do as well"
        lines.append(f"{name.replace('_', ' '):11} {features}")
    return "\n".join(lines)
