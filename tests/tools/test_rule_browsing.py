"""Each filter against a reading of the full list's text."""

import re

import pytest
from helpers import run


def count(line):
    return int(line.rpartition(" ")[2])


def size(line):
    return len(re.findall(r'\( (?!")', line.partition(" ||| ")[0]))


def reorders(line):
    numbers = [int(word[1:]) for word in line.split(" ||| ")[1].split() if word[0] == "x"]
    return numbers != sorted(numbers)


@pytest.fixture(scope="module")
def rules(sample_extraction):
    return lambda flags="": run("rules", sample_extraction, *flags.split()).stdout.splitlines()


@pytest.mark.parametrize(
    ("flags", "test"),
    [
        ("--min-count 9", lambda line: count(line) >= 9),
        ("--label NP --label PP", lambda line: line.split()[0] in ("NP", "PP")),
        ("--word the --word den", lambda line: '"the"' in line and '"den"' in line),
        ("--word ma\u0308dchen", lambda line: '"mädchen"' in line),
        ("--min-size 2 --max-size 3", lambda line: 2 <= size(line) <= 3),
        ("--reordering", reorders),
    ],
)
def test_filters(rules, flags, test):
    assert rules(flags) == list(filter(test, rules())) != []


@pytest.mark.parametrize(
    ("order", "key"),
    [
        ("text", lambda line: 0),
        ("count", lambda line: -count(line)),
        ("size", lambda line: (-size(line), -count(line))),
        ("label", lambda line: (line.split()[0], -count(line))),
    ],
)
def test_orders(rules, order, key):
    assert rules(f"--sort {order} --top 300") == sorted(rules(), key=key)[:300]


def test_examples_are_pairs_with_the_rules_words_marked(rules, sample):
    rule, *examples = rules("--label NN --word lamp --word lampe --examples 2")
    assert rule.startswith('NN ( "lamp" ) ||| "lampe"') and len(set(examples)) == 2
    for example in examples:
        source, target = example.strip().split(" ||| ")
        assert "[lamp]" in source and "[lampe]" in target
        assert source.replace("[lamp]", "lamp") in (sample / "train.en").read_text().splitlines()


def test_a_word_that_is_not_there_lists_nothing(rules):
    assert rules("--word zorblat --sort size --top 3 --examples 1 --format moses") == []
