"""Traces, learned from made-up corpora whose truth is known."""

import math
import pickle
from random import Random

import pytest
import toy_negation as toy
from hypothesis import given
from hypothesis import strategies as st

from treemt.core.storage.arrays import Ragged, from_arrays, offsets_of, to_arrays
from treemt.core.storage.vocabulary import VocabularyBuilder
from treemt.data.traces.covering import Coverer, Cue
from treemt.data.traces.learning import learn_traces
from treemt.data.traces.pieces import Affixes
from treemt.data.traces.table import Traces
from treemt.data.traces.text import Text


def text_of(sentences):
    builder = VocabularyBuilder()
    ids = builder.add([*map(list, sentences)])
    return Text.of(Ragged(offsets_of([*map(len, sentences)]), ids), builder.build().strings)


def learned(pairs):
    return learn_traces(*map(text_of, zip(*pairs, strict=True)))


def toy_pairs():
    return [(toy.source_of(tree), target.split()) for tree, target, _ in toy.rows()]


def lacking(traces, source, target):
    return [
        word
        for word in source
        for trace in traces.of_word(word)
        if trace.cost and not any(traces.is_carrier(other, trace) for other in target.split())
    ]


@pytest.fixture(scope="module")
def traces():
    return learned(toy_pairs())


def test_a_prefix_far_from_its_cue_is_a_trace_also_on_a_new_word(traces):
    (trace,) = traces.of_word("Not")
    assert trace.affix == "ne+" and trace.sentences == 100
    verb = toy.VERBS[toy.NEVER_NEGATED]
    assert lacking(traces, ["not"], verb) == ["not"] and lacking(traces, ["not"], "ne" + verb) == []


def test_traces_come_back_from_arrays_and_from_a_pickle(traces):
    expected = traces.of_word("not")
    assert from_arrays(Traces, to_arrays(traces)).of_word("not") == expected
    assert pickle.loads(pickle.dumps(traces)).of_word("not") == expected


def with_words(choose, count=400):
    """The toy pairs without negation, with the words that `choose` adds to each side."""
    random, plain = Random(1), [pair for pair in toy_pairs() if "not" not in pair[0]][:count]
    added = (choose(n, random) for n in range(count))
    return [(s + a.split(), t + b.split()) for (s, t), (a, b) in zip(plain, added, strict=True)]


def test_a_word_of_two_parts_needs_both_and_alternatives_need_one():
    def choose(n, random):
        negation = random.choice(["nicht", "nicht", "kein"])
        kinds = [("cannot", f"kann {negation}"), ("can", "kann"), ("not", negation)]
        return kinds[n % 8] if n % 8 < 3 else ("", "")

    found = learned(with_words(choose))
    assert [lacking(found, ["cannot"], x) for x in ("kann kein", "nicht kann")] == [[], []]
    assert [lacking(found, ["cannot"], x) for x in ("kann", "nicht")] == [["cannot"]] * 2


def test_a_word_gets_no_trace_that_its_companion_accounts_for():
    found = learned(
        with_words(lambda n, _: [("does not", "nicht"), ("not", "nicht"), *[("", "")] * 6][n % 8])
    )
    assert found.of_word("not") and not found.of_word("does")


def test_a_word_that_is_left_out_half_the_time_has_no_trace():
    found = learned(
        with_words(lambda n, _: ("well", "wohl" * (n % 16 == 0)) if n % 8 == 0 else ("", ""))
    )
    assert "well" in found.by_cue and not found.of_word("well")


def test_an_affix_with_a_trace_changes_the_meaning_and_an_ending_does_not():
    nouns = [*toy.NOUNS]

    def choose(n, _):
        noun = nouns[n // 4 % len(nouns)]
        kinds = [(f"un{noun}", f"nicht {toy.NOUNS[noun]}"), (f"{noun}es", toy.NOUNS[noun])]
        return kinds[n % 4] if n % 4 < 2 else ("", "")

    found = learned(with_words(choose, 240))
    assert found.changes_meaning("un+") and not found.changes_meaning("+es")
    assert found.changes_meaning("anti+") and not found.changes_meaning("+ish")  # never seen
    reading = found.meaningful_affixes("Un" + toy.NEVER_NEGATED)[0]
    assert (reading.affix, reading.stem, reading.trace.usual) == ("un+", toy.NEVER_NEGATED, "nicht")


@pytest.mark.parametrize("repeats", [True, False])
def test_a_second_cue_needs_a_second_carrier_only_where_the_corpus_has_one(repeats):
    twice = "nope nope", "nicht nicht" if repeats else "nicht"
    found = learned(with_words(lambda n, _: [twice, ("nope", "nicht"), *[("", "")] * 8][n % 10]))
    assert found.of_word("nope")[0].repeats == repeats


@given(st.integers(0, 10**6), st.floats(0.8, 1))
def test_a_reliability_is_what_counting_the_sentences_gives(seed, faithfulness):
    def choose(n, _, random=Random(seed)):  # noqa: B008 (one for each example)
        is_kept = random.random() < faithfulness
        return ("cue", "xxxx" * is_kept) if n % 4 == 0 else ("", "xxxx" * (random.random() < 0.02))

    pairs = with_words(choose, 120)
    source, target = map(text_of, zip(*pairs, strict=True))
    rows = source.places[source.words.index("cue")]
    trace = Coverer(source, target).traces(Cue("cue", rows, 10, 0.3))[0]
    own, others = ([t for s, t in pairs if ("cue" in s) == x] for x in (True, False))
    sizes = [sum(len({*words}) for words in some) for some in (own, others)]
    share = sum("xxxx" in words for words in own) / (len(own) + 1)
    rate = (sum("xxxx" in words for words in others) + 0.5) / sizes[1]
    assert trace.usual == "xxxx"
    assert trace.reliability == pytest.approx(
        1 - (1 - share) / math.exp(-rate * sizes[0] / len(own))
    )


@given(st.lists(st.lists(st.text("ab<>+ア1", min_size=1, max_size=7), max_size=4), max_size=12))
def test_any_words_can_be_learned_from_and_looked_up(sentences):
    sentences = sentences * 5 + [["."]]
    found = learned([(words, words[::-1]) for words in sentences])
    assert all(
        0 <= x.reliability < 1 for words in sentences for w in words for x in found.of_word(w)
    )


def test_pieces_of_a_word_with_a_productive_prefix():
    stems = ["done", "made", "seen", "told"]
    affixes = Affixes.of(dict.fromkeys([*stems, *("un" + stem for stem in stems), "redone"], 1))
    assert affixes.analyses("undone") == [("un+", "done")] and affixes.analyses("redone") == []
    assert affixes.pieces("done") == {
        "<done>",
        "<do",
        "<don",
        "<done",
        "ne>",
        "one>",
        "done>",
        "done",
    }
