"""A multi-label classifier with one hidden layer, whose input is a bag of features ("facts")."""

import numpy as np

from treemt.core.learning.descent import Vectors, minibatches, rounded
from treemt.core.storage.arrays import Array, Ragged, combine, group

DIMENSIONS = 128
EPOCHS, MAX_PASSES, BATCH = 4, 300_000, 256  # MAX_PASSES and BATCH are numbers of examples
RATE, DAMPING, DROPOUT = 0.6, 3.0, 0.2


def fit_bags(bags: Ragged, facts: int, truths: Ragged, labels: int, seed: int) -> tuple[Array, ...]:
    """Trains on a row of feature ids (`bags`) and a row of label ids (`truths`) per example.

    Returns int8 input weights [feature, hidden], int8 output weights [hidden, label], a bias for
    each label, and the scale that turns a product of the two layers into log-odds.
    """
    from scipy.sparse import csr_matrix
    from threadpoolctl import threadpool_limits

    distinct = group(combine(truths.owners, truths.values))[0]
    present = np.bincount(truths.values[distinct], minlength=labels)
    bias = np.log((present + 0.5) / (len(bags) - present + 0.5)).astype(np.float32)
    random = np.random.default_rng(seed)
    inputs = Vectors.of(random.standard_normal((facts, DIMENSIONS), np.float32), DAMPING)
    outputs = Vectors.of(random.standard_normal((DIMENSIONS, labels), np.float32).T, DAMPING)
    epochs = min(max(MAX_PASSES // len(bags), 1), EPOCHS)
    with threadpool_limits(1, "blas"):  # threads would change the order of sums
        for rows, rate in minibatches(len(bags), epochs, BATCH, RATE, random):
            batch, truth = bags.take(rows), truths.take(rows)
            used, index = np.unique(batch.values, return_inverse=True)
            kept = (random.random(len(index)) >= DROPOUT) / np.float32(1 - DROPOUT)
            bag = csr_matrix((kept, index, batch.offsets), (len(batch), len(used)), np.float32)
            hidden = np.maximum(bag @ inputs.weights[used], 0)
            error = hidden @ outputs.weights.T
            error += bias
            error *= 0.5  # the logistic function, in place and without overflow
            np.tanh(error, out=error)
            error += 1
            error *= 0.5
            error[truth.owners, truth.values] -= 1
            inputs.step(used, bag.T @ (error @ outputs.weights * (hidden > 0)), rate)
            outputs.step(slice(None), (hidden.T @ error).T, rate)
    first, second, unit = rounded(inputs, outputs)
    return first, second.T, bias, unit
