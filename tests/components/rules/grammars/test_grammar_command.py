import gzip

import pytest
from helpers import MAIN, corpus_flags, run, write_corpus

from treemt.components.rules.grammars import evaluator, table


def test_text_in_place_of_trees_and_more_jobs_give_the_same_table(sample, start_python, tmp_path):
    expected = run("grammar", "--kind", "phrase", *corpus_flags(sample)).stdout_bytes
    flags = *corpus_flags(sample)[:4], "--source", sample / "train.en", "--out", tmp_path / "t.gz"
    assert start_python(MAIN, "grammar", "--kind", "phrase", "--jobs", "2", *flags).wait() == 0
    assert gzip.decompress((tmp_path / "t.gz").read_bytes()) == expected


def test_small_blocks_give_the_same_table(sample, monkeypatch):
    expected = run("grammar", *corpus_flags(sample)).stdout
    monkeypatch.setattr(evaluator, "BLOCK_PAIRS", 300)
    monkeypatch.setattr(table, "BLOCK_RULES", 700)
    assert run("grammar", *corpus_flags(sample)).stdout == expected


def test_an_input_is_never_replaced(tmp_path):
    flags = write_corpus(tmp_path, [("(S (A a))", "x", "0-0")])
    message = run("grammar", *flags, "--out", f"{tmp_path}/./train.de", status=2).stderr
    assert "would replace the input" in message and (tmp_path / "train.de").read_text() == "x\n"


def test_words_that_moses_would_misread_are_escaped(tmp_path):
    flags = write_corpus(tmp_path, [("(S (A |||) (B [X]))", "<s> &", "0-0 1-1")])
    lines = run("grammar", "--kind", "phrase", *flags).stdout.splitlines()
    assert lines[0].startswith("&#124;&#124;&#124; &#91;X&#93; ||| &lt;s&gt; &amp; ||| ")


@pytest.mark.parametrize(
    "flags",
    [
        ["--kind", "phrase", "--minimal"],
        ["--kind", "ghkm", "--tight"],
        ["--kind", "hiero", "--format", "travatar"],
        ["--direction", "string-to-tree", "--format", "travatar"],
    ],
)
def test_a_flag_that_would_have_no_effect_is_refused(sample, flags):
    assert flags[-2].lstrip("-") in run("grammar", *corpus_flags(sample), *flags, status=2).stderr


@pytest.mark.parametrize(
    "command",
    [["grammar", "--out"], ["coverage", "--plot"], ["preorder", "train", "--out"]],
    ids=lambda command: command[0],
)
def test_the_corpus_tools_stop_at_a_bad_pair_and_leave_nothing(tmp_path, command):
    flags = write_corpus(tmp_path, [("(S (A a))", "x", "0-0"), ("(S (A a))", "x", "0-0 0-7")])
    assert "train.align:2: " in run(*command, tmp_path / "o.png", *flags, status=1).stderr
    assert len(list(tmp_path.iterdir())) == 3
    assert "skipped 1" in run(*command, tmp_path / "o.png", *flags, "--skip-invalid").stderr
    assert (tmp_path / "o.png").exists()


@pytest.mark.parametrize("target", ["geht's \"", "geht&apos;s &quot;"])
def test_moses_words_are_spelled_as_by_its_tokeniser(tmp_path, target):
    from sacremoses import MosesTokenizer

    escape = MosesTokenizer().escape_xml
    flags = write_corpus(tmp_path, [("(S (A 's) (B \"))", target, "0-0 1-1")])
    run("extract", *flags, "--out", tmp_path / "x")
    rule = escape("'s \"") + " [S] ||| " + escape("geht's \"") + " [X] ||| "
    assert rule in run("grammar", *flags).stdout
    assert rule in run("rules", tmp_path / "x", "--format", "moses").stdout


@pytest.mark.parametrize("word", ["-LSB-", "[", "-rcb-", "}", "-LRB-", "-lrb-", "a-LSB-1-RSB-"])
def test_travatar_words_are_spelled_as_in_the_trees(tmp_path, word):
    flags = write_corpus(tmp_path, [(f"(S (-LSB- {word}) (B b))", "[ y", "0-0 1-1")])
    assert f'-LSB- ( "{word}" ) ||| "["' in run("grammar", "--format", "travatar", *flags).stdout


def test_the_spelling_of_brackets_can_be_chosen(tmp_path):
    tree = "(S (A [) (B b))"
    flags = write_corpus(tmp_path, [(tree, "x y", "0-0 1-1")])
    run("extract", *flags, "--out", tmp_path / "x")
    grammar = "grammar", "--format", "travatar", *flags[:4], "--trees", "-"
    assert "--brackets penn" in run(*grammar, stdin=tree).stderr
    for command in grammar, ("rules", tmp_path / "x"):
        assert 'A ( "-LSB-" )' in run(*command, "--brackets", "penn", stdin=tree).stdout
        assert 'A ( "[" )' in run(*command, "--brackets", "plain", stdin=tree).stdout
