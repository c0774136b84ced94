"""Keeps the length of the output steady from one iteration to the next.

The pool has only translations that earlier weights liked, so it cannot tell how long the output of
new weights will be. A quick search of some sentences can.
"""

from collections.abc import Callable

from treemt.storage.arrays import Array

TOLERANCE = 0.05  # of the ratio of output to reference, round 1
FIRST_SLOPE, LEAST_SLOPE = 0.25, 0.03  # of that ratio, by the weight of `words`
TRIALS, LONGEST_STEP = 5, 1.0


def steadied(weights: Array, words: int, ratio: Callable[[Array], float]) -> Array:
    """Moves the weight at `words` until `ratio` is near 1, by secants."""
    weights, slope = weights.copy(), FIRST_SLOPE
    tried = [(ratio(weights) - 1, float(weights[words]))]
    while abs((last := tried[-1])[0]) > TOLERANCE and len(tried) < TRIALS:
        step = min(max(-last[0] / slope, -LONGEST_STEP), LONGEST_STEP)
        weights[words] += step
        tried.append((ratio(weights) - 1, float(weights[words])))
        slope = max((tried[-1][0] - last[0]) / step, LEAST_SLOPE)
    weights[words] = min(tried, key=lambda trial: abs(trial[0]))[1]
    return weights
