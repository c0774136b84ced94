"""An encoder-decoder that scores one sequence of words given another. It does not generate.

A word's vector, in and out, is the sum of its parts' vectors. So an ending is learned from all the
words that have it, and a name is like itself in the other language. The softmax is over a sample of
the words (Jean and others, 2015), and only has to learn how a word differs from its frequency.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from treemt.core.learning.attention import HEADS, ForwardPass, Pairs, layers_in, nearness, swap_odds
from treemt.core.learning.tape import Tape, Value, softmax
from treemt.core.storage.arrays import Array, Ragged, check_range, find, stored_as
from treemt.core.storage.vocabulary import keys_of

PARTS = 9  # of a word: the word itself, four prefixes and four suffixes
AT_ONCE = 2000  # words scored in one batch
CACHED = 50_000  # word vectors kept between calls
END = ""  # the last word of every sequence


def parts_of(words: list[str]) -> Array:
    """The keys of each word's parts (itself, its prefixes, its suffixes), as [word, PARTS]."""

    def parts(word: str) -> tuple[str, ...]:
        low = word.lower()
        starts = f"a{word[:1]}", f"b{low[:2]}", f"c{low[:3]}", f"d{low[:5]}"
        return f"w{word}", *starts, f"e{low[-1:]}", f"f{low[-2:]}", f"g{low[-4:]}", f"h{low[-6:]}"

    return keys_of(part for word in words for part in parts(word)).reshape(-1, PARTS)


def rows_of(parts: Array, known: Array) -> Array:
    """The embedding row of each part. The first PARTS rows stand for unknown parts of each kind."""
    at = find(known, parts.ravel()).reshape(-1, PARTS)
    return np.where(at < 0, np.arange(PARTS), at + PARTS).astype(np.int32)


