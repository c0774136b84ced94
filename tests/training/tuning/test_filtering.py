import pytest

from treemt.data.formats.lines import DEFAULT_OPTIONS
from treemt.model.stored import open_model, read_system
from treemt.training.tuning.files import read_tuning_set
from treemt.training.tuning.filtering import filtered, padded_bleu


def test_padding_costs_a_short_perfect_translation_more_than_a_long_one():
    short, long = list("abcd"), list("abcdefghij")
    expected = [
        (4 / 6 * 4 / 6 * 3 / 5 * 2 / 4) ** 0.25,
        (10 / 12 * 10 / 12 * 9 / 11 * 8 / 10) ** 0.25,
    ]
    assert padded_bleu([short, long], [[short], [long]]) / 100 == pytest.approx(expected)


def test_long_pairs_and_those_with_a_wrong_reference_go(sample, sample_model):
    system = read_system(open_model(sample_model))
    files = str(sample / "dev.en.tree"), None, [str(sample / "dev.de")]
    data = read_tuning_set(*files, DEFAULT_OPTIONS)[:6]
    spoiled = [(tree, [["x"] * 5] if n % 2 else texts) for n, (tree, texts) in enumerate(data)]
    assert filtered(system, spoiled, 3) == data[::2]
    assert filtered(system, [(data[0][0], [["x"] * 31]), data[1]], 3) == [data[1]]
