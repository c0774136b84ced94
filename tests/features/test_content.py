"""What keeps content words in the output: pooled links, and the features of features/content.py."""

import pytest
from helpers import records, run


@pytest.fixture
def translations(tmp_path):
    """Of a tree, by text, under a model of `rows`."""

    def call(rows, tree, settings=""):
        names = "trees", "target", "align"
        for name, lines in zip(names, zip(*rows, strict=True), strict=True):
            (tmp_path / name).write_text("\n".join(lines) + "\n", "utf-8")
        wide = "[decode]\nbeam = inf\ntemplate_beam = inf\n[train]\nrounds = 0\n"
        (config := tmp_path / "config").write_text(wide + settings)
        flags = [x for name in names for x in (f"--{name}", tmp_path / name)]
        run("extract", *flags, "--force", "--out", tmp_path / "x")
        run("train", tmp_path / "x", "--config", config, "--out", tmp_path / "m")
        flags = "--format", "jsonl", "--nbest", 20, "--derivation"
        found = records(run("decode", tmp_path / "m", *flags, stdin=tree + "\n"))
        return {record["translation"]: record for record in found}

    return call


@pytest.mark.parametrize("pooled", [True, False])
def test_a_rule_that_a_stray_link_hides_is_found_and_none_counts_twice(translations, pooled):
    """The only "dog" shares its target word with a wrong link from "the"."""
    rows = [("(S (D the) (N cat))", "die katze", "0-0 1-1")] * 9
    rows += [("(S (D the) (P (A hot) (N dog)))", "die heiße wurst", "0-0 0-2 1-1 2-2")]
    settings = f"pool_links = {str(pooled).lower()}\n"
    found = translations(rows, "(S (N cat) (P (A hot) (N dog)))", settings)
    rules = [rule for record in found.values() for rule in record["derivation"]["rules"]]
    origins = {rule["origin"] for rule in rules if "dog" in rule["source"]}
    assert bool(origins & {"minimal", "composed"}) == pooled
    assert {rule["count"] for rule in rules if rule["source"] == ["cat"]} == {9}


def test_a_dropped_word_costs_by_its_rank_and_letters_are_not_bytes(translations):
    rows = [("(S (N cat) (A green))", "grüne katze", "0-1 1-0")] * 5
    rows += [("(S (N cat) (A green))", "katze", "0-0")] * 4 + [("(S (N cat))", "katze", "0-0")]
    found = translations(rows, "(S (N cat) (A green))")
    whole, short = (found[text]["features"] for text in ("grüne katze", "katze"))
    assert (whole["letters"], short["letters"]) == (10, 5)
    assert (whole["dropped"], short["dropped"]) == (0, pytest.approx(1 / 102))  # the second word
