"""Interpolated modified Kneser-Ney estimation (Chen and Goodman, 1998), as in KenLM's lmplz.

A large text is counted in parts, split by each n-gram's last word but one. An n-gram is then in the
same part as its suffixes and as all n-grams with its context, so only unigrams and discounts need
the whole text.
"""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count as naturals

import numpy as np

from treemt.components.lm.model import BEGIN, END, MARKERS, LanguageModel, NGrams, escape
from treemt.core.storage.arrays import Array, Ragged, combine, find, group, join_rows
from treemt.core.storage.vocabulary import Vocabulary

FALLBACK_DISCOUNTS = (0.5, 1.0, 1.5)
MOST = 1000  # larger counts are not told apart in pruning
log = logging.getLogger("treemt")


@dataclass(frozen=True)
class Counted:
    """The n-grams of one order in one part. A key is made from the last word backwards."""

    key: Array
    context: Array  # a key
    word: Array
    suffix: Array  # a row of the order below
    raw: Array
    count: Array  # below the top order, the continuation count


@dataclass(frozen=True)
class Scored:
    """The kept n-grams of one order in one part, with log10 scores."""

    key: Array
    context: Array
    suffix: Array  # a key
    word: Array
    probability: Array
    backoff: Array  # of its context


@dataclass(frozen=True)
class Smoothing:
    """The statistics of the whole text that every part needs."""

    unigrams: Array  # probabilities
    discounts: Array  # a row for each order, a column for each count from 0 to 3
    least: Array  # the raw count that an n-gram of each order needs to stay


def estimate(text: Ragged, words: Sequence[str], order: int, warn: bool = True) -> LanguageModel:
    """Estimates a model in memory. `text` holds indices into `words`, which should all occur."""
    tokens = marked(text)
    orders = count_ngrams([tokens], np.ones(len(words) + len(MARKERS), bool), order)
    frequency = np.bincount(tokens, minlength=len(words) + len(MARKERS))
    smoothing = smoothing_of([orders], frequency, order, warn=warn)
    return assemble(words, smoothing, ([scored] for scored in score_ngrams(orders, smoothing)))


def marked(text: Ragged) -> Array:
    """The text as one array of the model's word ids, with <s> and </s> round each sentence."""
    bounds = text.offsets + 2 * np.arange(len(text) + 1)
    tokens = np.full(bounds[-1], END, np.int32)
    tokens[bounds[:-1]] = BEGIN
    tokens[np.arange(len(text.values)) + 2 * text.owners + 1] = text.values + len(MARKERS)
    return tokens


def count_ngrams(texts: Iterable[Array], in_part: Array, order: int) -> list[Counted]:
    """Counts the n-grams of orders 2 to `order` in `marked` texts.

    Only those are counted whose last word but one is in the mask `in_part`.
    """
    windows = []
    for tokens in texts:
        at = 1 + np.flatnonzero(in_part[tokens[:-1]] & (tokens[1:] != BEGIN))
        windows.append(np.array([tokens[np.maximum(at - back, 0)] for back in range(order)]))
    window = np.concatenate(windows, axis=1)  # row k is the word k places back
    del windows
    at, rows = np.arange(window.shape[1]), window[0]
    key, context, orders, initial = window[0], None, list[Counted](), np.zeros(0, bool)
    for back in range(1, order):
        earlier = window[back, at]
        key = combine(key, earlier)
        context = earlier.astype(np.uint64) if context is None else combine(context, earlier)
        firsts, groups = group(key)
        if orders:
            before = np.bincount(rows[firsts], minlength=len(initial))
            orders[-1].count[~initial] = before[~initial]
        raw, word = np.bincount(groups).astype(np.uint32), window[0, at[firsts]]
        orders.append(Counted(key[firsts], context[firsts], word, rows[firsts], raw, raw.copy()))
        initial, goes_on = earlier[firsts] == BEGIN, earlier != BEGIN
        at, rows, key, context = at[goes_on], groups[goes_on], key[goes_on], context[goes_on]
    return orders


