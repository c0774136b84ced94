import json

import pytest
from helpers import run, write_corpus

TREE = "(S (NP (PRP he)) (VP (AUX does) (RB not) (VB go)))"


def test_a_worked_example(tmp_path):
    # In the second pair the possible link takes VP and NP off the frontier: one rule of size 3.
    rows = [(TREE, "il ne va pas", "0-0 2-1 2-3 3-2"), (TREE, "il ne va pas", "0-0 2-1 3p0 3-2")]
    flags = *write_corpus(tmp_path, rows), "--json"
    found = json.loads(run("coverage", *flags, "--plot", tmp_path / "a.svg").stdout)
    assert (found["trees"], found["nodes"]) == ([50, 50, 100], [75, 75, 100])
    assert "<svg" in (tmp_path / "a.svg").read_text()
    found = json.loads(run("coverage", *flags, "--links", "sure").stdout)
    assert (found["trees"], found["nodes"], found["node_count"]) == ([100], [100], 6)


@pytest.mark.parametrize(("links", "percent", "largest"), [("sure", 19.2, 19), ("all", 11.6, 21)])
def test_the_hansards_as_a_separate_implementation_counted_them(corpora, links, percent, largest):
    files = {"--trees": "test.en.tree", "--target": "test.fr", "--align": "test.gold"}
    flags = [x for flag, name in files.items() for x in (flag, corpora / "hansards" / name)]
    found = json.loads(
        run("coverage", *flags, "--index-base", 1, "--links", links, "--json").stdout
    )
    assert (round(found["trees"][0], 1), len(found["trees"])) == (percent, largest)
