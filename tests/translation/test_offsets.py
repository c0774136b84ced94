"""The offsets of a translation select the words that they claim, in the text as it was given."""

import re
import shutil
import unicodedata

import pytest
from helpers import records, run
from hypothesis import example, given, settings
from hypothesis import strategies as st

import treemt
from treemt.translation.translator import Translator

CORRECTED = "The gardener waters 3 tulips.", "Der  Gärtner gießt drei Tulpen!"
WORDS = ["the", "The", "dog", "sees", "TEACHER", "red", "book", "Zo\u0308rk", "𝒳y", "don’t", "ﬁle"]
OTHERS = ["12", "%s", "{name}", "<x/>", "a@b.org", "🙂", ",", ".", "?", "&amp;", "_book", "-"]
PAIRS = [("<b>", "</b>"), ("(", ")"), ("“", "”")]
GAPS = [" ", " ", " ", "  ", "\t", "\xa0", "\n", "\r\n", " | "]

texts = st.recursive(
    st.sampled_from([*WORDS, *OTHERS, CORRECTED[0]]),
    lambda inner: (
        st.lists(st.tuples(st.sampled_from(GAPS), inner).map("".join), min_size=2, max_size=5).map(
            "".join
        )
        | st.builds(lambda pair, text: text.join(pair), st.sampled_from(PAIRS), inner)
    ),
    max_leaves=12,
)


@pytest.fixture(scope="module")
def folder(text_model, tmp_path_factory):
    folder = shutil.copytree(text_model, tmp_path_factory.mktemp("offsets") / "model")
    treemt.load(folder).learn(*CORRECTED)
    return folder


@pytest.fixture(scope="module")
def model(folder):
    return treemt.load(folder)


def letters(text):
    """What a token keeps of a word, whatever becomes of its case, typography and accelerator."""
    return "".join(
        filter(str.isalnum, unicodedata.normalize("NFKC", text.replace("&amp;", "&")))
    ).lower()


@settings(max_examples=150)
@given(text=texts)
@example(text=f"  {CORRECTED[0]} ")
@example(text=f"We read a _book. {CORRECTED[0]}\n\nThe dog sees 12 books.")
@example(text="The te_acher sees the dog. The dog sees the book.")
def test_each_link_joins_a_source_word_and_its_translation(model, text):
    (found,) = model.translate_texts([text])
    source, output = found.derivation.tree.words, found.derivation.output
    # Only marks may be dropped or rewritten after the search.
    wanted = [(letters(source[i]), letters(output[j])) for i, j in found.derivation.links]
    selected = [(text[slice(*x.source)], found.text[slice(*x.target)]) for x in found.alignment]
    assert all(side and side == side.strip() for pair in selected for side in pair)
    if any(map(letters, output)):
        pairs = [(letters(a), letters(b)) for a, b in selected]
        assert sorted(filter(all, pairs)) == sorted(filter(all, wanted))


def test_a_word_that_occurs_twice_is_linked_where_it_stands(model):
    (found,) = model.translate_texts(["The dog sees 12 books.\nThe dog sees 12 books."])
    starts = [[x.start() for x in re.finditer("12", found.text)], [13, 36]]
    links = [x for x in found.alignment if found.text[slice(*x.target)] == "12"]
    assert [[x.target[0] for x in links], [x.source[0] for x in links]] == starts


@pytest.mark.parametrize("flags", [["--unescape"], ["--unescape", "--tokenized"]])
def test_offsets_count_in_the_text_before_its_escapes_are_undone(folder, flags):
    line = "&quot; the  dog &quot; sees &apos; 12 books"
    (found,) = records(run("translate", folder, "--json", *flags, stdin=line))
    pairs = {
        (line[slice(*x["source"])], found["text"][slice(*x["target"])]) for x in found["alignment"]
    }
    assert {("dog", "Hund"), ("12", "12")} <= pairs


def test_json_has_the_origin_the_alternatives_and_a_bad_lines_warning(folder, sample):
    trained = (sample / "raw.en").read_text(encoding="utf-8").split("\n")[0]
    lines = [CORRECTED[0], trained, "The dog sees 12 books.", "", "a\0b"]
    result = run(
        "translate", folder, "--json", "--alternatives", 2, stdin="\n".join(lines), status=1
    )
    found = records(result)
    assert [x["origin"] for x in found[:3]] == ["corrected", "recalled", "translated"]
    assert found[0]["text"] == CORRECTED[1] and found[3]["text"] == ""
    assert len({found[2]["text"], *found[2]["alternatives"]}) == 3
    kinds = [[], [], ["word copied", "word guessed"], [], ["bad input"]]
    assert [[w["kind"] for w in x["warnings"]] for x in found] == kinds
    assert [x["confidence"] for x in found if x is not found[2]] == [1, 1, 1, 0]


@pytest.mark.parametrize(
    "arguments", [{"lines": "one"}, {"lines": [1]}, {"lines": [], "alternatives": -1}]
)
def test_bad_arguments_are_refused(model, arguments):
    with pytest.raises(treemt.TreemtError):
        model.translate_texts(**arguments)


@pytest.mark.parametrize("line", ["the dog \ufeff sees 12", "\ufeffthe dog \r sees 12 \r"])
def test_a_token_of_invisible_characters_has_its_offsets(folder, line):
    (found,) = Translator(Translator.open(folder).model, form="tokens").translate_texts([line])
    pairs = {(line[slice(*x.source)], found.text[slice(*x.target)]) for x in found.alignment}
    assert {("dog", "Hund"), ("12", "12")} <= pairs
