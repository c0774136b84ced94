"""Runs a trained encoder-decoder on a batch of sentences."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from treemt.core.learning._rows import softmax
from treemt.core.learning.attention import HEADS, ForwardPass, Pairs, layers_in, nearness, swap_odds
from treemt.core.learning.encoder_decoder import (
    PARTS,
    EncoderDecoder,
    output_scale,
    parts_of,
    rows_of,
    runs_of,
)
from treemt.core.learning.products import Products
from treemt.core.learning.tape import Tape, Value, summed_rows
from treemt.core.storage.arrays import Array, Ragged, check_range, distinct, find

AT_ONCE = 3000  # words that go through the layers together
CACHED = 50_000  # word vectors that are kept between calls
IMPOSSIBLE = -1e9  # a log-probability


@dataclass(frozen=True)
class Glosses:
    """The auxiliary heads' predictions for one sentence, with a row for each input word.

    `gloss` and `companion` have a column for each output word that is asked about. END is no word.
    """

    gloss: Array  # the probability that the row's word is aligned to the column's
    companion: Array  # the probability that the column's word is unaligned, next to that one
    frequency: Array  # the unigram probability of each column's word
    swap: Array  # [earlier word, later word]: the log-odds that they swap places
    nearness: Array


@dataclass(frozen=True)
class Words:
    """The words of a batch, as one network sees them."""

    vectors: Array
    priors: Array  # log-frequencies on the output side
    negative: Array  # each one's place among the negative samples, or -1


class Inference:
    """Sequences are rows of indices into `Words`, and each ends with END.

    A sentence's softmax is over the stored negative samples and its own *likely* words. Any other
    word joins it only for its own probability, so that this does not depend on which others are
    asked about. With products in bytes, no result depends on the other sentences. With floats it
    could, so each sentence goes alone.
    """

    def __init__(self, network: EncoderDecoder, in_bytes: bool) -> None:
        self.network, self.products = network, Products(in_bytes)
        self._at_once, self._scale = AT_ONCE * in_bytes or 1, output_scale(network.table.shape[1])
        layers = layers_in(network.weights.astype(np.float32), network.table.shape[1])
        self._layers = {name: Value(x, factor=self.products.by(x)) for name, x in layers.items()}
        check_range(network.negative_rows.ravel(), 0, len(network.table))
        self._negatives = self.products.by(self._vectors(network.negative_rows).T * self._scale)
        self._negative_places = np.full(len(network.words) + 1, -1)  # the last is any other word
        self._negative_places[network.negatives] = np.arange(len(network.negatives))
        self._cache: dict[str, bytes] = {}

    def words(self, words: Sequence[str]) -> Words:
        network, cache = self.network, self._cache
        found = [cache.get(word, b"") for word in words]
        if new := [i for i, row in enumerate(found) if not row]:
            keys = parts_of([words[i] for i in new])
            vectors = self._vectors(rows_of(keys, network.parts))
            places = find(network.words, keys[:, 0]).astype(np.float32)
            if len(cache) > CACHED:
                cache.clear()
            for i, row in zip(new, np.column_stack([vectors, places]), strict=True):
                found[i] = cache[words[i]] = row.tobytes()
        rows = np.frombuffer(b"".join(found), np.float32).reshape(len(words), -1)
        known = rows[:, -1].astype(int)
        return Words(rows[:, :-1].copy(), network.priors[known], self._negative_places[known])

    def log_probabilities(
        self, words: Words, pairs: Pairs, offsets: Array, likely: Ragged
    ) -> Array:
        """The log-probability of each output word. Sentence i has the output sequences from
        offsets[i] to offsets[i + 1], and the distinct words likely[i]."""
        forward = self._forward(words)
        sizes = np.maximum(pairs.wanted.lengths, pairs.given.lengths[pairs.partner])
        found = [np.zeros(0, np.float32)]
        for run in self._runs(np.diff(np.append(0, np.cumsum(sizes))[offsets])):
            bounds = offsets[run[0] : run[-1] + 2]
            some = pairs.take(np.arange(bounds[0], bounds[-1]))
            states, chains = forward.next_words(forward.memory(some.given), some)
            ends = some.wanted.offsets[bounds - bounds[0]].tolist()
            for sentence, start, stop in zip(run, ends, ends[1:], strict=False):
                links, row = distinct(chains.link[start:stop])
                asked, column = distinct(some.wanted.values[start:stop])
                table = self._softmax(words, states.data[links], asked, likely[sentence])
                found.append(table[row, column])
        return np.concatenate(found)

    def glosses(
        self, words: Words, given: Ragged, asked: Ragged, likely: Ragged
    ) -> Iterator[Glosses]:
        """Runs the auxiliary heads on each sentence `given`, for the output words `asked`."""
        forward, bias = self._forward(words), self._layers["distance bias"].data
        for run in self._runs(given.lengths):
            memory = forward.memory(some := given.take(run))
            heads = np.stack([forward.words(memory, head).data for head in HEADS[:2]])
            order = forward.order(memory).data
            for sentence, start, stop in zip(run, some.offsets, some.offsets[1:] - 1, strict=False):
                states = heads[:, start:stop].reshape(-1, heads.shape[2])
                table = self._softmax(words, states, asked[sentence], likely[sentence])
                chances = np.exp(np.clip(table, -30, 0), order="C").reshape(2, stop - start, -1)
                odds, apart = swap_odds(order[None, start:stop], bias, self.products)
                frequency = np.exp(words.priors[asked[sentence]])
                yield Glosses(chances[0], chances[1], frequency, odds[0], nearness(apart))

    def _runs(self, sizes: Array) -> list[Array]:
        return runs_of(sizes, self._at_once) if len(sizes) else []

    def _forward(self, words: Words) -> ForwardPass:
        return ForwardPass(Tape(self.products), self._layers, Value(words.vectors))

    def _softmax(self, words: Words, states: Array, asked: Array, likely: Array) -> Array:
        """The log-probability of each word `asked` after each state."""
        priors, places = self.network.negative_priors.copy(), words.negative[likely]
        priors[places[places >= 0]] = IMPOSSIBLE  # these stand for themselves

        def scores_of(some: Array) -> Array:
            return self.products(states, words.vectors[some].T * self._scale, words.priors[some])

        total = np.logaddexp(softmax(scores_of(likely)), softmax(self._negatives(states, priors)))
        found = scores_of(asked) - total[:, None]
        is_member = words.negative >= 0
        is_member[likely] = True
        joins = np.flatnonzero(~is_member[asked])
        found[:, joins] -= np.log1p(np.exp(np.minimum(found[:, joins], 80)))
        return found

    def _vectors(self, rows: Array) -> Array:
        """The vectors of words, from the rows of their parts in the table."""
        parts = self.network.table[rows.ravel()] * self.network.units[rows.ravel(), None]
        each = np.arange(rows.size)
        return summed_rows(len(rows), each // PARTS, parts.astype(np.float32, copy=False), each)
