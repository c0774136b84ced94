"""Trains an encoder-decoder, with AdaGrad for the embeddings and Muon for the layers.

Training runs in rounds. Between them its whole state is plain arrays, which can be stored.
"""

from dataclasses import dataclass

import numpy as np

from treemt.core.learning._rows import softmax
from treemt.core.learning.attention import (
    HEADS,
    RECURRENT,
    ForwardPass,
    Pairs,
    layers_in,
    nearness,
    shapes_of,
    swap_odds,
)
from treemt.core.learning.descent import Vectors, orthogonal
from treemt.core.learning.encoder_decoder import (
    PARTS,
    EncoderDecoder,
    output_scale,
    rows_of,
    runs_of,
)
from treemt.core.learning.products import Products
from treemt.core.learning.tape import Tape, Value
from treemt.core.storage.arrays import Array, Ragged, group

MOST_PARTS = 80_000  # word parts that get an embedding
LONGEST = 100  # words; longer sequences are not trained on
BATCH = 10  # words in a batch, per unit of the network's width
NEGATIVES = 1500  # draws that make the stored negative samples
TABLE_RATE, LAYER_RATE, BIAS_RATE, DECAY, MOMENTUM = 0.6, 0.02, 0.003, 0.03, 0.9
GRID = 0.28  # the step of the stored embeddings, beside the spread of a usual row
WARMING, COOLING = 30, 0.7  # warm-up steps; the final share of training in which the rate decays


@dataclass(frozen=True)
class JointVocabulary:
    """The words of both languages, and the word parts that have embeddings."""

    parts: Array  # sorted keys of the parts that occur more than once
    part_counts: Array
    keys: Array  # of each word
    rows: Array  # [word, PARTS]: the embedding row of each part

    @staticmethod
    def of(parts: Array, counts: Array) -> "JointVocabulary":
        firsts, number = group(parts.ravel())
        seen = np.bincount(number, np.repeat(counts, PARTS))
        kept = np.argsort(-seen, kind="stable")[: min(MOST_PARTS, int((seen > 1).sum()))]
        kept = kept[np.argsort(parts.ravel()[firsts[kept]])]
        known = parts.ravel()[firsts[kept]]
        return JointVocabulary(known, seen[kept], parts[:, 0].copy(), rows_of(parts, known))


@dataclass(frozen=True)
class TrainingState:
    """The embeddings, the layers' weights, and the optimisers' statistics."""

    table: Vectors
    weights: Array
    motion: Array  # the momentum of the weights
    squares: Array  # a moving average of squared gradients, used only for the biases

    @staticmethod
    def of(vocabulary: JointVocabulary, width: int, random: np.random.Generator) -> "TrainingState":
        """A random initial state. Rare parts start small: few updates will undo their noise."""
        sizes = np.append(np.ones(PARTS), np.minimum(vocabulary.part_counts / 50, 1) ** 0.5)
        table = random.standard_normal((len(sizes), width), np.float32)
        table *= 0.2 * sizes[:, None]
        weights = random.standard_normal(sum(a * b for a, b in shapes_of(width).values()), "f")
        layers = layers_in(weights, width)
        for layer in layers.values():
            layer *= 0.5 / len(layer) ** 0.5 if len(layer) > 1 else 0
        for name in RECURRENT:
            layers[f"{name} bias"].reshape(4, -1)[1] = 0.5  # the forget gate starts mostly open
        layers["out"] *= 0.3
        layers["order again"] *= 0.3
        vectors = Vectors(table, np.ones(len(table), np.float32))
        return TrainingState(vectors, weights, np.zeros_like(weights), np.ones_like(weights))

    def encoder_decoder(self, vocabulary: JointVocabulary, counts: Array) -> EncoderDecoder:
        """The quantised model. `counts` has each word's frequency on the output side."""
        words = np.flatnonzero(counts)
        words = words[np.argsort(vocabulary.keys[words])]
        shares = counts[words] / counts.sum()
        chances = _chances(shares, NEGATIVES)
        negatives = np.flatnonzero(np.diff(np.floor(np.cumsum(chances)), prepend=0))
        # Most rows are of rare parts and small, and on a common grid they compress well.
        step = GRID * np.median(self.table.weights.std(axis=1))
        units = np.maximum(np.abs(self.table.weights).max(axis=1, initial=1e-6) / 127, step)
        return EncoderDecoder(
            vocabulary.parts,
            np.rint(self.table.weights / units[:, None]).astype(np.int8),
            units,
            self.weights.astype(np.float16),
            vocabulary.keys[words],
            np.log(np.append(shares, 0.5 / counts.sum())).astype(np.float32),
            negatives,
            vocabulary.rows[words[negatives]],
            np.log(shares / chances)[negatives].astype(np.float32),
        )


