"""Mixtures of language models, with each other and with recent n-grams."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from treemt.components.lm.estimate import estimate
from treemt.components.lm.mixture import Components, likeliest_weights
from treemt.components.lm.model import BEGIN
from treemt.components.lm.recent import END_KEY, RecentNGrams
from treemt.components.lm.target import TargetModel
from treemt.config import DecodeSettings
from treemt.core.storage.arrays import Ragged
from treemt.decoding.anytime import search
from treemt.decoding.problem import Problem

TEXT = st.lists(st.lists(st.integers(0, 3), min_size=1, max_size=5), min_size=1, max_size=6)
SHARES, NOVELTY = (0.1, 0.2, 0.3, 0.15), 2


def model_of(text):
    return estimate(Ragged.of(text), "abcd", 3, warn=False)


def chance(model, history, word):
    """Of a model's id, which may be the end's."""
    words = np.array([*history, word], np.int32)
    return 10 ** model.kernel.score(np.array([0, len(words)]), words)[-1]


@given(TEXT, TEXT, st.lists(st.integers(0, 3), max_size=3))
def test_a_mixture_is_the_weighted_sum_on_its_ngrams_and_sums_to_one(first, second, history):
    whole, *parts = map(model_of, (first + second, first, second))
    components, target = Components.of(whole, parts), TargetModel(whole, np.arange(3, 7))
    mixed, weights = components.mixed(target, np.array([5, 3, 2])).model, (0.5, 0.3, 0.2)
    for sentence in first + second:
        ids = [word + 3 for word in sentence]
        each = [chance(model, ids[:-1], ids[-1]) for model in (*parts, whole)]
        assert chance(mixed, ids[:-1], ids[-1]) == pytest.approx(np.dot(weights, each), 1e-4)
    history, words = [word + 3 for word in history], [w for w in range(7) if w != BEGIN]
    assert sum(chance(mixed, history, word) for word in words) == pytest.approx(1, 1e-3)
    alone = components.mixed(target, np.array([1, 0, 0])).model
    assert chance(alone, history, 4) == pytest.approx(chance(parts[0], history, 4), 1e-3)


def test_em_finds_the_weights_that_made_the_text():
    scores = np.log10([[0.9] * 2600 + [0.1] * 7400, [0.1] * 2600 + [0.9] * 7400])
    assert likeliest_weights(scores) == pytest.approx([0.2, 0.8], abs=0.002)


def slowly_mixed(text, sentence, scores):
    text, sentence = [["<", *words, ">"] for words in text], ["<", *sentence, ">"]
    for i, score in enumerate(scores, 1):
        own = taken = 0
        for n, share in enumerate(SHARES[: i + 1]):
            after = [
                words[j]
                for words in text
                for j in range(max(n, 1), len(words))
                if words[j - n : j] == sentence[i - n : i]
            ]
            mass = len(after) + NOVELTY * len({*after}) or 1
            own += share * after.count(sentence[i]) / mass
            taken += share * len(after) / mass
        yield np.log10(own + (1 - taken) * 10**score)


@given(TEXT, TEXT, st.lists(TEXT.map(lambda text: text[:3]), min_size=3, max_size=3), st.booleans())
def test_the_search_with_recent_ngrams_equals_brute_force(trained, taught, choices, is_liked):
    model, recent, weight = model_of(trained), RecentNGrams(SHARES, NOVELTY), is_liked - 0.3
    for words in taught:
        recent.add(np.array([0, len(words)]), np.array(words, np.uint64))
    totals = []
    for sides in product(*choices):
        words = [word for side in sides for word in side]
        scores = model.word_scores(Ragged.of([np.add(words, 3)]))
        totals.append(weight * sum(slowly_mixed(taught, words, scores.values)))
        recent.mix(scores.offsets, np.array([*words, END_KEY], np.uint64), scores.values)
        assert weight * scores.values.sum() == pytest.approx(totals[-1])
    sides = Ragged.of([[1 << 31 | n for n in (1, 2, 3)], *sum(choices, [])], np.uint32)
    offsets, keys = (
        np.cumsum([0, 1, *map(len, choices)]),
        np.array([0, 1, 2, 3, END_KEY], np.uint64),
    )
    scorer = model.kernel, np.array([3, 4, 5, 6, 2], np.int32), weight
    arrays = offsets, sides.offsets, sides.values, np.zeros(len(sides))
    settings = DecodeSettings(steps=10**6, pop_limit=1, beam=np.inf)
    found = search(
        Problem(*arrays, [scorer], 4, recent, keys), 0, 4, settings, 1, context_free=False
    )
    assert found.derivations[0][0] == pytest.approx(max(totals), abs=1e-4)
    assert found.bound == pytest.approx(max(totals), abs=1e-3)
