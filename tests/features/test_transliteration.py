from collections import Counter
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from treemt.components.lm.estimate import estimate
from treemt.core.storage.arrays import Ragged
from treemt.features.guesses.mining import _lattices, _letters, mine
from treemt.features.guesses.transliteration import Transliterator, learn_transliterator

SYLLABLES = {"ka": "カ", "ki": "キ", "ta": "タ", "to": "ト", "shi": "シ", "n": "ン", "mu": "ム"}
word = st.text("ab", min_size=1, max_size=4)


def names(count, seed=0):
    random = Random(seed)
    rows = {tuple(random.choices([*SYLLABLES], k=random.randint(3, 5))) for _ in range(count)}
    return [("".join(row), "".join(map(SYLLABLES.get, row))) for row in sorted(rows)]


def paths(source, target, shapes):
    if not source:
        return int(not target)
    fitting = [(a, b) for a, b in shapes if a <= len(source) and b <= len(target)]
    return sum(paths(source[a:], target[b:], shapes) for a, b in fitting)


@given(st.lists(st.tuples(word, word), min_size=1, max_size=3))
def test_a_lattice_has_every_way_to_cut_a_pair(pairs):
    pairs += [(b, a) for a, b in pairs]  # so both sides have as many letters
    lattices = _lattices(*(_letters(side) for side in zip(*pairs, strict=True)))
    expected = [paths(*pair, [(2, 1), (1, 0), (1, 1), (1, 2)]) for pair in pairs]
    ones = np.ones(lattices.unit.max() + 1)
    assert lattices.sums(ones)[lattices.states[1:] - 1].tolist() == expected
    assert lattices.sums(ones, backward=True)[lattices.states[:-1]].tolist() == expected


def test_mining_tells_transliterations_from_unrelated_pairs():
    right, others = names(300), names(600, seed=1)
    wrong = [(a, b) for (a, _), (_, b) in zip(others, Random(2).sample(others, 300), strict=False)]
    mined = {tuple(map("".join, zip(*units, strict=True))) for units in mine(right + wrong)}
    assert len(mined & set(right)) > 0.9 * len(right) and len(mined - set(right)) < 30


def test_unrelated_pairs_give_no_model():
    random = Random(3)
    pairs = [tuple("".join(random.choices("abcdefghik", k=6)) for _ in "ab") for _ in range(400)]
    assert learn_transliterator(pairs) is None


@pytest.mark.parametrize("way", [1, -1])
def test_it_spells_new_names_in_both_directions(way):
    known = names(300)
    new = [pair[::way] for pair in names(40, seed=5) if pair not in known]
    found = learn_transliterator([pair[::way] for pair in known]).guesses([a for a, _ in new])
    assert [some[0].words for some in found] == [(b,) for _, b in new]


@given(st.text("abc", min_size=1, max_size=3))
def test_chances_are_those_of_all_cuts_and_an_unknown_letter_stays(text):
    units = ["a\tx", "a\ty", "b\tx", "ab\ty"]
    model = estimate(Ragged.of([[0, 2, 1], [3, 0], [1, 1, 2]]), units, 3, warn=False)

    def cuts(rest):
        fitting = [unit for unit in [*units, "c\tc"] if rest.startswith(unit.split()[0])]
        return [[u, *more] for u in fitting for more in cuts(rest[len(u) - 2 :])] if rest else [[]]

    odds = Counter()
    for cut in cuts(text):
        score = model.word_scores(Ragged.of([model.ids(cut)])).values.sum()
        odds["".join(unit[-1] for unit in cut)] += 10**score
    (found,) = Transliterator(model).guesses([text])
    expected = {(key,): x / odds.total() for key, x in odds.items() if key != text}
    assert {guess.words: guess.chance for guess in found} == pytest.approx(expected, rel=1e-3)
