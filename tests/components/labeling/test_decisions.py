import math
from itertools import permutations, product

import numpy as np
import pytest
from helpers import pair_of
from hypothesis import given
from hypothesis import strategies as st

from treemt.components.labeling.decisions import SLOT, place_variables, template_of, trace
from treemt.components.rules.extract import label
from treemt.components.rules.fragments import VARIABLE, right_hand_sides, rule_fragments
from treemt.components.rules.occurrences import template_keys
from treemt.config import ExtractSettings
from treemt.core.storage.arrays import Ragged
from treemt.data.syntax.treebank import Corpus

sides = st.tuples(st.integers(0, 6), st.lists(st.sampled_from("ab"), max_size=4)).flatmap(
    lambda drawn: st.permutations([*range(drawn[0]), *drawn[1]]).map(tuple)
)


def test_the_push_trace_of_hopkins_and_kuhn():
    pair = pair_of(
        "(S (NP (PRP i)) (VP (VBP am) (VP (RB not) (VBG going))) (NP (NN today)))",
        "aujourd'hui , je ne vais pas",
        "0-2 2-3 2-5 3-4 4-0",
    )
    labeled = label(Corpus.of([pair]), "none")
    corpus = labeled.corpus
    fragments, _ = rule_fragments(corpus.trees, labeled.frontier, ExtractSettings(minimal=True))
    found = right_hand_sides(corpus, labeled.frontier, fragments)
    rules = [
        tuple(int(s - VARIABLE) if s >= VARIABLE else corpus.target_words[s] for s in found[row])
        for row in range(len(found))
    ]
    assert ("ne", 0, "pas") in rules and template_of(("ne", 0, "pas")) == ("ne", SLOT, "pas")
    assert rules[0] == (2, ",", 0, 1) and template_of(rules[0]) == (SLOT, ",", SLOT)
    steps = trace(rules[0])
    assert [(push.variable + 1, push.rightwards, answer) for push, answer in steps] == [
        (1, True, True),
        (2, False, False),
        (3, False, True),
        (3, False, True),
        (3, False, True),
    ]
    # The last variable has to reach the first slot, which would otherwise stay empty.
    assert [push.forced for push, _ in steps] == [False, False, True, True, True]


@given(sides)
def test_decisions_round_trip(side):
    steps = trace(side)
    answers = iter([answer for push, answer in steps if not push.forced])
    count = sum(isinstance(symbol, int) for symbol in side)
    assert place_variables(template_of(side), count, lambda *_: next(answers)) == (side, steps)
    assert next(answers, None) is None


def complete_sequences(template, count, given=()):
    answers = iter(given)
    try:
        yield given, place_variables(template, count, lambda *_: next(answers))[0]
    except StopIteration:
        for answer in (False, True):
            yield from complete_sequences(template, count, (*given, answer))


@pytest.mark.parametrize(("slots", "count"), [(s, c) for c in range(1, 6) for s in range(1, c + 1)])
def test_sequences_and_valid_sides_correspond_one_to_one(slots, count):
    template = ("a", SLOT) * slots
    found = list(complete_sequences(template, count))
    made = {side for _, side in found}
    assert len(found) == len(made) == math.factorial(count) * math.comb(count - 1, slots - 1)
    assert {template_of(side) for side in made} == {template}
    assert sum(0.5 ** len(answers) for answers, _ in found) == 1  # no mass is lost


def test_template_keys_agree_with_templates():
    some = sorted({*permutations([0, 1, "a", "b"]), *permutations([0, 1, "a"])}, key=str)
    rows = [[s + int(VARIABLE) if isinstance(s, int) else ord(s) for s in side] for side in some]
    keyed = list(
        zip(map(template_of, some), template_keys(Ragged.of(rows, np.uint32)), strict=True)
    )
    for (first, first_key), (second, second_key) in product(keyed, keyed):
        assert (first == second) == (first_key == second_key)
