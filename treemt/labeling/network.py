"""A small neural network, whose opinion of a template is the template classifier's start.

Counts under one signature say nothing about another. The network shares what it learns: that a
noun calls for a certain ending, say, in whichever rule that ending occurs. Each fact about the
tree picks a vector, by hashing, and their rectified sum stands for the context. A template is the
sum of vectors for its words and their endings. The product of the two multiplies the template's
relative frequency. Stored weights are bytes, so scores are the same on any processor.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from treemt.arrays import Array, Ragged, as_bytes, offsets_of, ranks
from treemt.extraction.fragments import VARIABLE
from treemt.labeling import _network
from treemt.labeling.features import Columns, network_inputs
from treemt.labeling.occurrences import Occurrences
from treemt.labeling.view import View
from treemt.syntax.treebank import check_range
from treemt.syntax.vocabulary import keys_of

ENDING = 2  # letters
RATE = 1.0  # falls to 0 over the one pass, in which overlapping rules show each word many times
BATCH = 20_000


@dataclass(frozen=True)
class Network:
    inputs: Array
    outputs: Array
    unit: Array  # of a product of the two
    facts: Array  # the keys of the names of its inputs
    words: Array  # of a target word: its key, and its ending's

    def score(self, inputs: Columns, rows: Array, sides: Ragged) -> Array:
        """Question i has the sides rows[i] .. rows[i + 1] - 1."""
        check_range(sides.values[sides.values < VARIABLE], 0, len(self.words))
        shapes = self.inputs.shape[1:], self.outputs.shape[1:], self.words.shape[1:], rows[-1]
        expected = (_network.DIMENSIONS,), (_network.DIMENSIONS,), (2,), len(sides)
        if shapes != expected or not len(self.inputs) or not len(self.outputs):
            raise ValueError("the network's arrays do not fit together")
        features = _features(inputs, len(rows) - 1, self.facts, len(self.inputs))
        arrays = self.inputs, self.outputs, self.words, features, rows, sides.offsets, sides.values
        return _network.score(*arrays) * self.unit[0]


@dataclass(frozen=True)
class Choices:
    """The templates of each signature, commonest first."""

    offsets: Array
    counts: Array
    sides: Ragged


@dataclass(frozen=True)
class Lessons:
    inputs: Callable[[Array], Columns]  # of some lessons
    signature: Array
    truth: Array  # among the choices


def train_network(found: Occurrences, view: View, chosen: Array, seed: int) -> Network:
    """Learns to tell the template of each `chosen` occurrence (a mask) from the others that its
    signature has elsewhere."""
    occurrences = np.flatnonzero(chosen)
    template = found.rule_template[found.entry_rule[found.entry[occurrences]]]
    count = np.bincount(template)
    rule = np.empty(found.rule_template.max() + 1, np.int32)
    rule[found.rule_template] = np.arange(len(found.rule_template))
    signature = found.rule_signature[rule[: len(count)]]
    contested = np.bincount(signature, count > 0) > 1
    repeated = np.bincount(signature, count > 1) > 0
    kept = np.flatnonzero((contested & repeated)[signature] & (count > 0))
    kept = kept[ranks(signature[kept], count[kept])[0]]
    number = np.full(len(count), -1, np.int32)
    number[kept] = np.arange(len(kept))
    asked = (number[template] >= 0) & (count[template] > 1)
    occurrences, template = occurrences[asked], template[asked]

    sides = found.sides(found.rule_first[rule[kept]])
    choices = Choices(offsets_of(np.bincount(signature[kept])), count[kept], sides)
    lessons = Lessons(
        lambda rows: network_inputs(view, found.fragments.take(occurrences[rows])),
        signature[template],
        number[template],
    )
    return fit_network(lessons, choices, found.corpus.target_words.strings, len(view.form), seed)


def fit_network(
    lessons: Lessons, choices: Choices, words: Sequence[str], corpus_words: int, seed: int
) -> Network:
    """One pass over the lessons, in random order. A larger corpus gets a larger network."""
    random = np.random.default_rng(seed)
    size = 1 << min((corpus_words // 2).bit_length(), 17)
    inputs = (random.random((size, _network.DIMENSIONS), np.float32) - np.float32(0.5)) / 50
    outputs = np.zeros((-(-size // 2), _network.DIMENSIONS), np.float32)
    keys, sides = _word_keys(words), choices.sides
    facts = keys_of(name for name, _ in lessons.inputs(np.arange(0)))
    templates = choices.offsets, offsets_of(choices.counts), sides.offsets, sides.values
    learner = _network.Learner((inputs, outputs), keys, templates, seed)
    order = random.permutation(len(lessons.truth))
    for start in range(0, len(order), BATCH):
        rows = np.sort(order[start : start + BATCH])  # gathering is faster in order
        features = _features(lessons.inputs(rows), len(rows), facts, size)
        mixed = random.permutation(len(rows))
        rows, rate = rows[mixed], RATE * (1 - start / len(order))
        learner.learn(features[mixed], lessons.signature[rows], lessons.truth[rows], rate)
    (inputs, first), (outputs, second) = as_bytes(inputs), as_bytes(outputs)
    return Network(inputs, outputs, np.array([first * second], np.float32), facts, keys)


def _features(inputs: Columns, count: int, facts: Array, size: int) -> Array:
    """A row for each of `count` questions, of rows of the network's `inputs`."""
    columns = [np.zeros(count, np.int32)]  # the bias
    for name, keys in inputs:
        (fact,) = keys_of([name])
        if fact in facts:
            hashed = (keys + fact) * (fact | 1) >> 32
            columns.append((hashed * np.uint64(size) >> 32).astype(np.int32))
    return np.stack(columns, axis=1)


def _word_keys(words: Sequence[str]) -> Array:
    keys = keys_of(words), keys_of(word[-ENDING:] for word in words)
    return np.stack(keys, axis=1).astype(np.uint32)
