"""Input as people save it, odd tokens, and input near or past the limits, in whole commands."""

import gzip
import os
import sys
import unicodedata

import pytest
from helpers import MAIN, contents, corpus_flags, records, run, train_on, write_corpus

SAVINGS = {
    "bom and crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "decomposed": lambda text: unicodedata.normalize("NFD", text).encode(),
    "trailing blanks and lines": lambda text: (text.replace("\n", " \t\n") + "\n\n").encode(),
    "gzip, no final newline": lambda text: gzip.compress(text.rstrip("\n").encode()),
}
ODD = [
    "[X]",
    "[]",
    "(((",
    "x0",
    "X",
    '"',
    "\\",
    "|||",
    "<s>",
    "<unk>",
    "NULL",
    "a\xa0b",
    "a\u2028b",
]
CAPPED = f"""
    import resource
    resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
    resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
    {MAIN}
"""


def wide(count):
    return f"(S {' '.join(f'(NN w{i})' for i in range(count))})"


def deep(count):
    return "".join(f"(S (NN w{i}) " for i in range(count - 1)) + "(NN end)" + ")" * (count - 1)


@pytest.mark.parametrize("saving", SAVINGS)
def test_every_saving_gives_the_same_extraction(sample, sample_extraction, tmp_path, saving):
    for file in sample.glob("train.*"):
        (tmp_path / file.name).write_bytes(SAVINGS[saving](file.read_text(encoding="utf-8")))
    (tmp_path / "c.toml").write_bytes(SAVINGS[saving]("[extract]\n# für\nmax_rules = 12\n"))
    run(
        "extract", *corpus_flags(tmp_path), "--config", tmp_path / "c.toml", "--out", tmp_path / "x"
    )
    assert contents(tmp_path / "x") == contents(sample_extraction)


def test_odd_tokens_stay_words_in_every_format(tmp_path):
    sources = [word.replace("(", "-LRB-") for word in ODD]
    rows = [(f"(S (A {a}) (B b))", f"z {b}", "0-1 1-0") for a, b in zip(sources, ODD, strict=True)]
    model, trees = train_on(tmp_path, rows * 2), "\n".join(row[0] for row in rows)
    expected = [f"z {word}" for word in ODD]
    assert run("decode", model, stdin=trees).stdout.split("\n")[:-1] == expected
    found = records(run("decode", model, "--format", "jsonl", stdin=trees))
    assert [record["translation"] for record in found] == expected
    nbest = run("decode", model, "--nbest", 1, stdin=trees).stdout.split("\n")[:-1]
    assert [line.count(" ||| ") for line in nbest] == [3] * len(ODD)
    rules = run("rules", tmp_path / "extraction").stdout.split("\n")
    assert {f'A ( "{a}" ) ||| "{b}" ||| 2' for a, b in zip(sources, ODD, strict=True)} <= set(rules)
    moses = run("rules", tmp_path / "extraction", "--format", "moses").stdout
    assert "&#91;X&#93; [A] ||| &#91;X&#93; [X]" in moses and "&#124;&#124;&#124; [A]" in moses


def test_an_untranslated_bracket_comes_out_as_a_bracket(sample_model):
    assert "(" in run("decode", sample_model, stdin="(S (-LRB- -LRB-) (NN dog))").stdout.split()


def test_a_lower_cased_model_translates_cased_text_as_the_lower_cased(sample, sample_model):
    lines = (sample / "test.en.conllu").read_text(encoding="utf-8").split("\n")
    rows = [line.split("\t") for line in lines]
    cased = ["\t".join([row[0], *map(str.upper, row[1:3]), *row[3:]]) for row in rows]
    outputs = [run("decode", sample_model, stdin="\n".join(text)).stdout for text in (lines, cased)]
    assert outputs[0] == outputs[1] and cased != lines


def test_output_is_utf8_under_any_locale(sample_model, start_python):
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    process = start_python(MAIN, "decode", sample_model, env=os.environ | locale)
    assert "猫".encode() in process.communicate("(S (NN 猫))".encode())[0]


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")
class TestUnderCaps:
    @pytest.mark.parametrize("binarize", ["right", "none"])
    @pytest.mark.slow
    def test_a_thousand_words_wide_or_deep_train_and_translate(
        self, tmp_path, start_python, binarize
    ):
        target = " ".join(f"v{i}" for i in range(1000))
        links = " ".join(f"{i}-{i}" for i in range(1000))
        flags = write_corpus(
            tmp_path, [(wide(1000), target, links), (deep(1000), target, links)] * 2
        )
        for command in (
            ["extract", *flags, "--binarize", binarize, "--out", tmp_path / "x"],
            ["train", tmp_path / "x", "--out", tmp_path / "m"],
            ["decode", tmp_path / "m", tmp_path / "train.en.tree"],
        ):
            process = start_python(CAPPED, *command, "--jobs", "1")
            output, errors = process.communicate()
            assert process.returncode == 0, errors
        assert output.decode().splitlines() == [target] * 4

    def test_a_bad_or_oversized_line_costs_that_line_only(self, sample_model, start_python):
        good = "(S (NN dog))"
        bad = [
            wide(2001),
            "(S " * 50_000 + "(NN a)" + ")" * 50_000,
            wide(3_000_000),
            "(S (NN",
            "\xff",
        ]
        text = "\n".join([good, *(line for item in bad for line in (item, good))])
        process = start_python(CAPPED, "decode", sample_model, "--jobs", "1")
        output, errors = process.communicate(text.encode("latin-1"))
        lines = output.decode().split("\n")[:-1]
        assert lines == [lines[0], ""] * len(bad) + [lines[0]] and lines[0]
        assert all(f"<stdin>:{2 * n + 2}: " in errors.decode() for n in range(len(bad)))
        assert process.returncode == 1 and b"Traceback" not in errors
