"""Minimum Bayes risk: the output with the best mean BLEU against the others, as references."""

from collections.abc import Sequence

import numpy as np

from treemt.core.storage.arrays import Array, Ragged, offsets_of
from treemt.core.storage.vocabulary import keys_of
from treemt.tools.combination.networks import Outputs
from treemt.tools.evaluation.words import keys_in
from treemt.training.tuning.bleu import ORDER, References, bleu


def least_risky(sentences: Sequence[Outputs], trust: Sequence[float]) -> Array:
    """For each sentence, the index of the system whose output has the least Bayes risk."""
    keys, width = [keys_in(words) for outputs in sentences for words in outputs], len(trust)
    text = Ragged(offsets_of([*map(len, keys)]), keys_of(key for row in keys for key in row))
    gains = np.zeros(len(keys))
    for system, weight in enumerate(trust):
        references = References([[row] for row in keys[system::width]])
        statistics = references.statistics(text, np.arange(len(keys)) // width)
        statistics[:, [*range(1, ORDER), *range(ORDER + 1, 2 * ORDER)]] += 1  # BLEU+1 (Lin and Och)
        gains += weight * bleu(statistics)
    return gains.reshape(-1, width).round(9).argmax(axis=1)
