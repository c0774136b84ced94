"""Interpolated modified Kneser-Ney estimation (Chen and Goodman, 1998), as in KenLM's lmplz."""

import logging
from collections.abc import Sequence

import numpy as np

from treemt.lm.model import BEGIN, END, MARKERS, LanguageModel, NGrams, escape
from treemt.storage.arrays import Array, Ragged, sorted_group
from treemt.storage.vocabulary import Vocabulary

FALLBACK_DISCOUNTS = (0.5, 1.0, 1.5)
log = logging.getLogger("treemt")


def estimate(text: Ragged, words: Sequence[str], order: int, warn: bool = True) -> LanguageModel:
    """`text` holds positions in `words`. Every word should occur."""
    vocabulary = Vocabulary.of([*MARKERS, *map(escape, words)])
    size = len(vocabulary)
    bounds = text.offsets + 2 * np.arange(len(text) + 1)
    tokens = np.full(bounds[-1], END, np.int32)
    tokens[bounds[:-1]] = BEGIN
    tokens[np.arange(len(text.values)) + 2 * text.owners + 1] = text.values + len(MARKERS)

    # For each order: context, word, suffix, count, and whether the n-gram starts a sentence.
    unigrams, zeros = np.arange(size), np.zeros(size, np.int32)
    tables = [(zeros, unigrams, zeros, np.bincount(tokens, minlength=size), unigrams == BEGIN)]
    ending = tokens  # the row of the n-gram that ends at each token, or -1
    for _ in range(1, order):
        at = 1 + np.flatnonzero((ending[:-1] >= 0) & (tokens[1:] != BEGIN)).astype(np.int32)
        firsts, rows = sorted_group(ending[at - 1].astype(np.int64) * size + tokens[at])
        last = at[firsts]
        context = ending[last - 1]
        tables.append(
            (context, tokens[last], ending[last], np.bincount(rows), tables[-1][4][context])
        )
        ending = np.full(len(tokens), -1, np.int32)
        ending[at] = rows

    orders: list[NGrams] = []
    lower = np.array([1 / (size - 1)])  # every word but <s> can be predicted
    fell_back = []
    for n, (context, word, suffix, count, initial) in enumerate(tables, 1):
        if n < order:  # below the top, an n-gram counts the different words before it
            count = np.where(initial, count, np.bincount(tables[n][2], minlength=len(word)))
        if n == 1:
            count[BEGIN] = 0
        discounts = _discounts(count)
        if discounts is None:
            fell_back.append(str(n))
        discount = np.array([0, *(discounts or FALLBACK_DISCOUNTS)])[np.minimum(count, 3)]
        total = np.bincount(context, count, len(lower))
        rest = np.where(
            total > 0, np.bincount(context, discount, len(lower)) / np.maximum(total, 1), 1
        )
        lower = (count - discount) / total[context] + rest[context] * lower[suffix]
        if orders:
            orders[-1].backoff[:] = np.log10(rest)
        probability = np.log10(lower).astype(np.float32)
        orders.append(NGrams(context, word, suffix, probability, np.zeros_like(probability)))
    orders[0].probability[BEGIN] = -99
    if fell_back and warn:
        log.warning(
            f"the text is too small or too uniform to estimate discounts for order"
            f" {', '.join(fell_back)}: the language model falls back to {FALLBACK_DISCOUNTS}"
        )
    return LanguageModel.of(vocabulary, orders)


def _discounts(count: Array) -> list[float] | None:
    """For counts of 1, 2, and 3 or more."""
    times = np.bincount(np.minimum(count, 5), minlength=6).tolist()
    if not all(times[1:4]):
        return None
    y = times[1] / (times[1] + 2 * times[2])
    discounts = [k - (k + 1) * y * times[k + 1] / times[k] for k in (1, 2, 3)]
    return discounts if min(discounts) > 0 else None