@dataclass(frozen=True)
class Round:
    """One round's place in the learning-rate schedule, and its settings."""

    start: float  # the share of the training that is done before it
    stop: float
    share: float  # the share of its batches that it trains on
    dropout: float
    glosses: bool = False  # whether the auxiliary heads are trained too
    in_bytes: bool = True  # see products.py


def train_round(
    state: TrainingState,
    vocabulary: JointVocabulary,
    counts: Array,
    pairs: Pairs,
    plan: Round,
    random: np.random.Generator,
) -> None:
    """Updates `state` in place with one round of training.

    The words of `pairs` index `vocabulary`, and no two output sequences may share an input.
    `counts` has each word's frequency on the output side.
    """
    from threadpoolctl import threadpool_limits

    batches = _batches(pairs, BATCH * state.table.weights.shape[1], random)
    order = random.permutation(len(batches))[: round(plan.share * len(batches))]
    shares = counts / counts.sum()
    with threadpool_limits(1, "blas"):  # threads could change the order of sums
        for step, batch in enumerate(order.tolist()):
            done = plan.start + (plan.stop - plan.start) * step / len(order)
            rate = min(1, (1 - done) / COOLING, 1 if plan.start else (step + 1) / WARMING)
            _step(state, vocabulary, shares, pairs.take(batches[batch]), rate, plan, random)


def _batches(pairs: Pairs, size: int, random: np.random.Generator) -> list[Array]:
    """Groups the indices of the pairs into batches of about `size` words, by similar length."""
    longer = np.maximum(pairs.given.lengths, pairs.wanted.lengths)
    rows = np.flatnonzero(longer <= LONGEST)
    rows = rows[np.argsort(longer[rows] * np.exp(random.normal(0, 0.08, len(rows))))]
    return [rows[run] for run in runs_of(longer[rows], size) if len(run)]


def _step(
    state: TrainingState,
    vocabulary: JointVocabulary,
    shares: Array,
    batch: Pairs,
    rate: float,
    plan: Round,
    random: np.random.Generator,
) -> None:
    """Updates `state` on one batch.

    The negative samples are the batch's own output words, which are renumbered to come first.
    """
    everything, size = np.append(batch.wanted.values, batch.given.values), len(batch.wanted.values)
    firsts, numbers = group(everything)
    words, negatives = everything[firsts], numbers[:size].max() + 1
    given = Ragged(batch.given.offsets, numbers[size:])
    batch = Pairs(given, Ragged(batch.wanted.offsets, numbers[:size]), batch.partner, batch.guide)
    forgotten = random.random((len(words), PARTS)) < plan.dropout / 2
    rows = np.where(forgotten, np.arange(PARTS), vocabulary.rows[words]).ravel()
    firsts, parts = group(rows)
    products = Products.for_training(plan.in_bytes, random)
    tape, table = Tape(products, random), Value(state.table.weights[rows[firsts]])
    vectors, width = tape.take(table, parts.reshape(-1, PARTS)), table.data.shape[1]
    layers = {name: Value(layer) for name, layer in layers_in(state.weights, width).items()}
    forward = ForwardPass(tape, layers, vectors, plan.dropout)
    states, chains = forward.next_words(memory := forward.memory(given), batch)
    predictions = [(states, numbers[chains.item])]
    if plan.glosses:
        source, target = _links(batch, random)
        for head, truth in zip(HEADS, _glosses(batch, source, target, random), strict=False):
            predictions.append((forward.words(memory, head), truth))
        _order_gradients(forward.order(memory), layers["distance bias"], given, source, target)

    outputs, own = vectors.data[:negatives] * output_scale(width), shares[words[:negatives]]
    vectors.gets(np.zeros_like(vectors.data))
    priors = np.log(own / _chances(own, size)).astype(np.float32)
    scores_of, back = products.by(outputs.T), products.by(outputs)
    for states, truth in predictions:
        softmax(errors := scores_of(states.data, priors))
        errors[np.arange(len(truth)), truth] -= 1
        states.gets(back(errors))
        vectors.gradient[:negatives] += products(errors.T, states.data) * output_scale(width)
    tape.backward()
    state.table.step(rows[firsts], table.gradient, TABLE_RATE * rate)
    _muon_step(state, layers, rate, products)


