import json
from collections import Counter
from random import Random

import numpy as np
import pytest
from helpers import run, spacy_model
from hypothesis import given
from hypothesis import strategies as st

from treemt.tools.evaluation.errors import errors_of
from treemt.tools.evaluation.tagging import Tagger
from treemt.tools.evaluation.terrorcat import share_of_wins


def kinds(output, reference, lemmas=None):
    sides = Tagger([reference])([output, reference])
    sides = [[x._replace(lemma=(lemmas or {}).get(x.key, "")) for x in side] for side in sides]
    return Counter(error.kind for error in errors_of(*sides))


def files(folder, **texts):
    for name, lines in texts.items():
        (folder / f"{name}.txt").write_text("".join(f"{x}\n" for x in lines), "utf-8")
    return [folder / f"{name}.txt" for name in texts]


def compared(*arguments):
    return json.loads(run("compare", *arguments, "--json").stdout)


def test_figure_1_of_the_terrorcat_paper():
    reference, lemmas = "We are the champions!", {"us": "we", "we": "we"}
    assert kinds("Us champions!", reference, lemmas) == {"inflection": 1, "missing": 2}
    assert kinds("The champions we are .", reference, lemmas) == {"order": 2, "punctuation": 1}
    assert kinds("We are the champignons!", reference, lemmas) == {"choice": 1}
    sure = np.array([[0.0], [200], [100]])  # 1 < 2, 1 < 3 and 2 > 3
    assert share_of_wins(sure).ravel() == pytest.approx([0, 1, 0.5])


@pytest.mark.parametrize(
    ("output", "reference", "expected"),
    [
        ("ein kleiner Hunde", "einen kleinen Hund", {"inflection": 3}),
        ("watoto anacheza", "watoto wanacheza", {"inflection": 1}),
        ("the station in 2011", "the nation in 2012", {"choice": 2}),
        ("a very big dog", "a dog, too", {"extra": 2, "punctuation": 1, "missing": 1}),
        ("“IT’S”", '"it\'s"', {}),
        ("猫がとても速く走る", "犬がとても速く走る", {"choice": 1}),
        ("", "one two", {"missing": 2}),
    ],
)
def test_kinds_without_a_tagger(output, reference, expected):
    assert kinds(output, reference) == expected


@given(*[st.lists(st.sampled_from(["a", "b", "walk", "walks", ",", "."])).map(" ".join)] * 2)
def test_no_word_has_two_errors_and_the_rest_are_the_same(output, reference):
    sides = Tagger([reference])([output, reference])
    errors, rests = errors_of(*sides), []
    for side, words in enumerate(sides, 1):
        wrong = [error[side] for error in errors if error[side] is not None]
        assert len(wrong) == len(set(wrong))
        rests.append([word.key for i, word in enumerate(words) if i not in wrong])
    assert rests[0] == rests[1]


def test_a_tagger_finds_irregular_forms(tmp_path):
    out, reference = files(tmp_path, out=["She goes home."], ref=["She went home."])
    for flags, kind in ([], "choice"), (["--tagger", spacy_model()], "inflection"):
        (system,) = compared(out, "--reference", reference, *flags)["systems"]
        assert {name: x for name, x in system["errors"].items() if x} == {kind: 25}


def test_the_figures_by_arithmetic(tmp_path):
    long = " ".join("abcdefghij")
    old, new, reference, text = files(
        tmp_path,
        old=["the cat", long, ""],
        new=["the dog", long, ""],
        ref=["the dog", long, ""],
        train=["the the the", long],
    )
    found = compared(old, new, "--reference", reference, "--frequencies", text)
    system = found["systems"][0]
    assert (system["name"], found["most_different"]) == ("old", [1])
    assert system["errors"]["choice"] == pytest.approx(100 / 12, abs=0.01)
    assert system["by_frequency"] == {"0": 0, "1": 100, "2-4": 100}
    assert system["by_length"]["10-19"] == 100
    assert [x["metric"] for x in system["scores"]] == ["BLEU", "chrF2", "RIBES"]
    assert (
        "would replace" in run("compare", old, "--reference", new, "--html", old, status=2).stderr
    )


@pytest.mark.parametrize("hated", ["gaps", "swaps"])
def test_terrorcat_learns_which_errors_the_judges_mind(tmp_path, hated):
    random, names = Random(0), ["gaps", "swaps"]
    rows = [random.sample("abcdefghijklmnop", 8) for _ in range(30)]
    *outputs, reference = files(
        tmp_path,
        gaps=[" ".join(row[1:]) for row in rows],
        swaps=[" ".join(row[1:] + row[:1]) for row in rows],
        ref=map(" ".join, rows),
    )
    votes = "".join(f"gaps,swaps,{2 - names.index(hated)},{n}\n" for n in range(1, 31))
    (table := tmp_path / "j.csv").write_text("system1,system2,preference,segment\n" + votes)
    command, metric = [*outputs, "--reference", reference], tmp_path / "metric"
    compared(*command, "--judgements", table, "--learn", metric)
    systems = compared(*command, "--terrorcat", metric)["systems"]
    wins = {x["name"]: x["scores"][-1]["score"] for x in systems}
    assert wins[hated] < 30 and sum(wins.values()) == pytest.approx(100)
    table.write_text(table.read_text() + "gaps,swaps,1,31\n")
    failed = run("compare", *command, "--judgements", table, "--learn", metric, status=1)
    assert "j.csv:32: the segment must be a line" in failed.stderr


def test_the_page_in_a_browser(tmp_path, browser):
    attack = "<img src=x onerror=alert(1)>"
    *outputs, reference, source = files(
        tmp_path,
        **{"<i>old": [f"The cats sat {attack}"], "new": ["The cat sat down"]},
        ref=["The cat sat down"],
        src=[f"קטן </td>{attack}"],
    )
    path = tmp_path / "page.html"
    run("compare", *outputs, "--reference", reference, "--source", source, "--html", path)
    page, requests = browser.new_page(viewport={"width": 375, "height": 700}), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    assert requests == [path.as_uri()] and page.locator("img, i").count() == 0
    assert page.locator("section .choice").inner_text() == attack
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    word, colour = page.locator("section .inflection"), "x => getComputedStyle(x).backgroundColor"
    assert word.get_attribute("title") == "inflection; the reference has cat"
    before = word.evaluate(colour)
    page.get_by_label("inflection").uncheck()
    assert before != word.evaluate(colour) == "rgba(0, 0, 0, 0)"
