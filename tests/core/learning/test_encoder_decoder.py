import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from treemt.core.learning.attention import REACH, ForwardPass, Pairs, shapes_of
from treemt.core.learning.chains import Chains
from treemt.core.learning.descent import orthogonal
from treemt.core.learning.encoder_decoder import END, parts_of
from treemt.core.learning.inference import Inference
from treemt.core.learning.products import Products
from treemt.core.learning.tape import Tape, Value
from treemt.core.learning.trainer import (
    JointVocabulary,
    Round,
    TrainingState,
    _order_gradients,
    train_round,
)
from treemt.core.storage.arrays import Ragged, offsets_of, owners

sequences = st.lists(st.lists(st.integers(0, 2), min_size=1, max_size=5), min_size=1, max_size=6)


def noise(random, *shape):
    return random.standard_normal(shape, np.float32)


@given(sequences)
def test_an_lstm_over_shared_beginnings_is_the_textbooks_over_each_sequence(rows):
    random, text = np.random.default_rng(0), Ragged.of(rows)
    inputs, recurrent = noise(random, 3, 20), noise(random, 5, 20)
    chains = Chains.of(text, np.zeros(len(rows), int))
    found = Tape(Products()).lstm(Value(inputs[text.values[chains.item]]), Value(recurrent), chains)
    expected = []
    for row in rows:
        hidden = cell = np.zeros(5)
        for word in row:
            *gates, news = np.split(inputs[word] + hidden @ recurrent, 4)
            enter, forget, leave = 1 / (1 + np.exp(-2 * np.array(gates)))
            cell = forget * cell + enter * np.tanh(news)
            expected.append(hidden := leave * np.tanh(cell))
    assert found.data[chains.link] == pytest.approx(np.array(expected), abs=1e-3)
    assert len(chains.item) == len({tuple(r[: n + 1]) for r in rows for n in range(len(r))})


def slopes(loss, values, random):
    """Of `loss` along a random direction in each value: by the tape, and by differences."""
    loss()
    for value, gradient in [(value, value.gradient) for value in values]:
        step, start = 0.0005 * noise(random, *value.data.shape), value.data
        value.data = start + step
        higher = loss()
        value.data = start - step
        yield (gradient * step).sum(), (higher - loss()) / 2
        value.data = start


def test_the_whole_networks_gradient_is_that_of_finite_differences():
    random = np.random.default_rng(1)
    layers = {name: Value(0.4 * noise(random, *shape)) for name, shape in shapes_of(6).items()}
    del layers["distance bias"]  # see the test of order
    vectors, aims = Value(noise(random, 5, 6)), noise(random, 4, 8, 6)
    given, wanted = Ragged.of([[1, 2, 0], [3, 1, 4, 2, 0]]), Ragged.of([[4, 3, 3, 1, 0], [2, 0]])

    def loss():
        tape = Tape(Products(), np.random.default_rng(2))
        forward = ForwardPass(tape, layers, vectors, 0.2)
        memory = forward.memory(given)
        ends = [forward.next_words(memory, Pairs(given, wanted, np.arange(2)))[0]]
        ends += [forward.words(memory, "gloss"), forward.words(memory, "companion")]
        ends.append(forward.order(memory))
        for states, aim in zip(ends, aims, strict=True):
            states.gets(aim[: len(states.data)])
        tape.backward()
        pairs = zip(ends, aims, strict=True)
        return sum((x.data * aim[: len(x.data)]).sum(dtype=float) for x, aim in pairs)

    for found, expected in slopes(loss, [vectors, *layers.values()], random):
        assert found == pytest.approx(expected, rel=0.03, abs=1e-5)


def test_a_guide_adds_its_cross_entropy():
    random = np.random.default_rng(3)
    queries, memory = Value(noise(random, 3, 4)), Value(noise(random, 5, 4))
    starts, sizes = np.array([2, 0, 2]), np.array([3, 2, 3])

    def loss():
        tape, guide = Tape(Products(), random), Ragged.of([[0, 2], [1], []])
        tape.attend(queries, memory, starts, sizes, guide).gets(np.zeros((3, 4), "f"))
        tape.backward()
        odds = np.exp(queries.data.astype(float) @ memory.data.T / 2)
        first, second = np.log(odds[0, 2:] / odds[0, 2:].sum()), odds[1, 1] / odds[1, :2].sum()
        return -(first[0] + first[2]) / 2 - np.log(second)

    for found, expected in slopes(loss, [queries, memory], random):
        assert found == pytest.approx(expected, rel=0.01)


def test_order_is_judged_by_the_cross_entropy_of_linked_pairs_over_their_distance():
    random, places = np.random.default_rng(6), {0: 2, 1: 0, 3: 0, 4: 1, 5: 7, 6: 6}
    states, bias = Value(noise(random, 7, 4)), Value(noise(random, 1, REACH + 1))
    given = Ragged.of([[0] * 5, [0] * 2])

    def loss():
        _order_gradients(states, bias, given, np.array([*places]), np.array([*places.values()]))
        x, total = states.data.astype(float), 0
        for i, j in (0, 1), (0, 3), (0, 4), (1, 4), (3, 4), (5, 6):
            odds = x[i, :2] @ x[j, 2:] + bias.data[0, j - i]
            total += np.log1p(np.exp(-odds if places[i] > places[j] else odds)) / (j - i)
        return total

    for found, expected in slopes(loss, [states, bias], random):
        assert found == pytest.approx(expected, rel=0.01)


