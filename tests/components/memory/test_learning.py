"""What a correction changes in later translations."""

import tarfile
from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOT, records, run, text_flags
from hypothesis import given
from hypothesis import strategies as st

import treemt
from treemt.components.memory.segments import Segments, segment_arrays
from treemt.core.storage.arrays import from_arrays
from treemt.core.storage.vocabulary import keys_of
from treemt.features.disagreement import disagreement
from treemt.translation.shared import open_shared

LAMP = "The teacher repairs the lamp."
ODD = "„Leuchte“ –  die  flickt   der Pauker…"


def test_a_corrected_line_comes_back_exactly_in_every_place(model, tmp_path):
    (tmp_path / "a").write_text(f"{LAMP}\nThe dog sleeps. The child reads.\n_Open %s\n")
    (tmp_path / "b").write_text(f"{ODD}\nWuff, er pennt. Das Gör schmökert.\n%s ö_ffnen\n")
    run("learn", model, "--source", tmp_path / "a", "--target", tmp_path / "b")
    assert run("translate", model, tmp_path / "a").stdout == (tmp_path / "b").read_text()
    found = run("translate", model, stdin=f"  {LAMP}\n- The child reads. The dog sleeps.\n").stdout
    assert found == f"  {ODD}\n- Das Gör schmökert. Wuff, er pennt.\n"
    assert "the whole of correction 1" in run("explain", model, stdin=LAMP).stdout
    assert treemt.load(model).translate_text(LAMP).derivation.rules[0].origin == "corrected"


@pytest.mark.parametrize(
    ("word", "term"), [("gizmo", "Apparatur"), ("lamp", "Leuchte"), ("tea kettle", "Teekanne")]
)
def test_a_term_is_right_in_another_sentence_until_it_is_forgotten(model, word, term):
    loaded, other = treemt.load(model), f"Sometimes we buy the {word}."
    before = loaded.translate_text(other)
    (entry,) = loaded.learn(f"The teacher repairs the {word}.", f"Der Lehrer repariert die {term}.")
    assert term not in before.text and term in loaded.translate_text(other).text
    assert "learned from correction 1" in run("explain", model, stdin=other).stdout
    loaded.forget(entry.number)
    assert loaded.translate_text(other) == before


def test_only_the_words_that_the_model_translates_otherwise_are_disputed(model):
    treemt.load(model).learn(LAMP, "Der Lehrer repariert die Leuchte.")
    system = open_shared(str(model)).system()
    found = disagreement(system, system.memory, keys_of(["teacher", "lamp", "gizmo"]))
    assert found.tolist() == [0, 1, 1]


def test_the_latest_correction_wins_and_a_glossary_outranks_it(model):
    loaded = treemt.load(model)
    for term in "Leuchte", "Funzel":
        loaded.learn(LAMP, f"Der Lehrer repariert die {term}.")
    assert loaded.learn(LAMP, "Der Lehrer repariert die Funzel.") == []
    assert "Funzel" in loaded.translate_text(LAMP).text
    assert "Funzel" in loaded.translate_text("We buy the lamp.").text
    assert "Laterne" in loaded.translate_text(LAMP, glossary={"lamp": "Laterne"}).text


def test_learning_one_by_one_equals_reading_the_journal(model, sample):
    sides = [(sample / f"new.{x}").read_text("utf-8").splitlines() for x in ("en", "de")]
    loaded = treemt.load(model)
    for source, target in zip(*(side[:12] for side in sides), strict=True):
        loaded.learn(source, target.replace("Lehrer", "Pauker"))
    again = treemt.load(model)
    for source in sides[0][12:]:
        assert loaded.translate_text(source) == again.translate_text(source)


def test_a_learned_rule_copies_numbers_and_invents_none(model):
    loaded = treemt.load(model)
    loaded.learn("The teacher buys 12 gizmos.", "Der Lehrer kauft 12 Apparate.")
    loaded.learn("We see the gross.", "Wir sehen die 144 <b>.")
    assert "40" in (text := loaded.translate_text("We buy 40 gizmos.").text) and "12" not in text
    assert not {*"14<>"} & {*loaded.translate_text("The child buys the gross.").text}


def test_the_search_scores_with_the_corrections_as_the_features_say(model, sample):
    treemt.load(model).learn("The teacher repairs the gizmo.", "Der Lehrer flickt die Apparatur.")
    weights = treemt.load(model)._model.config.weights
    tree = "(X (X (W The) (W child)) (X (W repairs) (X (W the) (W gizmo))) (W .))"
    found = records(run("decode", model, "--nbest", 20, "--format", "jsonl", stdin=tree))
    assert len(found) == 20 and found[0]["features"]["obeyed"] > 0
    for one in found:
        total = sum(weights[name] * value for name, value in one["features"].items())
        assert total == pytest.approx(one["score"], abs=1e-3) and one["score"] <= one["bound"]


def test_a_training_sentence_comes_back_if_it_has_one_translation(tmp_path):
    pairs = [("a b", "u v"), ("a b", "u v"), ("a c", "v u  w"), ("b c", "v w"), ("b c", "x")] * 3
    for side in 0, 1:
        (tmp_path / str(side)).write_text("".join(pair[side] + "\n" for pair in pairs))
    (tmp_path / "links").write_text("0-0\n" * len(pairs))
    sides = "--source", tmp_path / "0", "--target", tmp_path / "1"
    run("prepare", *sides, "--out", tmp_path / "p")
    flags = "--grammar", "phrase", "--align", tmp_path / "links", "--force"
    run("extract", *sides, *flags, "--out", tmp_path / "x")
    run("train", tmp_path / "x", "--prepared", tmp_path / "p", "--out", tmp_path / "m")
    loaded = treemt.load(tmp_path / "m")
    origins = [loaded.translate_text(x).derivation.rules[0].origin for x in ("a b", "a c", "b c")]
    assert [origin == "recalled" for origin in origins] == [True, True, False]
    assert run("translate", tmp_path / "m", stdin="a c").stdout == "v u  w\n"
    assert "  " not in run("translate", tmp_path / "m", "--no-recall", stdin="a c").stdout


