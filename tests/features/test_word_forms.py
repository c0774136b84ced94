"""Paradigms, the choice of a form, agreement and stems, from a made-up corpus to the output."""

import shutil
from itertools import product
from random import Random

import numpy as np
import pytest
import toy_cases as toy
from helpers import decoded_with, run, write_corpus
from hypothesis import given
from hypothesis import strategies as st

from treemt.components.morphology.contexts import _nearest
from treemt.components.morphology.induction import inflects_at_start, paradigms_of
from treemt.features.forms.function import WordForms
from treemt.model.stored import open_model, read_system

ADJECTIVE = next(iter(toy.ADJECTIVES))
OFF = dict.fromkeys(WordForms.weights, 0)
# Without these, the rules do not know which form to write.
UNUSED = (
    "lm class_lm expected expected_odds lost added supplied affixed nearest_phrase nearest_words"
)
PLAIN = "[train]\nrounds = 0\ntemplate_network = false\n[weights]\n"


def model_of(folder, *flags):
    (folder / "c.toml").write_text(PLAIN + "".join(f"{x} = 0\n" for x in UNUSED.split()))
    run("extract", *write_corpus(folder, toy.rows()), "--minimal", "--out", folder / "x")
    run("train", folder / "x", "--config", folder / "c.toml", *flags, "--out", folder / "m")
    return folder / "m"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return model_of(tmp_path_factory.mktemp("forms"))


@pytest.fixture(scope="module")
def with_lexicon(tmp_path_factory):
    (folder := tmp_path_factory.mktemp("lexicon")).joinpath("forms").write_text(
        "".join(toy.unimorph())
    )
    return model_of(folder, "--target-lexicon", folder / "forms")


def share_right(model, rows, **weights):
    found = decoded_with(model, [tree for tree, _, _ in rows], **weights)
    return np.mean([x["translation"] == row[1] for x, row in zip(found, rows, strict=True)])


def some_rows(seed=1, count=60):
    every = [*product(toy.CASES, toy.ADJECTIVES, [*toy.NOUNS][len(toy.UNSEEN) :])]
    return [toy.row(*triple) for triple in Random(seed).sample(every, count)]


@pytest.mark.parametrize("step", [1, -1])
def test_paradigms_are_found_at_either_end_of_the_word(step):
    wanted = {
        noun: [(stem + ending)[::step] for ending in toy.NOUN_ENDINGS[gender]]
        for noun, (stem, gender) in toy.NOUNS.items()
    }
    translations = [(form, noun) for noun, forms in wanted.items() for form in forms]
    assert inflects_at_start(translations) == (step < 0)
    turned = [(form[::step], noun) for form, noun in translations]
    found = paradigms_of([form for form, _ in turned], turned)
    assert found == [[form[::step] for form in forms] for forms in wanted.values()]


def test_words_that_only_look_alike_are_no_paradigm():
    words = [stem + ending for stem, _ in toy.NOUNS.values() for ending in ("a", "o")]
    assert len(paradigms_of(words, [(word, word[::-1]) for word in words])) == len(words)


@given(
    st.lists(st.lists(st.booleans(), min_size=1, max_size=5), min_size=1), st.sampled_from([-1, 1])
)
def test_the_nearest_wanted_word_is_that_of_a_plain_walk(sentences, direction):
    wanted, step = [], []
    for some in sentences:
        first = len(wanted)
        step += [
            first + i + direction if 0 <= i + direction < len(some) else -1
            for i in range(len(some))
        ]
        wanted += some

    def walk(i):
        while (i := step[i]) >= 0 and not wanted[i]:
            pass
        return i

    found = _nearest(np.array([*wanted, False]), np.array([*step, -1]), direction)
    assert found.tolist() == [*map(walk, range(len(wanted))), -1]


def test_the_classifier_picks_case_and_gender(model):
    assert share_right(model, some_rows(), **OFF) < 0.5
    assert share_right(model, some_rows(), form=2, reverse_form=2) > 0.95


