"""An attentional network that gives the probability of one sequence of words, given another
(Bahdanau, Cho and Bengio, 2015; Luong, Pham and Manning, 2015). It scores, and never writes.

A word's vector, in and out, is the sum of its parts' vectors. So an ending is learned from all the
words that have it, and a name is like itself in the other language. The softmax is over a sample of
the words (Jean and others, 2015), and only has to learn how a word differs from its frequency.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from treemt.learning.chains import Chains
from treemt.learning.tape import Groups, Tape, Value, softmax
from treemt.storage.arrays import Array, Ragged, check_range, find, offsets_of, ranges
from treemt.storage.vocabulary import keys_of

PARTS, AT_ONCE = 9, 2000  # of a word; words that are scored
END = ""  # the last word of every sequence
RECURRENT = ("ahead", "back", "history")


def parts_of(words: list[str]) -> Array:
    """A row of keys for each word."""

    def parts(word: str) -> tuple[str, ...]:
        low = word.lower()
        starts = f"a{word[:1]}", f"b{low[:2]}", f"c{low[:3]}", f"d{low[:5]}"
        return f"w{word}", *starts, f"e{low[-1:]}", f"f{low[-2:]}", f"g{low[-4:]}", f"h{low[-6:]}"

    return keys_of(part for word in words for part in parts(word)).reshape(-1, PARTS)


def rows_of(parts: Array, known: Array) -> Array:
    """In the table, whose first rows stand for an unknown part of each kind."""
    at = find(known, parts.ravel()).reshape(-1, PARTS)
    return np.where(at < 0, np.arange(PARTS), at + PARTS).astype(np.int32)


def layers_in(weights: Array, width: int) -> dict[str, Array]:
    """Views of `weights`."""
    shapes = shapes_of(width)
    pieces = np.split(weights, offsets_of([a * b for a, b in shapes.values()])[1:-1])
    return {name: piece.reshape(shapes[name]) for name, piece in zip(shapes, pieces, strict=True)}


def shapes_of(width: int) -> dict[str, tuple[int, int]]:
    shapes = {}
    for name, size in zip(RECURRENT, (width // 2, width // 2, width), strict=True):
        for suffix, rows in ("", width), (" bias", 1), (" again", size):
            shapes[name + suffix] = rows, 4 * size
    shapes |= {"query": (width, width), "mix": (2 * width, 2 * width), "mix bias": (1, 2 * width)}
    return shapes | {"mixed": (2 * width, width), "out": (width, width)}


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


def runs_of(sizes: Array, limit: int) -> list[Array]:
    """Neighbouring rows whose sizes add up to about `limit`."""
    return np.split(np.arange(len(sizes)), 1 + np.flatnonzero(np.diff(np.cumsum(sizes) // limit)))


def predictions(
    tape: Tape, layers: Mapping[str, Value], vectors: Value, pairs: Pairs, dropout: float = 0
) -> tuple[Value, Chains]:
    """For each link, what to multiply a vector with for that word's score."""

    def dense(x: Value, name: str) -> Value:
        return tape.add(tape.times(x, layers[name]), layers[f"{name} bias"])

    def lstm(x: Value, name: str, chains: Chains) -> Value:
        return tape.lstm(dense(x, name), layers[f"{name} again"], chains)

    given, wanted = pairs.given, pairs.wanted
    words = tape.dropout(tape.take(vectors, given.values), dropout)
    places = np.arange(len(given.values))
    mirrored = (given.offsets[:-1] + given.offsets[1:] - 1)[given.owners] - places
    families, halves = np.arange(len(given)) * bool(tape.random), []
    for name, order in ("ahead", places), ("back", mirrored):
        chains = Chains.of(Ragged(given.offsets, given.values[order]), families)
        states = lstm(tape.take(words, order[chains.item]), name, chains)
        halves.append(tape.take(states, chains.link[order]))
    memory = tape.normal(tape.add(tape.beside(*halves), words))

    before = np.roll(wanted.values, 1)  # so a sequence starts from END
    chains = Chains.of(Ragged(wanted.offsets, before), pairs.partner)
    words = tape.dropout(tape.take(vectors, before[chains.item]), dropout)
    history = tape.dropout(tape.normal(lstm(words, "history", chains)), dropout)
    asking = Groups.of(pairs.partner[wanted.owners[chains.item]], len(given))
    guide = pairs.guide.take(chains.item) if pairs.guide else None
    groups = asking, Groups.of(given.owners, len(given))
    found = tape.attend(tape.times(history, layers["query"]), memory, groups, guide)
    mixed = tape.times(tape.relu(dense(tape.beside(history, found), "mix")), layers["mixed"])
    state = tape.dropout(tape.normal(tape.add(mixed, found)), dropout)
    return tape.times(state, layers["out"]), chains


def output_scale(width: int) -> float:
    return float(2 * width**-0.5)


@dataclass(frozen=True)
class Transducer:
    parts: Array  # sorted keys
    table: Array  # signed bytes
    units: Array  # of its rows
    weights: Array  # of all layers, end to end
    words: Array  # sorted keys of the wanted words' first parts
    priors: Array  # log-frequencies of these, and then of any other word
    rivals: Array  # among `words`: a sample that stands for them all
    rival_rows: Array
    rival_priors: Array  # of all that each stands for

    def log_probabilities(self, words: list[str], pairs: Pairs) -> Array:
        """Of each wanted word. Those of all the sequences join the rivals."""
        keys, own = parts_of(words), np.unique(pairs.wanted.values)
        vectors, known = self._vectors(rows_of(keys, self.parts)), find(self.words, keys[own, 0])
        others = ~np.isin(self.rivals, known)
        outputs = np.vstack([vectors[own], self._rivals[others]]) * output_scale(vectors.shape[1])
        priors, found = np.append(self.priors[known], self.rival_priors[others]), []
        sizes = np.maximum(pairs.wanted.lengths, pairs.given.lengths[pairs.partner])
        for some in map(pairs.take, runs_of(sizes, AT_ONCE)):
            states, chains = predictions(Tape(), self._layers, Value(vectors), some)
            scores = states.data @ outputs.T
            scores += priors
            chosen = scores[chains.link, own.searchsorted(some.wanted.values)]
            found.append(chosen - softmax(scores)[chains.link])
        return np.concatenate(found)

    def _vectors(self, rows: Array) -> Array:
        return (self.units[rows][:, None] @ self.table[rows].astype(np.float32))[:, 0]

    @cached_property
    def _rivals(self) -> Array:
        check_range(self.rival_rows.ravel(), 0, len(self.table))
        return self._vectors(self.rival_rows)

    @cached_property
    def _layers(self) -> dict[str, Value]:
        layers = layers_in(self.weights.astype(np.float32), self.table.shape[1])
        return {name: Value(layer) for name, layer in layers.items()}