def smoothing_of(
    parts: Iterable[Sequence[Counted]],
    frequency: Array,
    order: int,
    limit: float = np.inf,
    warn: bool = True,
) -> Smoothing:
    """Unigram probabilities, discounts and count cut-offs, from the counts of all parts.

    The cut-offs keep at most `limit` n-grams, and rise faster for the higher orders.
    """
    times, raw = np.zeros((order, 6), np.int64), np.zeros((order, MOST + 1), np.int64)
    count = frequency * (order == 1)
    for orders in parts:
        for n, grams in enumerate(orders, 1):
            times[n] += np.bincount(np.minimum(grams.count, 5), minlength=6)
            raw[n] += np.bincount(np.minimum(grams.raw, MOST), minlength=MOST + 1)
            count += np.bincount(grams.word, minlength=len(count)) if n == 1 else 0
    count[BEGIN] = 0
    times[0] = np.bincount(np.minimum(count, 5), minlength=6)
    found = [_discounts(row) for row in times.tolist()]
    if warn and (missing := [str(n) for n, row in enumerate(found, 1) if not row]):
        log.warning(
            f"the text is too small or too uniform to estimate discounts for order"
            f" {', '.join(missing)}: the language model falls back to {FALLBACK_DISCOUNTS}"
        )
    discounts = np.array([[0, *(row or FALLBACK_DISCOUNTS)] for row in found])
    discount = discounts[0, np.minimum(count, 3)]
    # Every word but <s> can be predicted.
    unigrams = (count - discount + discount.sum() / (len(count) - 1)) / count.sum()
    ladder = (1 + step * np.arange(order) // 12 for step in naturals())
    least = next(x for x in ladder if sum(raw[n, k:].sum() for n, k in enumerate(x)) <= limit)
    return Smoothing(unigrams, discounts, least)


def score_ngrams(orders: Sequence[Counted], smoothing: Smoothing) -> Iterator[Scored]:
    """Yields each order's interpolated scores. A pruned n-gram's count goes to the back-off."""
    lower, keys = smoothing.unigrams, np.arange(len(smoothing.unigrams), dtype=np.uint64)
    for n, grams in enumerate(orders, 1):
        kept, context = grams.raw >= smoothing.least[n], group(grams.context)[1]
        discount = np.where(kept, smoothing.discounts[n, np.minimum(grams.count, 3)], grams.count)
        total = np.bincount(context, grams.count)[context]
        rest = np.bincount(context, discount)[context] / total
        lower = (grams.count - discount) / total + rest * lower[grams.suffix]
        scores = (np.log10(column[kept]).astype(np.float32) for column in (lower, rest))
        yield Scored(
            grams.key[kept],
            grams.context[kept],
            keys[grams.suffix[kept]],
            grams.word[kept],
            *scores,
        )
        keys = grams.key


def assemble(
    words: Sequence[str], smoothing: Smoothing, orders: Iterable[Sequence[Scored]]
) -> LanguageModel:
    """Joins scored parts into a model. `orders` yields the parts of each order from 2 up."""
    vocabulary = Vocabulary.of([*MARKERS, *map(escape, words)])
    word, zeros = np.arange(len(vocabulary), dtype=np.int32), np.zeros(len(vocabulary), np.int32)
    probability = np.log10(smoothing.unigrams).astype(np.float32)
    probability[BEGIN] = -99
    found = [NGrams(zeros, word, zeros, probability, np.zeros_like(probability))]
    keys = word.astype(np.uint64)
    for grams in map(join_rows, orders):
        below = np.argsort(keys).astype(np.int32)
        context, suffix = (below[find(keys[below], x)] for x in (grams.context, grams.suffix))
        found[-1].backoff[context] = grams.backoff
        rows = np.argsort(context.astype(np.int64) << 32 | grams.word)
        keys, probability = grams.key[rows], grams.probability[rows]
        columns = context[rows], grams.word[rows], suffix[rows]
        found.append(NGrams(*columns, probability, np.zeros_like(probability)))
    return LanguageModel.of(vocabulary, found)


def _discounts(times: list[int]) -> list[float]:
    """The discounts for counts of 1, 2 and 3+, from the counts of counts. Empty on failure."""
    if not all(times[1:4]):
        return []
    y = times[1] / (times[1] + 2 * times[2])
    discounts = [k - (k + 1) * y * times[k + 1] / times[k] for k in (1, 2, 3)]
    return discounts if min(discounts) > 0 else []