def runs_of(sizes: Array, limit: int) -> list[Array]:
    """Splits the indices of `sizes` into consecutive batches of about `limit` in total size."""
    return np.split(np.arange(len(sizes)), 1 + np.flatnonzero(np.diff(np.cumsum(sizes) // limit)))


def output_scale(width: int) -> float:
    return float(2 * width**-0.5)


@dataclass(frozen=True)
class Glosses:
    """The auxiliary heads' predictions for one sentence, with a row for each input word.

    In `gloss` and `companion`, column 0 means no word; the others are the output words asked about.
    """

    gloss: Array  # the probability that the row's word is aligned to the column's
    companion: Array  # the probability that the column's word is unaligned, next to that one
    frequency: Array  # the unigram probability of each column's word
    swap: Array  # [earlier word, later word]: the log-odds that they swap places
    nearness: Array


@dataclass(frozen=True)
class _Softmax:
    """A softmax over a fixed set of words. Any other word joins it only for its own probability,
    so that this does not depend on which other words are asked about."""

    outputs: Array  # the vectors of the other words, then from `first` on of the likely ones
    negatives: Array  # the vectors of the rest of the set
    priors: Array  # of both
    first: int
    columns: Array  # of the words that are asked about
    joins: Array  # the places among those of the ones that are not in the set

    def __call__(self, states: Array) -> Array:
        """The log-probability of each word that is asked about, after each state."""
        size = len(self.outputs)
        scores = np.empty((len(states), len(self.priors)), np.float32)
        np.matmul(states, self.outputs.T, out=scores[:, :size])
        np.matmul(states, self.negatives.T, out=scores[:, size:])
        scores += self.priors
        found = scores[:, self.columns]
        scores[:, : self.first] = -np.inf
        found -= softmax(scores)[:, None]
        found[:, self.joins] -= np.log1p(np.exp(np.minimum(found[:, self.joins], 80)))
        return found


@dataclass(frozen=True)
class EncoderDecoder:
    """A trained model, as the arrays that are stored."""

    parts: Array  # sorted keys of the known word parts
    table: Array  # the parts' embeddings, as int8
    units: Array  # the scale of each row of `table`
    weights: Array  # of all layers, end to end
    words: Array  # sorted keys of the output vocabulary
    priors: Array  # log-frequencies of these, and then of any other word
    # The negative samples: a few of `words` that stand for them all in the softmax
    negatives: Array = stored_as("rivals")
    negative_rows: Array = stored_as("rival_rows")
    negative_priors: Array = stored_as("rival_priors")  # of all the words that each stands for

    def log_probabilities(self, words: list[str], pairs: Pairs, likely: Array) -> Array:
        """The log-probability of each output word of `pairs`, whose values index `words`.

        The softmax is over the stored negative samples and the words with the indices `likely`.
        """
        own, found = np.unique(pairs.wanted.values), []
        forward, distribution = self._among(words, own, likely)
        sizes = np.maximum(pairs.wanted.lengths, pairs.given.lengths[pairs.partner])
        for some in map(pairs.take, runs_of(sizes, AT_ONCE)):
            states, chains = forward.next_words(forward.memory(some.given), some)
            found.append(
                distribution(states.data)[chains.link, own.searchsorted(some.wanted.values)]
            )
        return np.concatenate(found)

    def glosses(self, given: list[str], wanted: list[str], likely: list[str]) -> Glosses:
        """Runs the auxiliary heads on the sentence `given`, for the output words `wanted`. The
        softmax is over the stored negative samples and the `likely` words."""
        size = len(given) + 1
        outputs = {
            word: n for n, word in enumerate(dict.fromkeys([END, *likely, *wanted]), size - 1)
        }
        own, usual = (np.array([outputs[word] for word in [END, *x]]) for x in (wanted, likely))
        forward, distribution = self._among([*given, *outputs], own, usual)
        memory = forward.memory(Ragged(np.array([0, size]), np.arange(size)))
        heads = np.vstack([forward.words(memory, head).data[:-1] for head in HEADS[:2]])
        chances = np.exp(np.clip(distribution(heads), -30, 0), order="C")
        gloss, companion = chances.reshape(2, len(given), len(own))
        states, bias = forward.order(memory).data[None, :-1], self._layers["distance bias"].data
        odds, apart = swap_odds(states, bias)
        frequency = np.exp(distribution.priors[distribution.columns])
        return Glosses(gloss, companion, frequency, odds[0], nearness(apart))

    def _among(self, words: list[str], own: Array, likely: Array) -> tuple[ForwardPass, "_Softmax"]:
        """A forward pass over `words`, and the softmax that scores those with the indices `own`."""
        vectors, known = self._looked_up(words)
        is_likely, is_own = np.zeros((2, len(words)), bool)
        is_likely[likely], is_own[own] = True, True
        rows = np.append(outside := np.flatnonzero(is_own & ~is_likely), np.flatnonzero(is_likely))
        column = np.zeros(len(words), int)
        column[rows] = np.arange(len(rows))
        sample = self._negative_places[known]
        priors = self.negative_priors.copy()
        priors[sample[is_likely & (sample >= 0)]] = -np.inf  # these stand for themselves
        distribution = _Softmax(
            outputs=vectors[rows] * output_scale(vectors.shape[1]),
            negatives=self._negative_vectors,
            priors=np.append(self.priors[known[rows]], priors),
            first=len(outside),
            columns=column[own],
            joins=np.flatnonzero(~is_likely[own] & (sample[own] < 0)),
        )
        return ForwardPass(Tape(), self._layers, Value(vectors)), distribution

    def _looked_up(self, words: list[str]) -> tuple[Array, Array]:
        """The words' vectors, and their positions in `self.words` (-1 if unknown)."""
        cache = self._cache
        found = [cache.get(word, b"") for word in words]
        if new := [i for i, row in enumerate(found) if not row]:
            keys = parts_of([words[i] for i in new])
            vectors, places = self._vectors(rows_of(keys, self.parts)), find(self.words, keys[:, 0])
            if len(cache) > CACHED:
                cache.clear()
            for i, row in zip(new, np.column_stack([vectors, places.astype("f")]), strict=True):
                found[i] = cache[words[i]] = row.tobytes()
        rows = np.frombuffer(b"".join(found), np.float32).reshape(len(words), -1)
        return rows[:, :-1], rows[:, -1].astype(int)

    @cached_property
    def _cache(self) -> dict[str, bytes]:
        return {}

    def _vectors(self, rows: Array) -> Array:
        return (self.units[rows][:, None] @ self.table[rows].astype(np.float32))[:, 0]

    @cached_property
    def _negative_vectors(self) -> Array:
        check_range(self.negative_rows.ravel(), 0, len(self.table))
        return self._vectors(self.negative_rows) * output_scale(self.table.shape[1])

    @cached_property
    def _negative_places(self) -> Array:
        """For each of `words`, and then any other, its place among the negative samples or -1."""
        places = np.full(len(self.words) + 1, -1)
        places[self.negatives] = np.arange(len(self.negatives))
        return places

    @cached_property
    def _layers(self) -> dict[str, Value]:
        layers = layers_in(self.weights.astype(np.float32), self.table.shape[1])
        return {name: Value(layer) for name, layer in layers.items()}
