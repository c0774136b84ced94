import gzip

import pytest
from helpers import MAIN, corpus_flags, run, write_corpus

from treemt.rules.grammars import table


def test_text_in_place_of_trees_and_more_jobs_give_the_same_table(sample, start_python, tmp_path):
    expected = run("grammar", "--kind", "phrase", *corpus_flags(sample)).stdout_bytes
    flags = *corpus_flags(sample)[:4], "--source", sample / "train.en", "--out", tmp_path / "t.gz"
    assert start_python(MAIN, "grammar", "--kind", "phrase", "--jobs", "2", *flags).wait() == 0
    assert gzip.decompress((tmp_path / "t.gz").read_bytes()) == expected


def test_small_blocks_give_the_same_table(sample, monkeypatch):
    expected = run("grammar", *corpus_flags(sample)).stdout
    monkeypatch.setattr(table, "BLOCK_PAIRS", 300)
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