def test_an_unseen_form_comes_from_its_paradigm_with_a_warning_and_a_reason(model):
    trees, wanted, _ = zip(*(toy.row("to", ADJECTIVE, noun) for noun in toy.UNSEEN), strict=True)
    found = decoded_with(model, trees, "--derivation", form=2, reverse_form=2)
    assert [x["translation"] for x in found] == [*wanted]
    (warning,) = found[0]["warnings"]
    assert warning["kind"] == "word guessed" and wanted[0].split()[-1] in warning["message"]
    explain = "explain", model, "--config", model.with_name("w.toml")
    (old,) = found[0]["derivation"]["rules"][-1]["inflected"]
    assert f"with another form of {old}" in run(*explain, stdin=trees[0]).stdout
    run(*explain, "--html", page := model.with_name("why.html"), stdin=trees[0])
    assert f"The rule has {old}. Which form of it fits here?" in page.read_text("utf-8")


def test_a_score_is_the_weighted_sum_of_the_features_of_the_new_words(model):
    weights = read_system(open_model(model)).config.weights
    found = decoded_with(model, [tree for tree, _, _ in some_rows(count=10)], "--nbest", "3")
    assert any(one["features"]["inflected"] for one in found)
    for one in found:
        total = sum(weights[name] * value for name, value in one["features"].items())
        assert one["score"] == pytest.approx(total, abs=0.01)


def test_a_result_does_not_depend_on_the_other_sentences(model):
    trees = [tree for tree, _, _ in some_rows(count=6)]
    alone = [decoded_with(model, [tree])[0] for tree in trees]
    together = decoded_with(model, trees)
    assert [(x["translation"], x["score"]) for x in alone] == [
        (x["translation"], x["score"]) for x in together
    ]


def test_an_exact_term_keeps_its_form(model):
    noun = [*toy.NOUNS][-1]
    term = toy.row("at", ADJECTIVE, noun)[1].split()[-1]
    (glossary := model.with_name("terms")).write_text(f"{noun}\t{term}\texact\n")
    (found,) = decoded_with(
        model, [toy.row("to", ADJECTIVE, noun)[0]], "--glossary", glossary, form=5
    )
    assert term in found["translation"].split()


@pytest.mark.parametrize("name", ["model", "with_lexicon"])
def test_agreement_alone_makes_an_adjective_follow_its_noun(name, request):
    genders = zip(toy.ADJECTIVE_ENDINGS.values(), toy.NOUN_ENDINGS.values(), strict=True)
    agreeing = {pair for some in genders for pair in zip(*some, strict=True)}

    def share(weight):
        weights = OFF | {"form": 1e-3, "inflected": -0.1, "agreement": weight}
        found = decoded_with(request.getfixturevalue(name), [x[0] for x in some_rows()], **weights)
        return np.mean(
            [tuple(w[-2:] for w in x["translation"].split()[1:]) in agreeing for x in found]
        )

    assert share(0) < 0.5 and share(3) > 0.85


def test_a_lexicon_gives_the_paradigms(with_lexicon):
    paradigms = read_system(open_model(with_lexicon)).function(WordForms).paradigms
    assert {*paradigms.forms.strings} == {line.split()[1] for line in toy.unimorph()}
    assert paradigms.tags.all()


def test_tuning_keeps_the_forms_only_where_they_help(model, tmp_path):
    shutil.copytree(model, copy := tmp_path / "m")
    trees, right, _ = zip(*some_rows(2), strict=True)
    own = [x["translation"] for x in decoded_with(model, trees, **OFF)]
    (tmp_path / "trees").write_text("\n".join(trees) + "\n")
    for references, helps in (right, True), (own, False):
        (tmp_path / "wanted").write_text("\n".join(references) + "\n")
        files = "--trees", tmp_path / "trees", "--reference", tmp_path / "wanted"
        run("tune", copy, *files, "--iterations", "1", "--metric", "chrf")
        assert bool(read_system(open_model(copy)).config.weights["form"]) == helps


def test_short_common_words_are_one_paradigm_only_by_their_usual_translation():
    translations = [
        ("der", "the"),
        ("die", "the"),
        ("das", "the"),
        ("dies", "this"),
        ("dies", "the"),
    ]
    found = paradigms_of(["der", "die", "das", "dies"], translations)
    assert found == [["der", "die", "das"], ["dies"]]