def test_the_heads_learn_forms_unlinked_words_and_order_from_the_source_alone():
    """Adjective and noun change places, `wa` comes between, and the noun chooses the prefix."""
    random, words = np.random.default_rng(7), [END, "the", "good", "wa", "mzuri", "kizuri"]
    words += [f"{side}{i}" for side in "st" for i in range(6)]
    nouns = random.integers(6, size=1200).tolist()
    given = Ragged.of([[1, 2, 6 + n, 0] for n in nouns])
    wanted = Ragged.of([[12 + n, 3, 4 + n % 2, 0] for n in nouns])
    pairs = Pairs(given, wanted, np.arange(1200), Ragged.of([[2], [], [1], []] * 1200))
    counts, own = (np.bincount(x.values, minlength=len(words)) for x in (given, wanted))
    vocabulary = JointVocabulary.of(parts_of(words), counts + own)
    state = TrainingState.of(vocabulary, 16, random)
    for done in range(5):
        train_round(
            state, vocabulary, own, pairs, Round(done / 5, (done + 1) / 5, 1, 0.05, True), random
        )
    network = Inference(state.encoder_decoder(vocabulary, own), in_bytes=True)
    for n in 2, 3:
        asked = [0, 12 + n, 3, 4, 5]
        texts = (Ragged.of([row]) for row in ([1, 2, 6 + n, 0], asked, asked[:3]))
        (found,) = network.glosses(network.words(words), *texts)
        assert found.gloss.argmax(axis=1).tolist() == [0, 3 + n % 2, 1]
        assert found.companion.argmax(axis=1).tolist() == [0, 2, 2]
        assert found.swap[1, 2] > 2


@pytest.mark.parametrize("in_bytes", [False, True])
@pytest.mark.parametrize("shape", [(8, 32), (32, 8)])
def test_an_orthogonal_step_is_near_the_polar_factor(shape, in_bytes):
    matrix = noise(np.random.default_rng(4), *shape)
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    assert np.linalg.norm(orthogonal(matrix, Products(in_bytes)) - left @ right, 2) < 0.35


@pytest.fixture(scope="module")
def chances():
    """In this language a noun's ending repeats on the last word, which "x" translates."""
    random, nouns = np.random.default_rng(5), [f"n{i}{'ao'[i % 2]}" for i in range(12)]
    words = [END, "x", "y", "za", "zo", "w", *nouns, *(f"s{i}" for i in range(12))]
    rows = [(int(random.integers(12)), int(random.integers(4))) for _ in range(1500)]
    given = Ragged.of([[18 + n, *[2] * k, 1, 0] for n, k in rows])
    wanted = Ragged.of([[6 + n, *[5] * k, 3 + n % 2, 0] for n, k in rows])
    counts, own = (np.bincount(x.values, minlength=len(words)) for x in (given, wanted))
    vocabulary = JointVocabulary.of(parts_of(words), counts + own)
    state, pairs = (
        TrainingState.of(vocabulary, 16, random),
        Pairs(given, wanted, np.arange(len(rows))),
    )
    for done in range(6):
        train_round(state, vocabulary, own, pairs, Round(done / 6, (done + 1) / 6, 1, 0.05), random)
    network = Inference(state.encoder_decoder(vocabulary, own), in_bytes=True)

    def of(source, *outputs, before=()):
        """`before` has pairs that share the batch."""
        sentences = [*before, (source, *outputs)]
        given, wanted = (
            Ragged.of([[words.index(word) for word in [*text.split(), END]] for text in texts])
            for texts in ([x[0] for x in sentences], [y for x in sentences for y in x[1:]])
        )
        offsets = offsets_of([len(x) - 1 for x in sentences])
        likely = Ragged.of([range(len(words))] * len(sentences))
        pairs = Pairs(given, wanted, owners(offsets))
        found = network.log_probabilities(network.words(words), pairs, offsets, likely)
        return np.exp(found[wanted.offsets[offsets[-2]] :]).reshape(len(outputs), -1)

    return words, of


def test_it_learns_words_and_agreement_at_a_distance(chances):
    right, wrong, other = chances[1]("s3 y y x", "n3o w w zo", "n3o w w za", "n5o w w zo")
    assert min(right[0], right[3]) > 0.8 and max(wrong[3], other[0]) < 0.1


def test_the_probabilities_of_all_words_add_up_to_one(chances):
    words, of = chances
    assert of("s3 x", *words[1:])[:, 0].sum() == pytest.approx(1, abs=0.01)  # all but END


def test_other_sentences_of_the_batch_change_no_bit(chances):
    own, others = ("s3 y x", "n3o w zo", "n3o w za"), [("s3 y y y x", "n3o w"), ("s4 x", "n4a za")]
    assert (chances[1](*own) == chances[1](*own, before=others)).all()
