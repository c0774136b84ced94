"""Protected text and markup come through any model, even one taught to lose and invent them."""

import re
from collections import Counter
from random import Random

import pytest
from helpers import run, spacy_model, write_corpus
from hypothesis import example, given, settings
from hypothesis import strategies as st

import treemt
from treemt.features.registry import default_weights

WORDS = ["dog", "sees", "the", "red", "house", "and", ",", "Zork", "1", "40", "%s", "%d"]
PROTECTED = ["1", "40", "3.5", "2019-04-23", "%s", "%d", "{}", "{name}", "a@b.org", "<x/>", "`a b`"]
PAIRS = [("<b>", "</b>"), ('<a href="x y">', "</a>"), ("(", ")"), ("“", "”"), ("[", "]")]
FOUND = re.compile(r"`a b`|<[^<>]*>|%\w|\{\w*\}|a@b\.org|\d[-.\d]*\d|\d|[][()“”<>%&⟦]")

phrases = st.recursive(
    st.sampled_from(WORDS + PROTECTED),
    lambda inner: (
        st.lists(inner, min_size=2, max_size=4).map(" ".join)
        | st.builds(
            lambda pair, text: f"{pair[0]}dog {text}{pair[1]}", st.sampled_from(PAIRS), inner
        )
    ),
    max_leaves=10,
)


@pytest.fixture(
    scope="module",
    params=["--protect", "--no-protect", "--protect --grammar hiero", "--protect --grammar phrase"],
)
def folder(request, tmp_path_factory):
    """Its pairs are random words with random links. Each target word with a digit occurs in just
    one pair, or on both sides, so that no word has the right to become a figure."""
    out, chance = tmp_path_factory.mktemp("wild"), Random(1)
    rows = []
    for number in range(150):
        source = chance.choices(WORDS, k=chance.randint(1, 6))
        target = [w if w[0] in "14%" else w[::-1] for w in source if chance.random() < 0.8]
        target += chance.sample(["%s", "<b>", "(", "”", "&", "%", "ja", str(100 + number)], 2)
        chance.shuffle(target)
        links = [
            (i, j) for i, w in enumerate(source) for j, x in enumerate(target) if x in (w, w[::-1])
        ]
        links = [(0, j) for j, word in enumerate(target) if word == "ja"] + links or [(0, 0)]
        rows.append((" ".join(source), " ".join(target), " ".join(f"{i}-{j}" for i, j in links)))
    source, target, links = ("\n".join(column) + "\n" for column in zip(*rows, strict=True))
    (out / "target").write_text(target, "utf-8")
    (out / "links").write_text(links)
    (out / "quick.toml").write_text("[train]\nrounds = 5\n")
    run("parse", "--model", spacy_model(), "--tokenized", "--out", out / "trees", stdin=source)
    files = "--trees", out / "trees", "--target", out / "target", "--align", out / "links"
    run("extract", *files, *request.param.split(), "--force", "--out", out / "x")
    run("train", out / "x", "--config", out / "quick.toml", "--out", out / "model")
    return out


@pytest.fixture(scope="module", params=[0, 1])
def model(request, folder):
    """With random weights."""
    chance = Random(request.param)
    weights = "".join(f"{name} = {chance.uniform(-1, 1)}\n" for name in default_weights())
    (folder / "weights.toml").write_text("[weights]\n" + weights)
    return treemt.load(folder / "model", config=folder / "weights.toml")


@settings(max_examples=60)
@given(phrase=phrases)
@example(phrase="“dog the” %d")
def test_each_comes_out_once_and_pairs_nest(model, phrase):
    line = f"The dog {phrase}"
    output = model.translate_text(line).text
    before, after = FOUND.findall(line), FOUND.findall(output)
    # A pair of marks goes if its words do. The rules may add one, and % where no placeholder is.
    lost, added = Counter(before) - Counter(after), Counter(after) - Counter(before)
    assert set(lost) <= set("()[]“”") and not re.search(r"\(\)|\[\]|“”", output), output
    assert set(added) <= set("()[]“”%"), output
    assert [x for x in after if x in ("%s", "%d", "{}")] == [
        x for x in before if x in ("%s", "%d", "{}")
    ]
    stack = []
    for item in after:
        if closer := dict(PAIRS).get(item) or (item == "”" and stack[-1:] != [item] and item):
            stack.append(closer)
        elif item in dict(PAIRS).values():
            assert stack.pop() == item, output
    assert not stack, output


def test_a_number_in_words_becomes_a_figure_only_without_a_fair_rival(tmp_path):
    meanings = [("four", "4")] * 5 + [("four", "vier")] * 4 + [("May", "5")] * 5
    rows = [(f"(S (A in) (B {a}))", f"im {b}", "0-0 1-1") for a, b in meanings]
    model, trees = tmp_path / "m", f"{rows[0][0]}\n{rows[-1][0]}\n"
    run("extract", *write_corpus(tmp_path, rows), "--protect", "--out", tmp_path / "x")
    run("train", tmp_path / "x", "--out", model)
    assert run("decode", model, stdin=trees).stdout == "im vier\nim 5\n"
    (off := tmp_path / "off.toml").write_text(
        "[weights]\nfigures = 0\nstem_share = 0\nstem_letters = 0\n"
    )
    assert run("decode", model, "--config", off, stdin=trees).stdout == "im 4\nim 5\n"
