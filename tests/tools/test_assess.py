import json
import shutil
from collections import Counter

import openpyxl
import pytest
from helpers import run
from hypothesis import given
from hypothesis import strategies as st

import treemt
from treemt.data.formats.tables import write_table
from treemt.tools.assessment import selection

TEXT = "The quorzel sleeps.\n\nThe old quorzel sees a blim.\nThe quorzel sleeps.\n"


@pytest.fixture
def model(text_model, tmp_path):
    (tmp_path / "new.en").write_text(TEXT)
    return shutil.copytree(text_model, tmp_path / "model")


def assessed(model, *flags, file="new.en"):
    return json.loads(run("assess", model, model.with_name(file), "--json", *flags).stdout)


def test_unknown_words_are_counted_and_a_repetition_is_asked_for_once(model):
    found = assessed(model)
    assert found["words"][0] == {"word": "quorzel", "count": 3}
    assert found["unknown_rate"] == sum(x["count"] for x in found["words"]) / 12
    assert sorted(x["line"] for x in found["sentences"]) == [1, 3]


@pytest.mark.parametrize("budget", [1, 4, 6, 9])
def test_both_lists_keep_to_the_budget(model, budget):
    found = assessed(model, "--words", budget)
    assert len(found["words"]) + sum(len(x["text"].split()) for x in found["sentences"]) <= budget


def test_documents_in_a_folder_are_read(model):
    (folder := model.with_name("docs")).mkdir()
    (folder / "a.md").write_text("# The quorzel\n\n```\nblim\n```\n")
    found = assessed(model, file="docs")
    assert [x["word"] for x in found["words"]] == ["quorzel"]
    assert found["sentences"] == [{"text": "The quorzel", "file": str(folder / "a.md"), "line": 1}]


def test_the_filled_in_lists_come_back_through_learn(model):
    before = assessed(model, "--out", out := model.with_name("first.xlsx"))
    book = openpyxl.load_workbook(out)
    answers = {"quorzel": "Zorquel", "The quorzel sleeps.": "Das Zorquel schläft."}
    for source, target, *_ in [*book.active.rows][1:]:
        target.value = answers.get(source.value)
    book.save(out)
    assert "untranslated" in run("learn", model, "--corpus", out).stderr
    after = assessed(model)
    assert after["recalled_rate"] == 0.5 and after["confidence"] > before["confidence"]
    assert "Zorquel" in treemt.load(model).translate_text("A dog sees the quorzel.").text


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
def test_text_that_looks_like_a_formula_comes_back_as_it_went(model, suffix):
    table = model.with_name(f"table.{suffix}")
    write_table(str(table), ["source", "target"], [("- The dog", "=Der Hund")])
    assert suffix == "xlsx" or "'=Der" in table.read_text()
    run("learn", model, "--corpus", table)
    assert treemt.load(model).translate_text("- The dog").text == "=Der Hund"


SENTENCES = st.lists(st.lists(st.sampled_from("abc"), min_size=1, max_size=5), max_size=7)


@given(SENTENCES, SENTENCES, st.integers(0, 15))
def test_each_choice_has_the_best_gain_for_its_words(sentences, known, budget):
    own = [{*selection.ngrams_of(words)} for words in sentences]
    counts = Counter(x for ngrams in own for x in ngrams)
    seen = Counter(x for words in known for x in selection.ngrams_of(words))
    gains = {x: (n - selection.OWN) / (1 + selection.FAMILIAR * seen[x]) for x, n in counts.items()}
    left = dict(enumerate(map(len, sentences)))
    for n in selection.by_gain(sentences, [*left.values()], known, budget):
        rates = {
            i: sum(map(gains.get, own[i])) / size for i, size in left.items() if size <= budget
        }
        assert rates[n] == pytest.approx(max(rates.values()))
        budget -= left.pop(n)
        gains |= {x: gains[x] * selection.DECAY for x in own[n]}
    assert all(size > budget for size in left.values())
