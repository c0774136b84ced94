"""Boosting on a Dask cluster, through LightGBM's own support for it."""

import logging
from typing import Any
from warnings import catch_warnings

import numpy as np

from treemt.core.learning.ensemble import as_floats
from treemt.core.learning.objective import Rows, softmax_gradients
from treemt.core.runtime.errors import TreemtError
from treemt.core.runtime.extras import require
from treemt.core.storage.arrays import Array, offsets_of


def boost_on(
    client: Any, rows: Rows, categorical: int, options: dict[str, Any], rounds: int
) -> Any:
    """Trains a LightGBM booster on the workers of a Dask `client`, and returns it.

    The objective sees only one worker's rows, so the data is split between questions, never inside
    one. Sums come in another order than on one machine, so the trees differ a little. The cluster
    is faster only with far more questions than the default.
    """
    dask_array = require("dask.array", "cluster")
    for module in ("sklearn", "dask.dataframe"):
        require(module, "cluster")
    from dask import delayed
    from lightgbm import DaskLGBMRanker, register_logger

    register_logger(logging.getLogger("lightgbm"))  # or it prints to standard output
    workers = sorted(client.nthreads())[: len(rows.offsets) - 1]
    cuts = np.linspace(0, len(rows.offsets) - 1, len(workers) + 1).astype(int)
    columns: list[list[Any]] = [[], [], [], []]
    for worker, first, stop in zip(workers, cuts, cuts[1:], strict=False):
        offsets = rows.offsets[first : stop + 1]
        span = slice(offsets[0], offsets[-1])
        floats = as_floats(rows.codes[:, span])
        arrays = floats, rows.correct[span], rows.initial_scores[span], np.diff(offsets)
        for column, array in zip(columns, arrays, strict=True):
            sent = delayed(client.scatter(array, workers=[worker], hash=False))
            column.append(dask_array.from_delayed(sent, array.shape, array.dtype))
    features, correct, scores, sizes = map(dask_array.concatenate, columns)
    options = {key: value for key, value in options.items() if key != "num_threads"}
    ranker = DaskLGBMRanker(client=client, objective=_objective, n_estimators=rounds, **options)
    try:
        with client.as_current(), catch_warnings(action="ignore"):  # about unset parameters
            categories = list(range(categorical))
            ranker.fit(
                features, correct, init_score=scores, group=sizes, categorical_feature=categories
            )
    except Exception as error:
        raise TreemtError(
            f"Boosting on the cluster failed ({type(error).__name__}: {error}). LightGBM needs"
            " every worker to last, and to reach the others. Run the command again."
        ) from error
    return ranker.booster_


def _objective(correct: Any, scores: Array, _weights: Any, sizes: Any) -> tuple[Array, Array]:
    return softmax_gradients(scores, correct, offsets_of(sizes))
