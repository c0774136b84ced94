"""A small neural network that chooses among answers, each a sequence of words and slots.

Each feature ("fact") of the question picks a vector by hashing, and their rectified sum represents
the context. An answer's vector is the sum of those of its words and their endings. The dot product
of the two is the log of a factor on the answer's count. Stored weights are bytes, so scores are the
same on any processor.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from xxhash import xxh3_64_intdigest

from treemt.core.learning import _network
from treemt.core.learning.descent import Vectors, minibatches, rounded
from treemt.core.learning.questions import Columns
from treemt.core.storage.arrays import Array, Ragged, check_range
from treemt.core.storage.vocabulary import keys_of

VARIABLE = np.uint32(1 << 31)  # a symbol with this bit is a slot; any other is a word's id
ENDING = 2  # letters
RATE = 1.0  # falls to 0 over the one pass, in which overlapping rules show each word many times
LARGEST = 17  # log2 of the most rows that the input table may have
INPUT_DAMPING, OUTPUT_DAMPING = 500, 100


@dataclass(frozen=True)
class Network:
    """A trained network, with weights quantised to int8."""

    inputs: Array
    outputs: Array
    unit: Array  # the scale that turns a product of the two into a score
    facts: Array  # the keys of the names of the features that it was trained with
    words: Array  # for each target word, its key and its ending's

    def score(self, inputs: Columns, rows: Array, sides: Ragged) -> Array:
        """The score of each answer in `sides`. Question i has rows[i] .. rows[i + 1] - 1."""
        contexts, answers = self.contexts(inputs, len(rows) - 1), self.answers(sides)
        return self.products(contexts, answers, Ragged(rows, np.arange(len(sides))))

    def contexts(self, inputs: Columns, count: int, has_bias: bool = True) -> Array:
        """The vector of each of `count` questions. Those of some of the features can be added to
        those of the others, if only one of the two has the bias."""
        self._check()
        features = _features(inputs, count, self.facts, len(self.inputs))
        return _network.sum_inputs(self.inputs, features if has_bias else features[:, 1:].copy())

    def answers(self, sides: Ragged) -> Array:
        """The vector of each answer."""
        self._check()
        check_range(sides.values[sides.values < VARIABLE], 0, len(self.words))
        return _network.sum_outputs(self.outputs, self.words, sides.offsets, sides.values)

    def products(self, contexts: Array, answers: Array, asked: Ragged) -> Array:
        """The scores, where question i has the rows asked[i] of `answers`."""
        if len(asked) != len(contexts) or asked.offsets[-1] != len(asked.values):
            raise ValueError("the questions and their answers do not fit together")
        check_range(asked.values, 0, len(answers))
        rows = asked.values.astype(np.int64, copy=False)
        return _network.products(contexts, answers, asked.offsets, rows) * self.unit[0]

    def _check(self) -> None:
        shapes = self.inputs.shape[1:], self.outputs.shape[1:], self.words.shape[1:]
        expected = (_network.DIMENSIONS,), (_network.DIMENSIONS,), (2,)
        if shapes != expected or not len(self.inputs) or not len(self.outputs):
            raise ValueError("the network's arrays do not fit together")


@dataclass(frozen=True)
class Choices:
    """The answers of each kind of question, commonest first."""

    offsets: Array
    running: Array  # cumulative sums of the answers' counts
    sides: Ragged


@dataclass(frozen=True)
class Examples:
    """A batch of training examples, with the answers among which they choose."""

    choices: Choices
    features: Array  # a row for each example, from `Shape.features`
    kind: Array
    truth: Array  # the correct answer, as an index into `choices.sides`

    def take(self, rows: Array) -> "Examples":
        return Examples(self.choices, self.features[rows], self.kind[rows], self.truth[rows])


@dataclass(frozen=True)
class Shape:
    """A network's feature names (as keys) and size, which fix how features are hashed."""

    facts: Array
    size: int  # of the table of input vectors

    @staticmethod
    def of(inputs: Columns, corpus_words: int) -> "Shape":
        """The shape for these features. A larger corpus gets a larger network."""
        facts = keys_of(name for name, _ in inputs)
        return Shape(facts, 1 << min((corpus_words // 2).bit_length(), LARGEST))

    def features(self, inputs: Columns, count: int) -> Array:
        return _features(inputs, count, self.facts, self.size)


def fit_network(
    shape: Shape, batches: Sequence[Callable[[], Examples]], words: Sequence[str], seed: int
) -> Network:
    """Trains in one pass over the batches, in random order. Each must already be shuffled."""
    random = np.random.default_rng(seed)
    noise = random.random((shape.size, _network.DIMENSIONS), np.float32) - np.float32(0.5)
    inputs = Vectors.of(noise, INPUT_DAMPING)
    outputs = Vectors.of(np.zeros_like(noise[: -(-shape.size // 2)]), OUTPUT_DAMPING)
    del noise
    keys = _word_keys(words)
    learner = _network.Learner(inputs, outputs, keys, seed)
    for (batch,), rate in minibatches(len(batches), 1, 1, RATE, random):
        examples = batches[batch]()
        choices, sides = examples.choices, examples.choices.sides
        learner.choose_among(choices.offsets, choices.running, sides.offsets, sides.values)
        learner.learn(examples.features, examples.kind, examples.truth, rate)
    first, second, unit = rounded(inputs, outputs)
    return Network(first, second, unit.astype(np.float32), shape.facts, keys)


def _features(inputs: Columns, count: int, facts: Array, size: int) -> Array:
    """The row of the input table that each feature hashes to, as [question, feature]."""
    known, found, used = set(facts.tolist()), np.zeros((1 + len(facts), count), np.int32), 1
    for name, keys in inputs:  # row 0 stays the bias
        if (fact := xxh3_64_intdigest(name.encode())) in known:
            _network.hash_keys(keys.astype(np.uint64, copy=False), fact, size, found[used])
            used += 1
    return np.ascontiguousarray(found[:used].T)


def _word_keys(words: Sequence[str]) -> Array:
    keys = keys_of(words), keys_of(word[-ENDING:] for word in words)
    return np.stack(keys, axis=1).astype(np.uint32)
