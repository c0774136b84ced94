"""A multi-label classifier with one hidden layer, whose input is a bag of features ("facts")."""

import numpy as np

from treemt.core.learning._rows import logistic
from treemt.core.learning.descent import Vectors, minibatches, rounded
from treemt.core.learning.products import Products
from treemt.core.learning.tape import summed_rows
from treemt.core.storage.arrays import Array, Ragged, combine, group

DIMENSIONS = 128
EPOCHS, MAX_PASSES, BATCH = 4, 300_000, 256  # MAX_PASSES and BATCH are numbers of examples
RATE, DAMPING, DROPOUT = 0.6, 3.0, 0.2


def fit_bags(
    bags: Ragged, facts: int, truths: Ragged, labels: int, seed: int, in_bytes: bool
) -> tuple[Array, ...]:
    """Trains on a row of feature ids (`bags`) and a row of label ids (`truths`) per example.

    Returns int8 input weights [feature, hidden], int8 output weights [hidden, label], a bias for
    each label, and the scale that turns a product of the two layers into log-odds.
    """
    distinct = group(combine(truths.owners, truths.values))[0]
    present = np.bincount(truths.values[distinct], minlength=labels)
    bias = np.log((present + 0.5) / (len(bags) - present + 0.5)).astype(np.float32)
    random = np.random.default_rng(seed)
    inputs = Vectors.of(random.standard_normal((facts, DIMENSIONS), np.float32), DAMPING)
    outputs = Vectors.of(random.standard_normal((labels, DIMENSIONS), np.float32), DAMPING)
    products = Products.for_training(in_bytes, random)
    epochs = min(max(MAX_PASSES // len(bags), 1), EPOCHS)
    with products.on_one_thread():
        for rows, rate in minibatches(len(bags), epochs, BATCH, RATE, random):
            batch, truth = bags.take(rows), truths.take(rows)
            batch = batch.where(random.random(len(batch.values)) >= DROPOUT)
            used, index = np.unique(batch.values, return_inverse=True)
            example, weights = batch.owners.astype(np.int64), inputs.weights[used] / (1 - DROPOUT)
            hidden = np.maximum(summed_rows(len(batch), example, weights, index), 0)
            logistic(error := products(hidden, outputs.weights.T, bias))
            error[truth.owners, truth.values] -= 1
            of_hidden = products(error, outputs.weights) * (hidden > 0) / np.float32(1 - DROPOUT)
            inputs.step(used, summed_rows(len(used), index, of_hidden, example), rate)
            outputs.step(np.arange(labels), products(error.T, hidden), rate)
    first, second, unit = rounded(inputs, outputs)
    return first, second.T, bias, unit
