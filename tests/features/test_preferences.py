from math import log

import pytest
from helpers import run

from treemt.features.preferences import Preferences


def test_a_words_weight_follows_from_its_counts():
    outputs = [["a", "colour"], ["a", "colour"]] * 10
    found = Preferences.of(outputs, [[["a", "color"]]] * 20).by_word
    precision = 20 * 0.5 / (20 + 15)  # half of all words are right
    expected = {"a": precision, "color": 0.75 * log(3), "colour": -0.75 * log(3) - precision}
    assert found == pytest.approx(expected, abs=1e-3)


@pytest.mark.slow
def test_tuning_learns_the_dev_sets_synonym_and_the_model_keeps_it(tmp_path, monkeypatch):
    """The synonyms alternate over the nouns, so that no dense feature tells which is wanted."""
    rows = [
        (
            f"(S (A a{n}) (N b{m}))",
            f"{'xy'[(k == 0) == n % 2]}{n} p{m} q{m} r{m}",
            "0-0 1-1 1-2 1-3",
        )
        for n in range(4)
        for m in range(3)
        for k in (0, 1, 1)
    ] * 9
    dev = [(tree, "x" + target[1:]) for tree, target, _ in rows[:216]]
    names = "trees", "target", "align", "dev", "reference"
    for name, lines in zip(names, [*zip(*rows, strict=True), *zip(*dev, strict=True)], strict=True):
        (tmp_path / name).write_text("\n".join(lines) + "\n")
    monkeypatch.chdir(tmp_path)
    run("extract", "--trees", "trees", "--target", "target", "--align", "align", "--out", "x")
    run("train", "x", "--out", "m")
    assert "y" in run("decode", "m", "dev").stdout
    (tmp_path / "c.toml").write_text("[tune]\npreferences = true\nforce = true\n")
    said = run(
        "tune", "m", "--trees", "dev", "--reference", "reference", "--config", "c.toml"
    ).stderr
    assert "with the dev set's choice of words" in said
    assert run("decode", "m", "dev").stdout == (tmp_path / "reference").read_text()
