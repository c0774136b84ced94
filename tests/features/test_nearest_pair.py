"""The nearest training pair as a source of rules."""

import pytest
from helpers import decoded_with, train_on
from toy_negation import words

WORDS = words(12, 31)
LONG = WORDS[:8]


def row(source, suffix):
    links = " ".join(f"{i}-{i}" for i in range(len(source)))
    phrase = " ".join(f"(W {word})" for word in source[:-1])
    return f"(S (P {phrase}) (W {source[-1]}))", " ".join(x.upper() + suffix for x in source), links


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """One long pair translates its words otherwise than many short ones do."""
    rows = [row([a, b], "") for a in WORDS for b in WORDS] + [row(LONG, "X")]
    (config := tmp_path_factory.mktemp("nearest") / "c.toml").write_text("[train]\nrounds = 0\n")
    return train_on(config.parent, rows, "--config", config)


def best(model, source, **weights):
    return decoded_with(model, [row(source, "")[0]], "--derivation", "--nbest", "1", **weights)[0]


def test_a_near_sentence_takes_the_phrase_of_the_pair_without_a_warning(model):
    found = best(model, [*LONG[:-1], WORDS[-1]], nearest_phrase=30)
    assert found["translation"].split() == [*row(LONG, "X")[1].split()[:-1], WORDS[-1].upper()]
    assert "nearest_phrase" in [rule["origin"] for rule in found["derivation"]["rules"]]
    assert found["features"]["nearest_words"] == pytest.approx(7 * 7 / 8)
    assert "warnings" not in found


def test_a_pair_that_is_not_near_has_no_say(model):
    features = best(model, LONG[::-1], nearest_phrase=30)["features"]
    assert features["nearest_words"] == features["nearest_phrase"] == 0
