"""Rules that are counted over stems."""

import pytest
from helpers import decoded_with, train_on
from toy_negation import words

STEMS = dict(zip(words(30, 21), words(30, 22), strict=True))
RARE = next(iter(STEMS))


def row(word, translation):
    return f"(S (D the) (N {word}))", f"di {translation}", "0-0 1-1"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """One form of a word is seen once, with a wrong translation. Its other forms agree."""
    rows = [row(stem + x, target) for stem, target in STEMS.items() for x in ("os", "as") * 3]
    rows.append(row(RARE + "en", "wrongly"))
    (config := tmp_path_factory.mktemp("stems") / "c.toml").write_text("[train]\nrounds = 0\n")
    return train_on(config.parent, rows, "--config", config)


def best(model, word, **weights):
    return decoded_with(model, [row(word, "")[0]], "--derivation", "--nbest", "1", **weights)[0]


def test_a_rare_form_takes_the_rule_of_its_stem(model):
    others = {"spelled": 0, "reduced": 0, "stem_letters": 2}
    found = best(model, RARE + "en", **others)
    assert found["translation"] == f"di {STEMS[RARE]}"
    assert "stem" in [rule["origin"] for rule in found["derivation"]["rules"]]
    assert best(model, RARE + "en", **others, stem=0)["translation"] == "di wrongly"


def test_the_expected_letters_are_those_of_the_links_of_the_stem(model):
    """A stem has 6 links and `the` 181, and each count gets 1 more."""
    stem, target = [*STEMS.items()][1]
    features = best(model, stem + "os")["features"]
    assert features["stem_letters"] == pytest.approx(len(target) * 6 / 7 + 2 * 181 / 182, abs=0.01)
