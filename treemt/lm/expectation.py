"""How likely each target word is to occur anywhere in the translation of a sentence.

Rules are only as good as the links that they come from, and a rule can drop a word at little
cost. This model needs no links: a network with one hidden layer reads the sentence as a bag of
words and word pairs, and gives each target word its own probability. Stored weights are bytes,
so every sum is a whole number and does not depend on the processor or on the batch.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from treemt.arrays import Array, Ragged, as_bytes, combine, find, group, offsets_of
from treemt.syntax.treebank import Corpus, Treebank, check_range

DIMENSIONS = 128
MAX_FACTS, MAX_WORDS, MIN_COUNT = 50_000, 3500, 3
EPOCHS, MAX_PASSES, BATCH = 6, 300_000, 256  # passes and batches count sentences
RATE, DAMPING, DROPOUT = 0.6, 3.0, 0.2
LOG_ODDS = (-8.0, 4.0)  # beyond these, the network's certainty means little


@dataclass(frozen=True)
class Expectation:
    facts: Array  # sorted keys
    inputs: Array  # a row for each
    column: Array  # of each target word. The rare ones share the last
    outputs: Array
    bias: Array
    unit: Array  # of a product of inputs and outputs

    def log_odds(self, trees: Treebank, tree: Array, word: Array) -> Array:
        """That word[i] occurs in the translation of tree[i]. Ids past the known words are rare."""
        facts = _known_facts(trees, self.facts)
        sums = np.zeros((len(facts.values) + 1, self.inputs.shape[1]), np.int32)
        np.cumsum(self.inputs[facts.values], axis=0, out=sums[1:])
        hidden = np.maximum(np.diff(sums[facts.offsets], axis=0), 0)
        table = np.clip(hidden @ self._outputs * self.unit[0] + self.bias, *LOG_ODDS)
        return table[tree, self._columns[np.minimum(word, len(self.column))]]

    @cached_property
    def _outputs(self) -> Array:
        return self.outputs.astype(float)

    @cached_property
    def _columns(self) -> Array:
        check_range(self.column, 0, len(self.bias))
        return np.append(self.column, len(self.bias) - 1)


def train_expectation(corpus: Corpus, seed: int) -> Expectation:
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1, "blas"):  # threads would change the order of sums
        return _learn(corpus, seed)


def _learn(corpus: Corpus, seed: int) -> Expectation:
    """By AdaGrad, with one step size for each vector."""
    from scipy.sparse import csr_matrix

    keys = _facts(corpus.trees).values
    firsts, fact = group(keys)
    known = np.sort(keys[firsts[_commonest(fact, MAX_FACTS)]])
    facts = _known_facts(corpus.trees, known)
    words = _commonest(corpus.target.values, MAX_WORDS)
    column = np.full(len(corpus.target_words), len(words), np.int32)
    column[words] = np.arange(len(words))
    target = Ragged(corpus.target.offsets, column[corpus.target.values])
    distinct = group(combine(target.owners, target.values))[0]
    present = np.bincount(target.values[distinct], minlength=len(words) + 1)
    bias = np.log((present + 0.5) / (len(corpus) - present + 0.5)).astype(np.float32)

    random = np.random.default_rng(seed)
    inputs = random.standard_normal((len(known), DIMENSIONS), np.float32) / 50
    outputs = random.standard_normal((DIMENSIONS, len(bias)), np.float32) / 50
    input_squares, output_squares = (np.full(n, DAMPING, "f") for n in (len(known), len(bias)))
    epochs = min(max(MAX_PASSES // len(corpus), 1), EPOCHS)
    order = np.concatenate([random.permutation(len(corpus)) for _ in range(epochs)])
    for start in range(0, len(order), BATCH):
        batch, truth = (rows.take(order[start : start + BATCH]) for rows in (facts, target))
        used, index = np.unique(batch.values, return_inverse=True)
        kept = (random.random(len(index)) >= DROPOUT) / np.float32(1 - DROPOUT)
        bag = csr_matrix((kept, index, batch.offsets), (len(batch), len(used)), np.float32)
        hidden = np.maximum(bag @ inputs[used], 0)
        error = hidden @ outputs
        error += bias
        error *= 0.5  # the logistic function, in place and without overflow
        np.tanh(error, out=error)
        error += 1
        error *= 0.5
        error[truth.owners, truth.values] -= 1
        backward, forward = bag.T @ (error @ outputs.T * (hidden > 0)), hidden.T @ error
        input_squares[used] += np.einsum("ij,ij->i", backward, backward)
        output_squares += np.einsum("ij,ij->j", forward, forward)
        rate = RATE * (1 - start / len(order))
        inputs[used] -= backward * (rate / np.sqrt(input_squares[used]))[:, None]
        outputs -= forward * (rate / np.sqrt(output_squares))
    (inputs, first), (outputs, second) = as_bytes(inputs), as_bytes(outputs)
    return Expectation(known, inputs, column, outputs, bias, np.array([first * second]))


def _facts(trees: Treebank) -> Ragged:
    keys = trees.symbols.keys
    word, lemma = keys[trees.word], keys[trees.lemma]
    previous = np.roll(word, 1)
    previous[trees.word_offsets[:-1]] = 0
    governor = np.where(trees.governor < 0, np.uint64(1), lemma[trees.governor])
    role = combine(keys[trees.relation], keys[trees.label[trees.leaves]])
    kinds = word, lemma + 1, combine(word, previous), combine(lemma + 1, governor), role
    return Ragged(trees.word_offsets * len(kinds), np.stack(kinds, axis=1).ravel())


def _known_facts(trees: Treebank, known: Array) -> Ragged:
    facts = _facts(trees)
    rows = find(known, facts.values)
    return Ragged(offsets_of(rows >= 0)[facts.offsets], rows[rows >= 0].astype(np.int32))


def _commonest(ids: Array, limit: int) -> Array:
    counts = np.bincount(ids)
    return np.argsort(-counts, kind="stable")[: min(limit, int((counts >= MIN_COUNT).sum()))]
