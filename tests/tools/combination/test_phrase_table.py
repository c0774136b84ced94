import numpy as np
import pytest
from helpers import pair_of, run, text_flags, write_corpus

from treemt.config import Config, ExtractSettings
from treemt.data.syntax.treebank import Corpus
from treemt.tools.combination.phrase_table import NO_COUNTS, SecondTable, corpus_counts
from treemt.tools.combination.redecoding import Redecoder
from treemt.translation.forests import search_space
from treemt.translation.shared import open_shared


@pytest.fixture(scope="module")
def folder(sample, tmp_path_factory):
    out = tmp_path_factory.mktemp("phrases")
    (out / "lean.toml").write_text("[train]\nneural_passes = 0\n")
    run("extract", "--grammar", "phrase", *text_flags(sample), "--out", out / "extraction")
    run("train", out / "extraction", "--config", out / "lean.toml", "--out", out / "model")
    return out


@pytest.mark.parametrize(
    ("together", "other", "expected"),
    [(1, 2, (1 + 2) / (3 + 2)), (500, 500, (500 + 2) / (1000 + 2))],  # the paper's section 3.1
)
def test_equation_1(tmp_path, together, other, expected):
    rows = [("(S (N s))", "t", "0-0")] * together + [("(S (N s))", "u", "0-0")] * other
    flags = write_corpus(tmp_path, [*rows, ("(S (N r))", "t", "0-0")])
    run("extract", "--grammar", "phrase", *flags, "--out", tmp_path / "x")
    primary = corpus_counts(str(tmp_path / "x"), Config(extract=ExtractSettings(grammar="phrase")))
    outputs = Corpus.of([pair_of("(S (N s))", "t", "0-0")] * 2)
    reverse = (together + 2) / (together + 3)
    (scores,) = np.exp(SecondTable.of(outputs, primary).scores)
    assert scores == pytest.approx([expected, reverse] * 2)
    assert np.exp(SecondTable.of(outputs, NO_COUNTS).scores).tolist() == [[1] * 4]


def test_each_phrase_has_the_scores_of_one_table_and_the_orientations_of_the_first(folder):
    redecoder = Redecoder.untuned(open_shared(folder / "model"), [0], True, NO_COUNTS)
    lines = "the teacher sees the zebu", "der lehrer sieht das buckelrind"
    (tree,) = redecoder.reader.parse(redecoder.reader.read(*lines))
    decoder = search_space(redecoder.taught(lines[0], lines[1:]), [tree, tree]).decoder
    edges, found = decoder.forest.edges, {}
    is_second = edges["second_phrases"] > 0
    assert not edges["lexical"][is_second].any() and edges["lexical"][~is_second].any()
    for n in range(len(edges)):
        key = decoder.first[n], decoder.last[n], " ".join(decoder.spell(edges.sides[n]))
        found[(*key, is_second[n])] = decoder.turns[n].tolist()
    for start in 0, 5:
        known = start, start + 2, "der lehrer"
        assert found[(*known, True)] == found[(*known, False)] != [0] * 6
        assert found[start, start + 5, lines[1], True] == [0] * 6


def test_the_outputs_give_a_word_that_the_model_lacks(folder, sample, sample_model, tmp_path):
    source, truth = tmp_path / "en", tmp_path / "de"
    for path in source, truth:
        lines = (sample / f"dev.{path.name}").read_text("utf-8").splitlines(keepends=True)
        path.write_text("".join(lines[:4]), "utf-8")
    train = "combine", "train", truth, truth, "--source", source, "--reference", truth
    train += "--method", "phrase-table", "--out", tmp_path / "c", "--model"
    assert "--extraction or --vanilla" in run(*train, folder / "model", status=2).stderr
    assert "no phrase table" in run(*train, sample_model, "--vanilla", status=1).stderr
    run(*train, folder / "model", "--extraction", folder / "extraction")
    source.write_text("\nthe teacher sees the zebu .\n")
    truth.write_text("\nder lehrer sieht das buckelrind .\n")
    found = run("combine", "apply", tmp_path / "c", truth, truth, "--source", source).stdout
    assert found.startswith("\nder lehrer sieht ") and found.endswith(" buckelrind .\n")