@pytest.mark.parametrize(
    ("longer", "expected"),
    [
        (("Wait. Go on.", "Warte. Los."), True),
        (("Go on. Wait.", "Weiter. Warte."), False),
        (("Say Go on.", "Sag los."), False),
        (("Wait.", "Warte. Go on."), False),
    ],
)
def test_a_longer_line_can_contradict_a_training_sentence(longer, expected):
    pairs = [("Go on.", "Weiter."), longer]
    arrays = segment_arrays(lambda: pairs)
    arrays["text.values"] = np.concatenate([*arrays["text.values"].read()])
    assert from_arrays(Segments, arrays).is_contradicted("Go on.", "Weiter.") == expected


def test_near_matches_have_their_percentage(model):
    treemt.load(model).learn("Our cook mends a big blue kettle today.", "Koch.")
    text = "Our cook mends a big red kettle today.\nThe bus driver does not repair a lamp.\nxyz\n"
    first, second, none = (
        x["matches"] for x in records(run("matches", model, "--json", stdin=text))
    )
    assert [(x["percent"], x["correction"]) for x in first] == [(100 * 8 // 9, 1)] and not none
    assert (second[0]["percent"], second[0]["target"]) == (
        100,
        "Der Busfahrer repariert keine Lampe.",
    )
    assert " 88%  Our cook mends a big blue" in run("explain", model, stdin=text).stdout


@pytest.mark.parametrize("grammar", ["phrase", "hiero"])
def test_other_kinds_of_model_learn(sample, tmp_path, grammar):
    run("extract", "--grammar", grammar, *text_flags(sample), "--out", tmp_path / "x")
    model = treemt.train(tmp_path / "x", tmp_path / "model")
    model.learn("The teacher repairs the gizmo.", "Der Lehrer repariert die Apparatur.")
    assert "apparatur" in model.translate_text("We buy the gizmo.").text


def test_a_released_model_learns(tmp_path):
    with tarfile.open(ROOT / "tests/released/0.1.0.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    model = treemt.load(tmp_path / "model")
    model.learn("the teacher repairs the gizmo .", "der lehrer flickt die apparatur .")
    tree = "(ROOT (S (NP (DT the) (NN {})) (VP (VBZ repairs) (NP (DT the) (NN gizmo))) (. .)))"
    assert model.translate(tree.format("teacher")).text == "der lehrer flickt die apparatur ."
    assert "apparatur" in model.translate(tree.format("child")).text


@pytest.mark.parametrize("bad", ["", "a\0", "\ud800", "a " * 3000])
def test_a_bad_pair_stops_all(model, bad):
    with pytest.raises(treemt.InputError, match="<string>:2: "):
        treemt.load(model).learn([LAMP, bad], ["Gut.", "Schlecht."])
    assert treemt.load(model).corrections() == []


@pytest.mark.parametrize("harm", ["none", "flip", "cut", "edit the journal"])
def test_the_cache_of_corrections_changes_no_translation(model, sample, monkeypatch, harm):
    monkeypatch.setattr("treemt.translation.corrections.UNCACHED", 5)
    run("learn", model, "--source", sample / "new.en", "--target", sample / "new.de")
    cache, journal = model / "corrections.cache", model / "corrections.jsonl"
    data = cache.read_bytes()
    harmed = {"flip": data[:-300] + bytes([data[-300] ^ 1]) + data[-299:], "cut": data[:999]}
    cache.write_bytes(harmed.get(harm, data))
    if harm == "edit the journal":
        journal.write_text(journal.read_text().replace('"target": "', '"target": "Ach '))
    known = (sample / "new.en").read_text().splitlines()[3]
    text = (sample / "dev.en").read_text() + f"{known} {known}\n{known.replace('.', ' .')}\n"
    examples_of, read = treemt.translation.corrections.examples_of, []
    monkeypatch.setattr(
        "treemt.translation.corrections.examples_of",
        lambda *given: read.extend(given[1]) or examples_of(*given),
    )
    flags = "translate", model, "--json", "--jobs", 1
    found = run(*flags, stdin=text).stdout
    assert (len(read) < 5) == (harm == "none")
    cache.unlink()
    assert found == run(*flags, stdin=text).stdout and cache.exists()
    loaded = treemt.load(model)
    loaded.forget(loaded.learn("A yak hums.", "Ein Jak summt.")[0].number)
    assert cache.exists() and b"summt" not in cache.read_bytes()
    loaded.forget(1)
    assert not cache.exists()


_SENTENCES = st.lists(
    st.sampled_from(["Go on.", "Go on", "«Gö!»", "Go on now.", "Go " * 9]), min_size=1
)


@given(
    st.lists(st.tuples(_SENTENCES.map(" ".join), st.sampled_from(["Weiter.", "Los."])), min_size=1),
    _SENTENCES,
)
def test_the_index_of_sentences_finds_what_a_search_of_the_text_does(pairs, asked):
    arrays = segment_arrays(lambda: pairs)
    arrays["text.values"] = np.concatenate([*arrays["text.values"].read()])
    indexed = from_arrays(Segments, arrays)
    for sentence in asked:
        expected = replace(indexed, starts=None).is_contradicted(sentence, "Weiter.")
        assert indexed.starts and indexed.is_contradicted(sentence, "Weiter.") == expected
