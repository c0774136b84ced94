"""`align`, with our own aligner and the real eflomal."""

import os
import random
import sys

import pytest
from helpers import MAIN, run

each_aligner = pytest.mark.parametrize("aligner", ["treemt", "eflomal"])


def align(folder, pairs, *flags):
    for name, lines in zip("ab", zip(*pairs, strict=True), strict=True):
        (folder / name).write_text("".join(line + "\n" for line in lines), "utf-8")
    return run("align", "--source", folder / "a", "--target", folder / "b", *flags).stdout.split(
        "\n"
    )[:-1]


def cipher(count, seed=0):
    """Each word has one translation, and the first two change places."""
    chance = random.Random(seed)
    sentences = [chance.sample(range(30), 5) for _ in range(count)]
    return [
        (" ".join(chr(0x3B1 + n) + "ε" for n in s), " ".join(f"w{s[i]}" for i in (1, 0, 2, 3, 4)))
        for s in sentences
    ]


def test_the_stored_model_links_new_pairs(tmp_path):
    links = "0-1 1-0 2-2 3-3 4-4"
    assert align(tmp_path, cipher(200), "--save", tmp_path / "model") == [links] * 200
    new = [*cipher(2, seed=1), ("αε βε γε unseen δε", "w1 w0 w2 novel w3")]
    assert align(tmp_path, new, "--model", tmp_path / "model") == [links] * 3


def test_words_seen_once_are_linked_by_their_spelling(tmp_path):
    pair = "Nairobi Tanzania microscope", "mikroskope Tanzánia Nairobi"
    free = [(a, " ".join(sorted(b.split()))) for a, b in cipher(200)]  # order tells nothing
    assert align(tmp_path, [*free, pair])[-1] == "0-2 1-1 2-0"


def test_sections_and_jobs_lose_no_line(tmp_path, monkeypatch):
    monkeypatch.setattr("treemt.components.alignment.sections.SECTION_WORDS", 12_000)
    monkeypatch.setattr("treemt.components.alignment.sections.BATCH_PAIRS", 100)
    pairs = [*cipher(3000), ("a", ""), ("", "b"), *cipher(10)]
    expected = ["0-1 1-0 2-2 3-3 4-4"] * 3000 + ["", ""] + ["0-1 1-0 2-2 3-3 4-4"] * 10
    assert align(tmp_path, pairs, "--jobs", 1) == align(tmp_path, pairs, "--jobs", 2) == expected


@each_aligner
def test_most_links_of_the_sample_are_found(sample, aligner):
    files = (
        "--aligner",
        aligner,
        "--trees",
        sample / "train.en.tree",
        "--target",
        sample / "train.de",
    )
    lines = run("align", *files).stdout, (sample / "train.align").read_text()
    found, true = (
        {(n, link) for n, line in enumerate(text.splitlines()) for link in line.split()}
        for text in lines
    )
    assert len(lines[0].splitlines()) == 400
    assert len(found & true) > 0.7 * max(len(found), len(true))


@each_aligner
def test_an_empty_side_keeps_its_line_of_links(tmp_path, aligner):
    pairs = [("a b", "x y"), ("", "x"), ("a", ""), ("b", "y")] * 5
    lines = align(tmp_path, pairs, "--aligner", aligner)
    assert len(lines) == 20 and lines[1::4] == lines[2::4] == [""] * 5


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits")
@pytest.mark.parametrize("room", [100, 12_000], ids=["for the text", "for the links"])
@pytest.mark.parametrize("killed", [True, False], ids=["writes kill", "writes fail"])
def test_a_full_tmpdir_is_an_error(start_python, tmp_path, room, killed):
    script = f"""
        import functools, resource, subprocess
        resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))
        subprocess.Popen = functools.partial(subprocess.Popen, restore_signals={killed})
        {MAIN}
    """
    # 9 kB as numbers; 16 kB of links. The lines differ, so that eflomal always links every word.
    choose = random.Random(0)
    lines = (" ".join(choose.choices("abcdefgh", k=choose.randint(1, 15))) for _ in range(500))
    (tmp_path / "text").write_text("".join(line + "\n" for line in lines))
    flags = "--source", tmp_path / "text", "--target", tmp_path / "text", "--jobs", "1"
    flags += "--aligner", "eflomal"
    process = start_python(script, "align", *flags, env=os.environ | {"TMPDIR": str(tmp_path)})
    output, errors = process.communicate()
    assert (process.returncode, output) == (1, b"") and b"Traceback" not in errors
    assert f"{tmp_path}: there is no room" in errors.decode() and b"set TMPDIR" in errors


def test_trees_given_as_text_give_their_words_or_from_a_pipe_a_warning(sample):
    target = "--target", sample / "dev.de"
    links = run("align", "--source", sample / "dev.en", *target).stdout
    assert run("align", "--source", sample / "dev.en.tree", *target).stdout == links
    for source, warned in ("dev.en.tree", True), ("dev.en", False):
        result = run("align", "--source", "-", *target, stdin=(sample / source).read_bytes())
        assert ("--trees" in result.stderr) == warned
