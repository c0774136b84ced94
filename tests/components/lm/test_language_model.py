import gzip

import kenlm
import numpy as np
import pytest
from helpers import run
from hypothesis import given
from hypothesis import strategies as st

from treemt.components.lm import estimate as estimation
from treemt.components.lm.arpa import read_arpa
from treemt.components.lm.estimate import estimate
from treemt.components.lm.text import estimate_file, perplexity
from treemt.core.runtime.errors import InputError
from treemt.core.storage.arrays import Ragged
from treemt.data.formats.lines import ReadOptions

# "a b c" lacks its suffix "b c", and there is no <unk>: as SRILM writes pruned models.
PRUNED = """\\data\\
ngram 1=5
ngram 2=2
ngram 3=1

\\1-grams:
-1\t</s>
-99\t<s>\t-0.5
-0.6\ta\t-0.25
-0.7\tb\t-0.125
-0.8\tc

\\2-grams:
-0.1\t<s> a\t0.0625
-0.2\ta b\t-0.03125

\\3-grams:
-0.3\ta b c

\\end\\
"""


def scores(model, sentence):
    return model.word_scores(Ragged.of([model.ids(sentence.split())])).values.tolist()


@pytest.mark.parametrize(
    ("text", "counts", "expected"),
    [
        ("en-de/{}.de", [18725, 95945, 189550, 249575, 266998], [47.065, 37.360]),
        ("en-ja/{}.ja", [8602, 54265, 144995, 229259, 278637], [13.221, 12.346]),
    ],
)
def test_counts_and_perplexities_equal_those_of_lmplz(corpora, text, counts, expected):
    model = estimate_file(str(corpora / text.format("train")), 5, ReadOptions())
    found = perplexity(model, str(corpora / text.format("test")), ReadOptions())
    assert model.counts == counts
    assert [found.with_unknown, found.without_unknown] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("order", [2, 3, 5])
def test_kenlm_loads_our_file_and_agrees_with_our_kernel(sample, tmp_path, order):
    path = str(tmp_path / "lm.arpa.gz")
    run("lm", sample / "train.de", "--order", order, "--out", path)
    oracle, estimated = (
        kenlm.Model(path),
        estimate_file(str(sample / "train.de"), order, ReadOptions()),
    )
    for model in (estimated, read_arpa(path)):
        for line in (sample / "dev.de").read_text(encoding="utf-8").splitlines():
            for sentence in (line, " ".join(["xyz", *reversed(line.split())])):
                expected = [score for score, _, _ in oracle.full_scores(sentence)]
                assert scores(model, sentence) == pytest.approx(expected, abs=1e-5)


@given(
    st.lists(st.lists(st.integers(0, 2), max_size=6), max_size=20),
    st.integers(1, 5),
    st.lists(st.integers(3, 5), max_size=5),
)
def test_probabilities_after_any_context_sum_to_one(text, order, context):
    model = estimate(Ragged.of([[0, 1, 2], *text]), "abc", order)
    found = model.word_scores(Ragged.of([[*context, word] for word in (0, 2, 3, 4, 5)]))
    assert sum(10 ** found[row][-2] for row in range(5)) == pytest.approx(1, abs=1e-5)


@given(
    st.lists(st.lists(st.integers(0, 2), max_size=6), max_size=20),
    st.integers(0, 60),
    st.lists(st.integers(3, 5), max_size=5),
)
def test_a_model_cut_to_a_limit_still_sums_to_one(text, limit, context):
    tokens = estimation.marked(Ragged.of([[0, 1, 2], *text]))
    parts = [estimation.count_ngrams([tokens], np.arange(6) % 2 == n, 4) for n in range(2)]
    smoothing = estimation.smoothing_of(parts, np.bincount(tokens), 4, limit)
    orders = zip(*(estimation.score_ngrams(part, smoothing) for part in parts), strict=True)
    model = estimation.assemble("abc", smoothing, orders)
    found = model.word_scores(Ragged.of([[*context, word] for word in (0, 2, 3, 4, 5)]))
    assert sum(10 ** found[row][-2] for row in range(5)) == pytest.approx(1, abs=1e-5)
    assert sum(model.counts[1:]) <= limit


def test_a_tiny_text_falls_back_with_a_warning_and_markers_stay_words(tmp_path):
    result = run("lm", "--order", 2, "--out", tmp_path / "lm", stdin="<s> a <unk>\n")
    assert "warning: the text is too small" in result.stderr
    model = read_arpa(str(tmp_path / "lm"))
    assert len({0, 1, *model.ids(["<s>", "a", "<unk>"])}) == 5
    # Four words follow one word each. Half of the mass is discounted, and shared with <unk>.
    unigram = 0.5 / 4 + 0.5 / 5
    assert scores(model, "<s> a <unk>") == pytest.approx([np.log10(0.5 + 0.5 * unigram)] * 4)


def test_a_pruned_model_backs_off_as_written(tmp_path):
    (tmp_path / "lm").write_bytes(gzip.compress(PRUNED.replace("\n", "\r\n").encode()))
    model = read_arpa(str(tmp_path / "lm"))
    assert scores(model, "a b c") == pytest.approx([-0.1, 0.0625 - 0.2, -0.3, -1])
    assert scores(model, "b c z") == pytest.approx([-0.5 - 0.7, -0.125 - 0.8, -99, -1])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\\data\\", "", "no ARPA file"),
        ("ngram 2=2", "ngram 2=3", ":17: there are 2 2-grams, and the header says 3"),
        ("\\end\\", "", "expected .end., but found the end of the file"),
        ("a b c", "a b d", ":18: the word 'd' is not among the 1-grams"),
        ("-0.3\t", "nan\t", ":18: .* log10"),
        ("-0.8\t", "0.8\t", ":11: .* log10"),
        ("a b c", "a b", ":18: .* is not a score, 3 words"),
    ],
)
def test_a_bad_file_names_its_line(tmp_path, old, new, message):
    (tmp_path / "lm").write_text(PRUNED.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_arpa(str(tmp_path / "lm"))