def _links(batch: Pairs, random: np.random.Generator) -> tuple[Array, Array]:
    """The batch's word alignment, shuffled, as indices into all input and all output words."""
    assert batch.guide
    links = random.permutation(len(batch.guide.values))
    target = batch.guide.owners[links]
    start = batch.given.offsets[batch.partner[batch.wanted.owners[target]]]
    return start + batch.guide.values[links], target


def _glosses(batch: Pairs, source: Array, target: Array, random: np.random.Generator) -> Array:
    """The targets of the gloss and companion heads, as [head, input word], with END for none.

    They are an output word aligned to the input word, and an unaligned word next to such a one.
    """
    words = batch.wanted.values
    found = np.full((2, len(batch.given.values)), end := words[-1])
    found[0, source] = words[target]
    is_loose = words != end
    is_loose[target] = False
    beside = np.append(target - 1, target + 1)
    rows = random.permutation(np.flatnonzero(is_loose[beside]))
    found[1, np.tile(source, 2)[rows]] = words[beside[rows]]
    return found


def _order_gradients(
    states: Value, bias: Value, given: Ragged, source: Array, target: Array
) -> None:
    """Gives `states` and `bias` the gradients of the order head's logistic loss.

    An input word's position in the output is that of one of the words aligned to it.
    """
    is_word = np.arange(given.lengths.max()) < given.lengths[:, None]  # [sentence, position]
    place = np.zeros((*is_word.shape, 1), np.int32)
    place[given.owners[source], source - given.offsets[given.owners[source]], 0] = target + 1
    table = np.zeros((*is_word.shape, states.data.shape[1]), np.float32)
    table[is_word] = states.data
    odds, apart = swap_odds(table, bias.data, Products())
    errors = 0.5 * np.tanh(odds / 2) + 0.5 - (place > place.mT)
    errors *= nearness(apart) * ((place > 0) & (place.mT > 0) & (place != place.mT))
    earlier, later = np.split(table, 2, axis=-1)
    states.gets(np.concatenate([errors @ later, errors.mT @ earlier], axis=-1)[is_word])
    bias.gets(np.bincount(apart.ravel(), errors.sum(axis=0).ravel(), bias.data.size)[None])


def _muon_step(
    state: TrainingState, layers: dict[str, Value], rate: float, products: Products
) -> None:
    """Updates each matrix by Muon, with weight decay, and each bias by an Adam-like step."""
    width = state.table.weights.shape[1]
    motions, squares = layers_in(state.motion, width), layers_in(state.squares, width)
    for name, layer in layers.items():
        if layer.gradient is None:
            continue
        motion, (rows, columns) = motions[name], layer.data.shape
        motion *= MOMENTUM
        motion += layer.gradient
        if rows == 1:
            squares[name] += 0.05 * (layer.gradient**2 - squares[name])
            layer.data -= BIAS_RATE * rate * (1 - MOMENTUM) * motion / (squares[name] ** 0.5 + 1e-6)
        else:
            size = LAYER_RATE * rate * max(columns / rows, 1) ** 0.5
            layer.data *= 1 - DECAY * LAYER_RATE * rate
            layer.data -= size * orthogonal(layer.gradient + MOMENTUM * motion, products)


def _chances(shares: Array, draws: int) -> Array:
    """The probability that each word occurs at least once in `draws` draws."""
    return 1 - (1 - shares) ** draws
