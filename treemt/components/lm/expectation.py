"""How likely each target word is to occur anywhere in the translation of a sentence.

Rules are only as good as the links that they come from, and a rule can drop a word at little
cost. This model needs no links: a network with one hidden layer reads the sentence as a bag of
words and word pairs, and gives each target word its own probability. Stored weights are bytes,
so every sum is a whole number and does not depend on the processor or on the batch.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from treemt.core.learning.bags import fit_bags
from treemt.core.storage.arrays import (
    Array,
    Ragged,
    check_range,
    combine,
    find,
    group,
    offsets_of,
    owners,
)
from treemt.data.syntax.treebank import Corpus, Treebank

MAX_FACTS, MAX_WORDS, MIN_COUNT = 50_000, 3500, 3  # the first two fit in 16 bits
LOG_ODDS = (-8.0, 4.0)  # beyond these, the network's certainty means little


@dataclass(frozen=True)
class Expectation:
    """A discriminative word lexicon: the trained network, quantised to bytes."""

    facts: Array  # sorted keys of the source features
    inputs: Array  # a row for each source feature
    column: Array  # each target word's output; rare words share the last
    outputs: Array
    bias: Array
    unit: Array  # the scale that turns a product of inputs and outputs into log-odds

    def log_odds(self, trees: Treebank, tree: Array, word: Array) -> Array:
        """The log-odds that word[i] occurs in the translation of tree[i]. New ids are rare."""
        facts = _known_facts(trees, self.facts)
        sums = np.zeros((len(facts.values) + 1, self.inputs.shape[1]), np.int32)
        np.cumsum(self.inputs[facts.values], axis=0, out=sums[1:])
        hidden = np.maximum(np.diff(sums[facts.offsets], axis=0), 0)
        table = np.clip(hidden @ self._outputs * self.unit[0] + self.bias, *LOG_ODDS)
        return table[tree, self._columns[np.minimum(word, len(self.column))]]

    def knows(self, word: Array) -> Array:
        """Whether each word has an output of its own, rather than the one for rare words."""
        return self._columns[np.minimum(word, len(self.column))] < len(self.bias) - 1

    @cached_property
    def _outputs(self) -> Array:
        return self.outputs.astype(float)

    @cached_property
    def _columns(self) -> Array:
        check_range(self.column, 0, len(self.bias))
        return np.append(self.column, len(self.bias) - 1)


def train_expectation(
    corpus: Corpus, seed: int, more: Iterable[Corpus] = (), in_bytes: bool = True
) -> Expectation:
    """Trains on `corpus` and `more` together. Only `corpus` chooses the features and words.

    `more` must have the same target word ids.
    """
    keys = _facts(corpus.trees).values
    firsts, fact = group(keys)
    known = np.sort(keys[firsts[_commonest(fact, MAX_FACTS)]])
    words = _commonest(corpus.target.values, MAX_WORDS)
    column = np.full(len(corpus.target_words), len(words), np.int32)
    column[words] = np.arange(len(words))
    facts, targets = [], []
    for some in chain([corpus], more):
        facts.append(_known_facts(some.trees, known))
        targets.append(Ragged(some.target.offsets, column[some.target.values].astype(np.uint16)))
    bags = Ragged.join(facts)
    del facts
    inputs, *outputs = fit_bags(
        bags, len(known), Ragged.join(targets), len(words) + 1, seed, in_bytes
    )
    return Expectation(known, inputs, column, *outputs)


def _facts(trees: Treebank) -> Ragged:
    keys = trees.symbols.keys
    word, lemma = keys[trees.word], keys[trees.lemma]
    previous = np.roll(word, 1)
    previous[trees.word_offsets[:-1]] = 0
    governor = np.where(trees.governor < 0, np.uint64(1), lemma[trees.governor])
    role = combine(keys[trees.relation], keys[trees.label[trees.leaves]])
    kinds = [word, lemma + 1, combine(word, previous), combine(lemma + 1, governor), role]
    if trees.corpus is not None:
        kinds.append(combine(word, trees.corpus[owners(trees.word_offsets)]))
    return Ragged(trees.word_offsets * len(kinds), np.stack(kinds, axis=1).ravel())


def _known_facts(trees: Treebank, known: Array) -> Ragged:
    facts = _facts(trees)
    rows = find(known, facts.values)
    return Ragged(offsets_of(rows >= 0)[facts.offsets], rows[rows >= 0].astype(np.uint16))


def _commonest(ids: Array, limit: int) -> Array:
    counts = np.bincount(ids)
    return np.argsort(-counts, kind="stable")[: min(limit, int((counts >= MIN_COUNT).sum()))]
