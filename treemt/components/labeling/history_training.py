"""Learns the weights of the history's features, on top of the template classifier."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from treemt.components.labeling._history import learn
from treemt.components.labeling.history import (
    FEATURES,
    NAMES,
    TEMPLATE_FACTS,
    HistoryModel,
    Rules,
    history_of,
    template_facts,
)
from treemt.components.rules.candidates import Candidates
from treemt.components.rules.extraction import LabeledCorpus
from treemt.components.rules.fragments import own_words, right_hand_sides, rule_fragments
from treemt.config import ExtractSettings
from treemt.core.learning.boosting import HELD_OUT
from treemt.core.learning.classifier import Classifier
from treemt.core.learning.examples import Examples
from treemt.core.storage.arrays import Array, join_rows, offsets_of
from treemt.data.syntax.view import View

RATE, DAMPING, MOST_PASSES = 0.1, 1.0, 8  # of AdaGrad, whose sums of squares start at the damping
UNIT, MOST_BITS = 1 / 128, 22  # of a stored weight, in nats; of the size of their table


@dataclass(frozen=True)
class HistoryExamples:
    """What the history adds to some examples of the template classifier."""

    contexts: Array  # as [question, feature]
    facts: Array  # as [template, fact]


def history_examples(
    labeled: LabeledCorpus, view: View, asked: Candidates, endings: Array
) -> HistoryExamples:
    """For matches that agree with the frontier set. Their history is that of the minimal rules."""
    trees = view.trees
    minimal = rule_fragments(trees, labeled.frontier, ExtractSettings(minimal=True))[0]
    minimal = minimal.take(np.argsort(minimal.node))
    sides = right_hand_sides(labeled.corpus, labeled.frontier, minimal)
    words = own_words(minimal, trees.spans.first, trees.spans.last)
    rules = Rules(minimal, sides, words, view.head[:-1], view.first[:-1], view.last[:-1])
    offsets = np.searchsorted(minimal.node, trees.node_offsets)
    history = history_of(view, rules, NAMES, endings)
    contexts = history.contexts(offsets, np.arange(len(minimal), dtype=np.int32))
    own = np.searchsorted(minimal.node, asked.fragments.node)
    return HistoryExamples(contexts[own], template_facts(view, asked, endings))


def fit_history(
    parts: Sequence[HistoryExamples],
    examples: Sequence[Examples],
    classifier: Classifier,
    endings: Array,
    seed: int,
) -> HistoryModel:
    """Makes as many passes through the examples as lower the loss on those that are held out."""
    found = join_rows(parts)
    offsets = offsets_of(np.concatenate([np.diff(some.offsets) for some in examples]))
    scores = np.concatenate([classifier.scores_of(some) for some in examples]).astype(float)
    correct = np.concatenate([some.correct for some in examples]).astype(np.uint8)
    is_held_out = np.concatenate([some.sentence for some in examples]) % HELD_OUT == HELD_OUT // 2
    fact_of = np.array([TEMPLATE_FACTS.index(fact) for *_, fact in FEATURES], np.int32)
    size = 1 << min((len(scores) * len(FEATURES) // 2).bit_length(), MOST_BITS)
    weights, squares = np.zeros(size, np.float32), np.full(size, DAMPING, np.float32)
    data = offsets, found.contexts, found.facts, fact_of, scores, correct
    held_out, random = np.flatnonzero(is_held_out), np.random.default_rng(seed)

    def loss() -> float:
        return learn(weights, squares, held_out, *data, 0) / max(len(held_out), 1)

    best, first = weights.copy(), loss()
    least = first
    for _ in range(MOST_PASSES):
        learn(weights, squares, random.permutation(np.flatnonzero(~is_held_out)), *data, RATE)
        if (now := loss()) >= least:
            break
        best, least = weights.copy(), now
    logging.getLogger("treemt").info(
        f"the history takes the templates' held-out log-loss from {first:.3f} to {least:.3f}"
    )
    stored = np.clip(np.round(best / UNIT), -127, 127).astype(np.int8)
    return HistoryModel(NAMES, endings, stored, np.array([UNIT]))
