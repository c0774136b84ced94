"""The layers of a transducer: an encoder, a decoder that attends to it (Bahdanau, Cho and Bengio,
2015; Luong, Pham and Manning, 2015), and heads that answer from the encoder alone."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from treemt.core.learning.chains import Chains
from treemt.core.learning.tape import Groups, Tape, Value
from treemt.core.storage.arrays import Array, Ragged, offsets_of, ranges

HEADS, REACH = ("gloss", "companion", "order"), 24  # words further apart count as so far
RECURRENT = ("ahead", "back", "history")


def layers_in(weights: Array, width: int) -> dict[str, Array]:
    """Views of `weights`."""
    shapes = shapes_of(width)
    pieces = np.split(weights, offsets_of([a * b for a, b in shapes.values()])[1:-1])
    return {name: piece.reshape(shapes[name]) for name, piece in zip(shapes, pieces, strict=True)}


def shapes_of(width: int) -> dict[str, tuple[int, int]]:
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
    """Words are rows of a batch's vectors."""

    given: Ragged
    wanted: Ragged
    partner: Array  # the given sequence of each wanted one
    guide: Ragged | None = None  # for each wanted word, the places of its links

    def take(self, rows: Array) -> "Pairs":
        wanted, (given, partner) = self.wanted, np.unique(self.partner[rows], return_inverse=True)
        guide = self.guide and self.guide.take(ranges(wanted.offsets[rows], wanted.lengths[rows]))
        return Pairs(self.given.take(given), wanted.take(rows), partner, guide)


@dataclass(frozen=True)
class ForwardPass:
    """One run of the network. A state is what to multiply a word's vector with, for its score."""

    tape: Tape
    layers: Mapping[str, Value]
    vectors: Value
    dropout: float = 0

    def memory(self, given: Ragged) -> Value:
        """Of each given word, in its context."""
        tape, words = self.tape, self._dropped(self.tape.take(self.vectors, given.values))
        places = np.arange(len(given.values))
        mirrored = (given.offsets[:-1] + given.offsets[1:] - 1)[given.owners] - places
        families, halves = np.arange(len(given)) * bool(tape.random), []
        for name, order in ("ahead", places), ("back", mirrored):
            chains = Chains.of(Ragged(given.offsets, given.values[order]), families)
            states = self._lstm(tape.take(words, order[chains.item]), name, chains)
            halves.append(tape.take(states, chains.link[order]))
        return tape.rms_norm(tape.add(tape.concatenate(*halves), words))

    def next_words(self, memory: Value, pairs: Pairs) -> tuple[Value, Chains]:
        """A state for each link of the chains."""
        tape, layers, given, wanted = self.tape, self.layers, pairs.given, pairs.wanted
        before = np.roll(wanted.values, 1)  # so a sequence starts from END
        chains = Chains.of(Ragged(wanted.offsets, before), pairs.partner)
        words = self._dropped(tape.take(self.vectors, before[chains.item]))
        history = self._dropped(tape.rms_norm(self._lstm(words, "history", chains)))
        asking = Groups.of(pairs.partner[wanted.owners[chains.item]], len(given))
        guide = pairs.guide.take(chains.item) if pairs.guide else None
        groups = asking, Groups.of(given.owners, len(given))
        found = tape.attend(tape.times(history, layers["query"]), memory, groups, guide)
        mixed = tape.relu(self._dense(tape.concatenate(history, found), "mix"))
        return self._state(tape.times(mixed, layers["mixed"]), found), chains

    def words(self, memory: Value, head: str) -> Value:
        """For each given word, a state for one wanted word, which is END for none."""
        return self._state(self._head(memory, head), memory)

    def order(self, memory: Value) -> Value:
        """For each given word, what `swap_odds` needs."""
        return self._head(memory, "order")

    def _head(self, memory: Value, name: str) -> Value:
        hidden = self.tape.relu(self._dense(memory, name))
        return self.tape.times(hidden, self.layers[f"{name} again"])

    def _state(self, change: Value, memory: Value) -> Value:
        state = self._dropped(self.tape.rms_norm(self.tape.add(change, memory)))
        return self.tape.times(state, self.layers["out"])

    def _dense(self, x: Value, name: str) -> Value:
        return self.tape.add(self.tape.times(x, self.layers[name]), self.layers[f"{name} bias"])

    def _lstm(self, x: Value, name: str, chains: Chains) -> Value:
        return self.tape.lstm(self._dense(x, name), self.layers[f"{name} again"], chains)

    def _dropped(self, x: Value) -> Value:
        return self.tape.dropout(x, self.dropout)


def swap_odds(states: Array, bias: Array) -> tuple[Array, Array]:
    """From [sentence, word, column]: the log-odds that two words change places, for the earlier
    and the later one. Also how far apart they are, which is 0 for the other cells."""
    (earlier, later), places = np.split(states, 2, axis=-1), np.arange(states.shape[1])
    apart = np.clip(places - places[:, None], 0, REACH)
    return earlier @ later.mT + bias[0, apart], apart


def nearness(apart: Array) -> Array:
    """How much a pair of words counts."""
    return np.where(apart > 0, 1 / np.maximum(apart, 1), 0).astype(np.float32)
