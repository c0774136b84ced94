"""The layers of an encoder-decoder with attention, and of its auxiliary heads.

Attention follows Bahdanau, Cho and Bengio (2015) and Luong, Pham and Manning (2015). The heads read
the encoder alone. They predict each input word's translation ("gloss"), the unaligned word next to
that translation ("companion"), and which words swap places ("order").
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from treemt.core.learning.chains import Chains
from treemt.core.learning.products import Products
from treemt.core.learning.tape import Tape, Value
from treemt.core.storage.arrays import Array, Ragged, offsets_of, ranges

HEADS, REACH = ("gloss", "companion", "order"), 24  # distances are clipped to REACH words
RECURRENT = ("ahead", "back", "history")


def layers_in(weights: Array, width: int) -> dict[str, Array]:
    """The matrix of each layer, by name, as a view into the flat array `weights`."""
    shapes = shapes_of(width)
    pieces = np.split(weights, offsets_of([a * b for a, b in shapes.values()])[1:-1])
    return {name: piece.reshape(shapes[name]) for name, piece in zip(shapes, pieces, strict=True)}


def shapes_of(width: int) -> dict[str, tuple[int, int]]:
    """The shape of each layer's matrix, in the order in which the layers are stored."""
    shapes, square = {}, (width, width)
    for name, size in zip(RECURRENT, (width // 2, width // 2, width), strict=True):
        for suffix, rows in ("", width), (" bias", 1), (" again", size):
            shapes[name + suffix] = rows, 4 * size
    shapes |= {"query": square, "mix": (2 * width, 2 * width), "mix bias": (1, 2 * width)}
    shapes |= {"mixed": (2 * width, width), "out": square}
    for name in HEADS:
        shapes |= {name: square, f"{name} bias": (1, width), f"{name} again": square}
    return shapes | {"distance bias": (1, REACH + 1)}


@dataclass(frozen=True)
class Pairs:
    """Input (`given`) and output (`wanted`) sequences. A word is a row of the batch's vectors."""

    given: Ragged
    wanted: Ragged
    partner: Array  # for each output sequence, the index of its input sequence
    guide: Ragged | None = None  # for each output word, the input positions aligned to it

    def take(self, rows: Array) -> "Pairs":
        """The output sequences `rows`, with only the input sequences that they need."""
        wanted, (given, partner) = self.wanted, np.unique(self.partner[rows], return_inverse=True)
        guide = self.guide and self.guide.take(ranges(wanted.offsets[rows], wanted.lengths[rows]))
        return Pairs(self.given.take(given), wanted.take(rows), partner, guide)


@dataclass(frozen=True)
class ForwardPass:
    """One run of the network. A word's score is the dot product of a state with its vector."""

    tape: Tape
    layers: Mapping[str, Value]
    vectors: Value
    dropout: float = 0

    def memory(self, given: Ragged) -> Value:
        """The encoder's output, from a bidirectional LSTM: a row for each input word."""
        tape, words = self.tape, self._dropped(self.tape.take(self.vectors, given.values))
        places = np.arange(len(given.values))
        mirrored = (given.offsets[:-1] + given.offsets[1:] - 1)[given.owners] - places
        # Sentences may share prefixes only outside training; see `Tape.lstm`.
        families = np.arange(len(given)) if tape.random else np.zeros(len(given), int)
        halves = []
        for name, order in ("ahead", places), ("back", mirrored):
            chains = Chains.of(Ragged(given.offsets, given.values[order]), families)
            states = self._lstm(tape.take(words, order[chains.item]), name, chains)
            halves.append(tape.take(states, chains.link[order]))
        return tape.rms_norm(tape.add(tape.concatenate(*halves), words))

    def next_words(self, memory: Value, pairs: Pairs) -> tuple[Value, Chains]:
        """The decoder's state after each distinct output prefix, and the layout of the prefixes."""
        tape, layers, given, wanted = self.tape, self.layers, pairs.given, pairs.wanted
        before = Ragged(wanted.offsets, np.roll(wanted.values, 1))  # so a sequence starts from END
        chains = Chains.of(before, pairs.partner)
        # The history does not see the input, so outside training all inputs share it.
        shared = chains if tape.random else Chains.of(before, np.zeros_like(pairs.partner))
        words = self._dropped(tape.take(self.vectors, before.values[shared.item]))
        history = self._dropped(tape.rms_norm(self._lstm(words, "history", shared)))
        queries = tape.times(history, layers["query"])
        if shared is not chains:
            history, queries = (tape.take(x, shared.link[chains.item]) for x in (history, queries))
        partner = pairs.partner[wanted.owners[chains.item]]
        guide = pairs.guide.take(chains.item) if pairs.guide else None
        found = tape.attend(queries, memory, given.offsets[partner], given.lengths[partner], guide)
        mixed = tape.relu(self._dense(tape.concatenate(history, found), "mix"))
        return self._state(tape.times(mixed, layers["mixed"]), found), chains

    def words(self, memory: Value, head: str) -> Value:
        """For each input word, the state from which `head` predicts an output word (END: none)."""
        return self._state(self._head(memory, head), memory)

    def order(self, memory: Value) -> Value:
        """For each input word, the state from which `swap_odds` predicts reordering."""
        return self._head(memory, "order")

    def _head(self, memory: Value, name: str) -> Value:
        hidden = self.tape.relu(self._dense(memory, name))
        return self.tape.times(hidden, self.layers[f"{name} again"])

    def _state(self, change: Value, memory: Value) -> Value:
        state = self._dropped(self.tape.rms_norm(self.tape.add(change, memory)))
        return self.tape.times(state, self.layers["out"])

    def _dense(self, x: Value, name: str) -> Value:
        return self.tape.times(x, self.layers[name], self.layers[f"{name} bias"])

    def _lstm(self, x: Value, name: str, chains: Chains) -> Value:
        return self.tape.lstm(self._dense(x, name), self.layers[f"{name} again"], chains)

    def _dropped(self, x: Value) -> Value:
        return self.tape.dropout(x, self.dropout)


def swap_odds(states: Array, bias: Array, products: Products) -> tuple[Array, Array]:
    """The log-odds that two words swap places in translation, and their distance.

    `states` is [sentence, word, column]. The odds are [sentence, earlier word, later word], and the
    distances [earlier word, later word], with 0 on and below the diagonal.
    """
    (earlier, later), places = np.split(states, 2, axis=-1), np.arange(states.shape[1])
    apart = np.clip(places - places[:, None], 0, REACH)
    pairs = zip(earlier, later, strict=True)
    return np.stack([products(a, b.T) for a, b in pairs]) + bias[0, apart], apart


def nearness(apart: Array) -> Array:
    """The weight of each pair of words: 1 / distance, or 0 where the distance is 0."""
    return np.where(apart > 0, 1 / np.maximum(apart, 1), 0).astype(np.float32)
